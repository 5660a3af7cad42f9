//! `deltamon scan`: the daemon's detector, over files that already exist.

mod json;
mod output;
mod timeline;

use std::io;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::{Duration, SystemTime};

use self::output::{Outcome, Output};
use super::error::report;
use super::flags::FormatFlag;
use super::input::{Data, or_stdin};
use crate::clock::Now;
use crate::decode::LineIndex;
use crate::detect::{Change, ExampleMode, Fingerprint, Settings, Status};
use crate::source::Phase;
use crate::stream::Monitor;
use crate::text;

/// Find the shifts in existing logs, with the daemon's detector
///
/// Each file is a stream of its own. It is replayed by the times in its lines, and what it has shown
/// so far is its usual. To scan a log together with its rotated copies, pipe them in oldest first:
/// zcat -f app.log.2.gz app.log.1 app.log | deltamon scan
#[derive(clap::Args)]
pub struct Args {
    /// Logs, plain or compressed; - or none for standard input
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,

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

/// Keeps the failure of one input, after which the others are scanned, apart from that of output.
enum Failure {
    Input(anyhow::Error),
    Output(io::Error),
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    let mut output: Box<dyn Output> = if args.json {
        Box::new(json::Json { with_times: false, begun: Default::default() })
    } else {
        Box::new(timeline::Timeline { with_times: false })
    };
    let mut failed = false;
    for path in or_stdin(args.files.clone()) {
        match scan(&path, &args, output.as_mut()) {
            Ok(status) => failed |= args.fail_on_shift && status.shifts_total != [0; 3],
            Err(Failure::Input(error)) => {
                report(&error);
                failed = true;
            }
            Err(Failure::Output(error)) => return Err(error.into()),
        }
    }
    Ok(if failed { ExitCode::FAILURE } else { ExitCode::SUCCESS })
}

fn scan(path: &Path, args: &Args, output: &mut dyn Output) -> Result<Status, Failure> {
    let name = text::path_label(path);
    let mut data = Data::open(path, args.format.get()).map_err(Failure::Input)?;
    let settings = Settings {
        sensitivity: args.sensitivity,
        examples: args.examples,
        mute: args.mute.clone(),
        ..Settings::default()
    };
    let mut monitor = Monitor::new(settings, LineIndex::fine());
    let now = Now::fixed(last_write(path));
    let mut bytes = 0;

    // What was found before a read error is still told.
    let ending = loop {
        let (events, ending) = match data.next(Some(monitor.line_index())) {
            Ok(Some(decoded)) => {
                bytes += decoded.len() as u64;
                (monitor.take(decoded, Phase::Backlog(None), now), None)
            }
            Ok(None) => (monitor.finish(), Some(Ok(()))),
            Err(error) => (monitor.finish(), Some(Err(Failure::Input(error)))),
        };
        output.set_with_times(monitor.clock().period().is_some());
        for event in events.iter().filter(|event| event.change != Change::Shift) {
            output
                .shift(&name, &event.shift, event.change == Change::Recovery)
                .map_err(Failure::Output)?;
        }
        if let Some(ending) = ending {
            break ending;
        }
    };
    let detector = monitor.detector();
    for active in detector.shifts().iter().filter(|shift| shift.end.is_none()) {
        output.shift(&name, active, true).map_err(Failure::Output)?;
    }
    let outcome = Outcome { bytes, status: detector.status(), period: monitor.clock().period() };
    output.end(&name, &outcome).map_err(Failure::Output)?;
    ending?;
    if args.replay && outcome.period.is_none() && outcome.bytes > 0 {
        let error = anyhow::anyhow!("{name}: no line begins with a time that --replay understands");
        return Err(Failure::Input(error));
    }
    Ok(outcome.status)
}

/// Stamps without a year or a date are taken to be from before this time.
fn last_write(path: &Path) -> SystemTime {
    let file = path.metadata().ok().filter(|file| file.is_file() && path != Path::new("-"));
    // Reproducible builds and archives give their files the time 0.
    let is_real = |time: &SystemTime| *time > SystemTime::UNIX_EPOCH + Duration::from_secs(86_400);
    file.and_then(|file| file.modified().ok()).filter(is_real).unwrap_or_else(SystemTime::now)
}
