//! Shifts as a timeline for people.

use std::io::{self, Write};
use std::time::SystemTime;

use anstyle::Style;

use super::findings::{Findings, Outcome, Problem};
use super::report::{Place, Report};
use crate::cli::style::{BOLD, CYAN, DIM, GREEN, RED, YELLOW, paint};
use crate::detect::{LEARNING_BYTES, Severity, join_incidents};
use crate::sorting::Sort;
use crate::text::{self, grouped};

/// Of a list of files, no more are named.
const MAX_NAMED: usize = 5;

/// Prints the timeline and the totals. A `is_list` of files has totals for each.
pub fn print(mut reports: Vec<Report>, all: &Findings, is_list: bool) -> io::Result<()> {
    let out = &mut io::BufWriter::new(io::stdout().lock());
    reports.retain(|report| report.step.is_last());
    reports.order_by_key(|report| report.began.order());
    let incidents = incidents(&reports);
    for incident in &incidents {
        print_incident(out, incident)?;
    }
    if is_list {
        all.logs.iter().try_for_each(|log| print_outcome(out, log))?;
    } else {
        print_totals(out, all, &incidents)?;
    }
    out.flush()
}

/// Prints one step of a shift, for a log that is still being written.
pub fn print_step(report: Report) -> io::Result<()> {
    let out = &mut io::stdout().lock();
    if report.step.is_last() {
        let fingerprint = paint(DIM, format!("[{}]", report.shift.fingerprint()));
        writeln!(out, "  {} {fingerprint}\n  {}\n", ending(&report), report.shift.summary())
    } else {
        print_beginning(out, &report)?;
        writeln!(out)
    }
}

/// Groups the shifts that several logs show of one incident. Each group begins with the shift that
/// notifies most loudly, or else with the first.
fn incidents(reports: &[Report]) -> Vec<Vec<&Report>> {
    let (timed, untimed) = reports.split_at(reports.partition_point(|it| it.began.time.is_some()));
    let mut incidents = join_incidents(timed, |report| (&report.stream, &report.shift));
    incidents.extend(untimed.iter().map(|report| vec![report]));
    for incident in &mut incidents {
        incident.order_by_key(|report| std::cmp::Reverse(report.shift.severity));
    }
    incidents.order_by_key(|incident| incident[0].began.order());
    incidents
}

fn print_incident(out: &mut impl Write, incident: &[&Report]) -> io::Result<()> {
    let [first, others @ ..] = incident else { return Ok(()) };
    print_beginning(out, first)?;
    if !others.is_empty() {
        writeln!(out, "  Also in {}.", some_of(others.iter().map(|it| place(&it.began)), "; "))?;
    }
    writeln!(out, "  {}\n", ending(first))
}

/// A shift that would not have notified is plainer and shorter.
fn print_beginning(out: &mut impl Write, Report { shift, began, .. }: &Report) -> io::Result<()> {
    let (mark, colour, notice) = match shift.severity {
        Some(Severity::Warning) => ('!', RED.bold(), ", would notify"),
        Some(Severity::Info) => ('!', YELLOW, ", would notify at low severity"),
        None if shift.muted => (' ', Style::new(), ", muted"),
        None => (' ', Style::new(), ""),
    };
    let time = began.time.map(|time| local_time(time) + "  ").unwrap_or_default();
    let recurring = if shift.recurring { ", recurring" } else { "" };
    let (kind, score) = (shift.kind.name(), shift.score);
    let heading =
        format!("{mark} {time}{}: {kind}, score {score:.1}{recurring}{notice}", place(began));
    let fingerprint = paint(DIM, format!("[{}]", shift.fingerprint()));
    writeln!(out, "{} {fingerprint}\n  {}", paint(colour, heading), shift.summary())?;
    let (count, colour) = if shift.severity.is_some() { (usize::MAX, CYAN) } else { (1, DIM) };
    for example in shift.examples.iter().take(count) {
        writeln!(out, "  {} {}", paint(DIM, '│'), paint(colour, example))?;
    }
    Ok(())
}

fn ending(report: &Report) -> String {
    let Some((at, end)) = report.ended.as_ref().zip(report.shift.end) else {
        return "Still going on where the input ends.".to_owned();
    };
    let place = Some(place(at)).filter(|_| at.input != report.began.input).or_else(|| position(at));
    let parts: Vec<String> = at.time.map(local_time).into_iter().chain(place).collect();
    format!("Ends at {}: {}.", parts.join(", "), paint(GREEN, end.reason.describe()))
}

fn place(at: &Place) -> String {
    position(at).map_or_else(|| at.input.to_string(), |it| format!("{}, {it}", at.input))
}

fn position(at: &Place) -> Option<String> {
    let offset = || at.time.is_none().then(|| text::size(at.offset));
    at.line.map(|line| format!("line {}", grouped(line))).or_else(offset)
}

fn print_outcome(out: &mut impl Write, log: &Outcome) -> io::Result<()> {
    let mut summary = format!("{} in {}", counted(log.shifts, "shift"), text::size(log.bytes));
    summary += &period(log.period);
    if log.is_learning {
        summary += &format!(
            "; learning what is usual takes {} of ordinary lines, though loops are found sooner",
            text::size(LEARNING_BYTES)
        );
    }
    if log.unnamed_files > 0 {
        let files = counted(log.unnamed_files as u64, "rotated file");
        summary += &format!("; scan its directory to include {files}");
    }
    writeln!(out, "{}: {summary}", paint(BOLD, &log.name))
}

fn print_totals(
    out: &mut impl Write,
    all: &Findings,
    incidents: &[Vec<&Report>],
) -> io::Result<()> {
    let sum = |count: fn(&Outcome) -> u64| all.logs.iter().map(count).sum::<u64>();
    let periods = all.logs.iter().filter_map(|log| log.period);
    let whole = periods.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
    writeln!(
        out,
        "{} in {} ({}, {}){}.",
        counted(sum(|log| log.shifts), "shift"),
        counted(all.logs.len() as u64, "log"),
        counted(sum(|log| log.files as u64), "file"),
        text::size(sum(|log| log.bytes)),
        period(whole),
    )?;
    let notifying = incidents.iter().filter(|it| it[0].shift.severity.is_some()).count();
    if notifying > 0 {
        let incidents = counted(notifying as u64, "incident");
        writeln!(
            out,
            "{}",
            paint(BOLD, format!("{incidents}, marked with !, would have notified."))
        )?;
    }
    let not_text = all.problems.iter().filter_map(|problem| match problem {
        Problem::NotText(name) => Some(name.clone()),
        _ => None,
    });
    match some_of(not_text, ", ").as_str() {
        "" => Ok(()),
        names => writeln!(out, "{}", paint(DIM, format!("Not text, and not read: {names}."))),
    }
}

fn some_of(mut names: impl Iterator<Item = String>, separator: &str) -> String {
    let shown = names.by_ref().take(MAX_NAMED).collect::<Vec<_>>().join(separator);
    match names.count() {
        0 => shown,
        more => format!("{shown} and {} more", grouped(more as u64)),
    }
}

fn counted(count: u64, noun: &str) -> String {
    match count {
        0 => format!("no {noun}s"),
        1 => format!("1 {noun}"),
        _ => format!("{} {noun}s", grouped(count)),
    }
}

fn period(period: Option<(SystemTime, SystemTime)>) -> String {
    let words = |(first, last)| format!(", from {} to {}", local_time(first), local_time(last));
    period.map(words).unwrap_or_default()
}

fn local_time(time: SystemTime) -> String {
    let time = jiff::Timestamp::try_from(time).unwrap_or(jiff::Timestamp::MAX);
    jiff::tz::TimeZone::system().to_datetime(time).strftime("%Y-%m-%d %H:%M:%S").to_string()
}
