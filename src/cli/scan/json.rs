//! Shifts and recoveries as JSON, one object a line.

use std::collections::HashSet;
use std::io::{self, Write};

use serde::Serialize;

use super::output::{Outcome, Output};
use crate::detect::{Change, Position, Reading, Severity, Shift};
use crate::text::{Precision, rfc3339};

pub struct Json {
    /// Whether the times are the log's own, and so worth printing.
    pub with_times: bool,
    /// The active shifts that have had their lines. Those wait until the severity is known.
    pub begun: HashSet<u64>,
}

#[derive(Serialize)]
struct Line<'a> {
    event: &'static str,
    input: &'a str,
    id: u64,
    offset: u64,
    line: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    time: Option<String>,
    kind: &'static str,
    fingerprint: String,
    summary: String,
    repeats: Option<u64>,
    score: f64,
    usual: Reading,
    present: Reading,
    severity: Option<&'static str>,
    notified_line: Option<u64>,
    recurring: bool,
    muted: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<&'static str>,
    examples: &'a [String],
}

impl Output for Json {
    fn set_with_times(&mut self, with_times: bool) {
        self.with_times = with_times;
    }

    fn shift(&mut self, name: &str, shift: &Shift, last_time: bool) -> io::Result<()> {
        let print = |change: Change, at: Position, reason| {
            let line = Line {
                event: change.name(),
                input: name,
                id: shift.id,
                offset: at.offset,
                line: at.line,
                time: self.with_times.then(|| rfc3339(at.time, Precision::Seconds).to_string()),
                kind: shift.kind.name(),
                fingerprint: shift.fingerprint().to_string(),
                summary: shift.summary(),
                repeats: shift.repeats(),
                score: shift.score,
                usual: shift.usual,
                present: shift.present,
                severity: shift.severity.map(Severity::name),
                notified_line: shift.notified_line,
                recurring: shift.recurring,
                muted: shift.muted,
                reason,
                examples: &shift.examples,
            };
            writeln!(io::stdout().lock(), "{}", serde_json::to_string(&line)?)
        };
        let is_first =
            if last_time { !self.begun.remove(&shift.id) } else { self.begun.insert(shift.id) };
        if is_first {
            print(Change::Shift, shift.start, None)?;
        }
        shift.end.map_or(Ok(()), |end| print(Change::Recovery, end.at, Some(end.reason.name())))
    }

    fn end(&mut self, _: &str, _: &Outcome) -> io::Result<()> {
        Ok(())
    }
}
