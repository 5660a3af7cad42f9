//! The JSON forms that the API and the webhook share.

use std::time::SystemTime;

use serde::{Serialize, Serializer};

use crate::detect;
use crate::text::{Precision, rfc3339};

pub(super) fn to_bytes(value: &impl Serialize) -> Vec<u8> {
    serde_json::to_vec(value).expect("our JSON types have only string keys, and cannot fail")
}

/// Written in RFC 3339, in UTC.
pub(super) struct Time(pub SystemTime);

impl Serialize for Time {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(&rfc3339(self.0, Precision::Seconds))
    }
}

#[derive(Serialize)]
pub(super) struct Shift<'a> {
    stream: &'a str,
    id: u64,
    kind: &'static str,
    fingerprint: String,
    summary: String,
    repeats: Option<u64>,
    score: f64,
    severity: Option<&'static str>,
    recurring: bool,
    muted: bool,
    began: Time,
    offset: u64,
    line: Option<u64>,
    ended: Option<Time>,
    end_reason: Option<&'static str>,
    usual: Reading,
    present: Reading,
    examples: &'a [String],
}

#[derive(Serialize)]
struct Reading {
    delta_ratio: f64,
    novelty: f64,
}

impl<'a> Shift<'a> {
    pub fn new(stream: &'a str, shift: &'a detect::Shift) -> Self {
        let reading =
            |it: detect::Reading| Reading { delta_ratio: it.delta_ratio, novelty: it.novelty };
        Self {
            stream,
            id: shift.id,
            kind: shift.kind.name(),
            fingerprint: shift.fingerprint().to_string(),
            summary: shift.summary(),
            repeats: shift.repeats(),
            score: shift.score,
            severity: shift.severity.map(|severity| severity.name()),
            recurring: shift.recurring,
            muted: shift.muted,
            began: Time(shift.start.time),
            offset: shift.start.offset,
            line: shift.start.line,
            ended: shift.end.map(|end| Time(end.at.time)),
            end_reason: shift.end.map(|end| end.reason.name()),
            usual: reading(shift.usual),
            present: reading(shift.present),
            examples: &shift.examples,
        }
    }
}

#[cfg(test)]
mod tests {
    use std::time::{Duration, UNIX_EPOCH};

    use super::*;

    #[test]
    fn times_outside_the_calendar_are_clamped() {
        let ages = Duration::from_secs(1 << 40);
        assert_eq!(to_bytes(&Time(UNIX_EPOCH - ages)), br#""1970-01-01T00:00:00Z""#);
        assert_eq!(to_bytes(&Time(UNIX_EPOCH + ages)), br#""9999-12-31T23:59:59Z""#);
    }
}
