//! Shifts and recoveries as JSON, one object a line.

use std::collections::HashSet;
use std::io::{self, Write};

use serde::Serialize;

use super::output::{Outcome, Output};
use crate::detect::{Change, Shift, TimedPosition};
use crate::export::ShiftFields;
use crate::text::{Precision, rfc3339};

pub struct Json {
    /// Whether the times are the log's own, and so worth printing.
    pub with_times: bool,
    /// The active shifts whose `shift` line is printed. That waits until the severity is known.
    pub begun: HashSet<u64>,
}

#[derive(Serialize)]
struct Line<'a> {
    event: &'static str,
    input: &'a str,
    offset: u64,
    line: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    time: Option<String>,
    #[serde(flatten)]
    fields: ShiftFields<'a>,
    notified_line: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<&'static str>,
}

impl Output for Json {
    fn set_with_times(&mut self, with_times: bool) {
        self.with_times = with_times;
    }

    fn shift(&mut self, name: &str, shift: &Shift, last_time: bool) -> io::Result<()> {
        let print = |change: Change, at: TimedPosition, reason| {
            let line = Line {
                event: change.name(),
                input: name,
                offset: at.offset,
                line: at.line,
                time: self.with_times.then(|| rfc3339(at.time, Precision::Seconds).to_string()),
                fields: ShiftFields::new(shift),
                notified_line: shift.notified_line,
                reason,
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
