//! Shifts as a timeline for people.

use std::io::{self, Write};
use std::time::SystemTime;

use super::output::{Outcome, Output};
use crate::cli::style::{BOLD, CYAN, DIM, GREEN, RED, YELLOW, paint};
use crate::detect::{LEARNING_BYTES, Severity, Shift, TimedPosition};
use crate::text;

pub struct Timeline {
    /// Whether the times are the log's own, and so worth printing.
    pub with_times: bool,
}

impl Timeline {
    fn place(&self, at: TimedPosition) -> String {
        let mut place = text::size(at.offset);
        if self.with_times {
            place = format!("{}, {place}", time(at.time));
        }
        match at.line {
            Some(line) => format!("line {} ({place})", text::grouped(line)),
            None => place,
        }
    }
}

impl Output for Timeline {
    fn set_with_times(&mut self, with_times: bool) {
        self.with_times = with_times;
    }

    fn shift(&mut self, name: &str, shift: &Shift, last_time: bool) -> io::Result<()> {
        if !last_time {
            return Ok(());
        }
        let (colour, notice) = match shift.severity {
            Some(Severity::Warning) => (RED, ", would notify"),
            Some(Severity::Info) => (YELLOW, ", would notify at low severity"),
            None if shift.muted => (YELLOW, ", muted"),
            None => (YELLOW, ""),
        };
        let recurring = if shift.recurring { ", recurring" } else { "" };
        let out = &mut io::stdout().lock();
        writeln!(
            out,
            "{}, {}: {}, score {:.1}{recurring}{notice} {}",
            paint(BOLD, name),
            self.place(shift.start),
            paint(colour, shift.kind.name()),
            shift.score,
            paint(DIM, format!("[{}]", shift.fingerprint())),
        )?;
        writeln!(out, "  {}", shift.summary())?;
        for example in &shift.examples {
            writeln!(out, "  {} {}", paint(DIM, '│'), paint(CYAN, example))?;
        }
        match shift.end {
            Some(end) => writeln!(
                out,
                "  Ends at {}: {}.\n",
                self.place(end.at),
                paint(GREEN, end.reason.describe())
            ),
            None => writeln!(out, "  Still going on where the input ends.\n"),
        }
    }

    fn end(&mut self, name: &str, outcome: &Outcome) -> io::Result<()> {
        let mut summary = match outcome.status.shifts_total.iter().sum() {
            0 => "no shifts".to_owned(),
            1 => "1 shift".to_owned(),
            shifts => format!("{} shifts", text::grouped(shifts)),
        };
        summary += &format!(" in {}", text::size(outcome.bytes));
        if let Some((first, last)) = outcome.period {
            summary += &format!(", from {} to {}", time(first), time(last));
        }
        if outcome.status.learning < 1.0 {
            summary += &format!(
                "; learning what is usual takes {} of ordinary lines, though loops are found sooner",
                text::size(LEARNING_BYTES)
            );
        }
        writeln!(io::stdout().lock(), "{}: {summary}", paint(BOLD, name))
    }
}

/// In the local zone.
fn time(time: SystemTime) -> String {
    let time = jiff::Timestamp::try_from(time).unwrap_or(jiff::Timestamp::MAX);
    jiff::tz::TimeZone::system().to_datetime(time).strftime("%Y-%m-%d %H:%M:%S").to_string()
}
