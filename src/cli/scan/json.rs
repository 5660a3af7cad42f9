//! Shifts and recoveries as JSON, one object a line.

use std::io::{self, Write};

use serde::Serialize;

use super::report::{Place, Report, Step};
use crate::detect::Change;
use crate::export::ShiftFields;
use crate::sorting::Sort;
use crate::text::{Precision, rfc3339};

#[derive(Serialize)]
struct Line<'a> {
    event: &'static str,
    input: &'a str,
    stream: &'a str,
    offset: u64,
    line: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    ended_in: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    time: Option<String>,
    #[serde(flatten)]
    fields: ShiftFields<'a>,
    notified_line: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    notified_in: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<&'static str>,
}

pub fn print(report: Report) -> io::Result<()> {
    events(&report).try_for_each(|(change, at)| print_event(&report, change, at))
}

pub fn print_in_order_of_time(reports: &[Report]) -> io::Result<()> {
    let mut all = Vec::new();
    for report in reports {
        all.extend(events(report).map(|(change, at)| (report, change, at)));
    }
    // A log's clock may step back, but a recovery never comes before its shift.
    all.order_by_key(|(report, _, at)| at.order().max(report.began.order()));
    all.into_iter().try_for_each(|(report, change, at)| print_event(report, change, at))
}

/// A shift's own object waits until its severity is known.
fn events(report: &Report) -> impl Iterator<Item = (Change, &Place)> {
    let is_known =
        report.step == Step::Notified || (report.step.is_last() && report.shift.severity.is_none());
    let recovery = report.ended.as_ref().map(|at| (Change::Recovery, at));
    is_known.then_some((Change::Shift, &report.began)).into_iter().chain(recovery)
}

fn print_event<'a>(report: &'a Report, change: Change, at: &'a Place) -> io::Result<()> {
    let Report { stream, shift, began, notified, .. } = report;
    let if_other = |input: &'a str| (*input != *began.input).then_some(input);
    let line = Line {
        event: change.name(),
        input: &began.input,
        stream,
        offset: at.offset,
        line: at.line,
        ended_in: if_other(&at.input),
        time: at.time.map(|time| rfc3339(time, Precision::Seconds).to_string()),
        fields: ShiftFields::new(shift),
        notified_line: notified.as_ref().map(|&(_, line)| line),
        notified_in: notified.as_ref().and_then(|(input, _)| if_other(input)),
        reason: shift.end.filter(|_| change == Change::Recovery).map(|end| end.reason.name()),
    };
    writeln!(io::stdout().lock(), "{}", serde_json::to_string(&line)?)
}
