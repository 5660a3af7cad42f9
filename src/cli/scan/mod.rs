//! `deltamon scan`: the daemon's detector, over logs that already exist.
//!
//! `plan` turns the arguments into jobs, one for each log or journal, which run side by side. A job
//! has `order` sort its files, and `files` or `journal` feed them to a `replay` of the detector.
//! That gives *reports* on shifts, which `timeline` or `json` prints.

mod context;
mod files;
mod findings;
mod job;
mod journal;
mod json;
mod order;
mod part;
mod plan;
mod replay;
mod report;
mod timeline;
mod window;

use std::cmp::Reverse;
use std::io;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;

use parking_lot::Mutex;

use self::context::Context;
use self::findings::{Findings, Problem};
use self::job::Job;
use self::plan::Plan;
use self::report::{Report, Step};
use self::window::Window;
use super::error::report;
use super::flags::FormatFlag;
use super::parallel;
use super::progress::Progress;
use crate::detect::{ExampleMode, Fingerprint, Settings};
use crate::health::permission_advice;
use crate::rules::Pattern;
use crate::sorting::Sort;

/// Tell what happened in existing logs, with the daemon's detector
///
/// Files are grouped into logs as the daemon groups them, and each log is read as one, oldest file
/// first. It is replayed by the times in its lines, and what it has shown so far is its usual. The
/// shifts of all logs are printed as one timeline.
///
/// A directory or a quoted glob brings the rotated files of its logs, and a directory any journal
/// in it. Of a log whose files are named, only those are read. From a pipe, each shift is printed as
/// it happens.
#[derive(clap::Args)]
pub struct Args {
    /// Directories, globs and logs, plain or compressed; - or none for standard input
    #[arg(value_name = "PATH")]
    paths: Vec<PathBuf>,

    #[command(flatten)]
    window: Window,

    /// Leave out the files and directories that match
    ///
    /// A glob without a slash matches the file's name, and one with a slash its whole path.
    #[arg(long, value_name = "GLOB")]
    exclude: Vec<Pattern>,

    /// Print one JSON object for each shift and each recovery
    #[arg(long)]
    json: bool,

    /// Exit with status 1 if any shift is found
    #[arg(long)]
    fail_on_shift: bool,

    /// Multiply every score: 2 flags changes half as large (0.1 to 10)
    #[arg(long, value_name = "X", default_value_t = Settings::default().sensitivity)]
    #[arg(value_parser = parse_sensitivity)]
    sensitivity: f64,

    /// How much of their example lines shifts show
    #[arg(long, value_enum, value_name = "MODE", default_value_t = ExampleMode::Raw)]
    examples: ExampleMode,

    /// Keep the shift with this fingerprint from notifying; may be repeated
    #[arg(long, value_name = "FINGERPRINT")]
    mute: Vec<Fingerprint>,

    /// Fail if a log has no times in its lines
    ///
    /// A log is always replayed by its times where it has any. One that has none is otherwise taken
    /// to arrive at a steady 1 KiB a second.
    #[arg(long)]
    replay: bool,

    #[command(flatten)]
    format: FormatFlag,
}

fn parse_sensitivity(text: &str) -> Result<f64, String> {
    let range = Settings::SENSITIVITY;
    let valid = text.parse().ok().filter(|value| range.contains(value));
    valid.ok_or_else(|| format!("must be a number from {} to {}", range.start(), range.end()))
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    args.window.check()?;
    let Plan { jobs, labels, problems, is_list } = Plan::new(&args.paths, &args.exclude);
    let is_live = matches!(&jobs[..], [job] if job.is_pipe());
    let total: Option<u64> = jobs.iter().map(Job::size).sum();
    let context = Context {
        settings: Settings {
            sensitivity: args.sensitivity,
            examples: args.examples,
            mute: args.mute.clone(),
            ..Settings::default()
        },
        format: args.format.get(),
        window: args.window,
        needs_times: args.replay,
        labels,
        // A bar would draw among the shifts, and over what is being typed.
        progress: (!is_live).then(|| Arc::new(Mutex::new(Progress::of_bytes("scanning", total)))),
    };

    let mut all = Findings { problems, ..Findings::default() };
    let mut reports = Vec::new();
    if is_live {
        let mut print = if args.json { json::print } else { timeline::print_step };
        for job in jobs {
            all.append(job.run(&context, &mut print)?);
        }
    } else {
        for (findings, of_job) in run_side_by_side(jobs, &context)? {
            all.append(findings);
            reports.extend(of_job);
        }
    }
    drop(context);

    let printed = print(reports, &all, args.json, is_list);
    let has_failed = name_problems(&all.problems);
    printed?;
    let has_shifts = all.logs.iter().any(|log| log.shifts > 0);
    let is_failure = has_failed || (args.fail_on_shift && has_shifts);
    Ok(if is_failure { ExitCode::FAILURE } else { ExitCode::SUCCESS })
}

/// The results are in the order of the jobs.
fn run_side_by_side(
    jobs: Vec<Job>,
    context: &Context,
) -> anyhow::Result<Vec<(Findings, Vec<Report>)>> {
    // Largest first, so that no core is left with a long job at the end.
    let mut jobs: Vec<(usize, Job)> = jobs.into_iter().enumerate().collect();
    jobs.sort_by_cached_key(|(_, job)| Reverse(job.size().unwrap_or(u64::MAX)));
    let work = |(number, job): (usize, Job)| {
        let mut reports = Vec::new();
        let findings = job.run(context, &mut |report: Report| {
            reports.extend((report.step != Step::Began).then_some(report));
            Ok(())
        });
        findings.map(|findings| (number, (findings, reports)))
    };
    let mut results = Vec::new();
    parallel::for_each(jobs.into_iter(), parallel::cores().get(), work, |result| {
        results.push(result?);
        Ok(())
    })?;
    results.order_by_key(|(number, _)| *number);
    Ok(results.into_iter().map(|(_, result)| result).collect())
}

fn print(reports: Vec<Report>, all: &Findings, json: bool, is_list: bool) -> io::Result<()> {
    if !json {
        return timeline::print(reports, all, is_list);
    }
    if is_list {
        return reports.into_iter().try_for_each(json::print);
    }
    json::print_in_order_of_time(&reports)
}

/// Returns whether anything that may be a log was not read.
fn name_problems(problems: &[Problem]) -> bool {
    let mut denied: Vec<&Path> = Vec::new();
    let mut has_failed = false;
    for problem in problems {
        match problem {
            Problem::NotText(_) => continue,
            Problem::Failed(error) => report(error),
            Problem::Denied { name, path } => {
                report(&anyhow::anyhow!("{name}: permission denied"));
                denied.push(path);
            }
        }
        has_failed = true;
    }
    if !denied.is_empty() {
        report(&anyhow::anyhow!(permission_advice(&denied)));
    }
    has_failed
}
