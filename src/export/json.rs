//! The JSON forms that the API, the webhook and `scan --json` share.

use std::time::SystemTime;

use serde::{Serialize, Serializer};

use crate::detect::{self, Reading, Severity};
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

/// What every JSON form of a shift has. Each form adds where and when the shift happened.
#[derive(Serialize)]
pub struct ShiftFields<'a> {
    id: u64,
    kind: &'static str,
    fingerprint: String,
    summary: String,
    repeats: Option<u64>,
    score: f64,
    severity: Option<&'static str>,
    recurring: bool,
    muted: bool,
    usual: Reading,
    present: Reading,
    examples: &'a [String],
}

impl<'a> ShiftFields<'a> {
    pub fn new(shift: &'a detect::Shift) -> Self {
        Self {
            id: shift.id,
            kind: shift.kind.name(),
            fingerprint: shift.fingerprint().to_string(),
            summary: shift.summary(),
            repeats: shift.repeats(),
            score: shift.score,
            severity: shift.severity.map(Severity::name),
            recurring: shift.recurring,
            muted: shift.muted,
            usual: shift.usual,
            present: shift.present,
            examples: &shift.examples,
        }
    }
}

/// A shift in the API and the webhook.
#[derive(Serialize)]
pub(super) struct Shift<'a> {
    stream: &'a str,
    #[serde(flatten)]
    fields: ShiftFields<'a>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pod: Option<&'a str>,
    began: Time,
    offset: u64,
    line: Option<u64>,
    ended: Option<Time>,
    end_reason: Option<&'static str>,
}

impl<'a> Shift<'a> {
    pub fn new(stream: &'a str, shift: &'a detect::Shift) -> Self {
        Self {
            stream,
            fields: ShiftFields::new(shift),
            pod: shift.pod.as_deref(),
            began: Time(shift.start.time),
            offset: shift.start.offset,
            line: shift.start.line,
            ended: shift.end.map(|end| Time(end.at.time)),
            end_reason: shift.end.map(|end| end.reason.name()),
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
