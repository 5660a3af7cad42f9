//! `deltamon estimate`: δ of each input, in one pass.

mod plot;
mod read_ahead;

use std::io;
use std::num::{NonZeroU64, NonZeroUsize};
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Context, bail};
use deltamon::{Estimate, Params, Sketch, exact};
use serde::Serialize;

use self::read_ahead::ReadAhead;
use super::error::{Usage, is_closed_pipe, report};
use super::flags::{FormatFlag, SketchFlags};
use super::input::{Data, Input};
use super::memory::Budget;
use super::origin::{Origin, Remote, RemoteFlags};
use super::parallel;
use super::save::Destination;
use super::summary::{self, Figures};
use crate::text;

/// Enough work for a thread to be worth waking.
const BATCH_BYTES_PER_THREAD: usize = 2 << 20;

/// Measure how repetitive files are
///
/// Prints δ̃, an estimate of δ that is usually about 1% off; a bound that δ does not exceed; and the
/// best k, the substring length at which the input is most varied. Logs tend to have 25 to 400
/// bytes for each unit of δ, and random bytes about 4.
///
/// Each input is read once, in a few megabytes of memory.
#[derive(clap::Args)]
pub struct Args {
    /// A data file, a saved sketch, a daemon's sketch URL, or - [default: standard input]
    #[arg(value_name = "INPUT")]
    inputs: Vec<PathBuf>,

    /// Print one JSON object for each input
    #[arg(long)]
    json: bool,

    /// Plot d_k/k against k; with --json, list it
    #[arg(long)]
    profile: bool,

    /// Report after each SIZE bytes as they are read, such as 1MiB, and at the end
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    every: Option<NonZeroU64>,

    /// Find the true δ with a suffix array, in up to 13 times the input's size
    #[arg(long, conflicts_with_all = ["every", "save", "epsilon", "seed"])]
    exact: bool,

    /// Save the input's sketch for `merge` and `ncd`; it holds none of the input's bytes
    #[arg(long, value_name = "SKETCH")]
    save: Option<PathBuf>,

    /// Measure each input on N threads, or on all cores with 0; the result is the same
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u16).range(..=256))]
    threads: u16,

    #[command(flatten)]
    format: FormatFlag,

    #[command(flatten)]
    sketch: SketchFlags,

    #[command(flatten)]
    remote: RemoteFlags,
}

impl Args {
    pub fn has_inputs(&self) -> bool {
        !self.inputs.is_empty()
    }
}

fn parse_size(text: &str) -> anyhow::Result<NonZeroU64> {
    let size = text.parse::<bytesize::ByteSize>().ok();
    size.and_then(|size| NonZeroU64::new(size.0))
        .context("expected a size above 0, such as 64KiB or 10MB")
}

pub fn run(mut args: Args) -> anyhow::Result<ExitCode> {
    let origins = Origin::parse_all(std::mem::take(&mut args.inputs))?;
    if args.save.is_some() && origins.len() > 1 {
        bail!(Usage("--save takes one input; `merge -o` saves the sketch of several".to_owned()));
    }
    let destination = args.save.as_deref().map(Destination::new).transpose()?;
    let remote = Remote::new(&args.remote, &origins)?;
    let mut code = ExitCode::SUCCESS;
    for origin in &origins {
        let mut printer = Printer { args: &args, name: origin.to_string(), printed_at: None };
        let measured = if args.exact {
            measure_exactly(origin, &mut printer)
        } else {
            measure(origin, &remote, destination.as_ref(), &mut printer)
        };
        match measured {
            Ok(()) => {}
            Err(error) if is_closed_pipe(&error) => break,
            Err(error) => {
                report(&error);
                code = ExitCode::FAILURE;
            }
        }
    }
    Ok(code)
}

fn measure_exactly(origin: &Origin, printer: &mut Printer) -> anyhow::Result<()> {
    let mut data = origin.open_data(printer.args.format.get())?;
    let text = Budget::now().load(&mut data, "--exact", exact::MEMORY_PER_BYTE)?;
    let estimate = exact::measure(&text).with_context(|| origin.to_string())?;
    Ok(printer.whole(&estimate, &data.found())?)
}

fn measure(
    origin: &Origin,
    remote: &Remote,
    destination: Option<&Destination>,
    printer: &mut Printer,
) -> anyhow::Result<()> {
    let args = printer.args;
    let (sketch, found) = match origin.open(args.format.get(), remote)? {
        Input::Data(data) => sketch_data(*data, printer)?,
        Input::Sketch(sketch) => {
            args.sketch.check(sketch.params()).with_context(|| origin.to_string())?;
            (*sketch, "sketch".to_owned())
        }
    };
    if let Some(destination) = destination {
        destination.write(&sketch)?;
    }
    Ok(printer.whole(&sketch.estimate(), &found)?)
}

/// Returns the sketch, and the packaging that was found.
fn sketch_data(mut data: Data, printer: &mut Printer) -> anyhow::Result<(Sketch, String)> {
    let args = printer.args;
    let threads = NonZeroUsize::new(args.threads.into()).unwrap_or_else(parallel::cores);
    let mut sketch = Sketch::new(args.sketch.params(Params::default())?);
    let mut measure = |mut bytes: &[u8]| {
        let to_report = |sketch: &Sketch| {
            usize::try_from(args.every.map(|every| every.get() - sketch.bytes() % every)?).ok()
        };
        while let Some((taken, rest)) = to_report(&sketch).and_then(|at| bytes.split_at_checked(at))
        {
            sketch.extend_parallel(taken, threads);
            printer.prefix(&sketch.estimate())?;
            bytes = rest;
        }
        sketch.extend_parallel(bytes, threads);
        io::Result::Ok(())
    };
    if threads == NonZeroUsize::MIN {
        while let Some(bytes) = data.next(None)? {
            measure(bytes)?;
        }
    } else {
        let mut ahead = ReadAhead::start(data, threads.get() * BATCH_BYTES_PER_THREAD, args.every)?;
        while let Some(batch) = ahead.next() {
            measure(batch)?;
        }
        data = ahead.finish()?;
    }
    Ok((sketch, data.found()))
}

#[derive(Serialize)]
struct Line<'a> {
    #[serde(flatten)]
    figures: Figures<'a>,
    #[serde(skip_serializing_if = "Option::is_none")]
    format: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    profile: Option<Vec<Point>>,
}

#[derive(Serialize)]
struct Point {
    k: u64,
    distinct: f64,
}

/// Prints what is learnt of one input.
struct Printer<'a> {
    args: &'a Args,
    name: String,
    /// The length of the last prefix that was printed.
    printed_at: Option<u64>,
}

impl Printer<'_> {
    fn prefix(&mut self, estimate: &Estimate) -> io::Result<()> {
        match self.printed_at.replace(estimate.bytes) {
            Some(bytes) if bytes == estimate.bytes => return Ok(()),
            _ if self.args.json => return self.json(estimate, None),
            Some(_) => {}
            None => {
                let columns = "            bytes              δ̃     best k\n";
                summary::print(&(summary::heading(&self.name) + columns))?;
            }
        }
        let (bytes, best_k) = (text::grouped(estimate.bytes), text::grouped(estimate.best_k));
        summary::print(&format!(
            "{bytes:>17} {:>14} {best_k:>10}\n",
            summary::number(estimate.delta)
        ))
    }

    fn whole(&mut self, estimate: &Estimate, found: &str) -> io::Result<()> {
        if self.args.every.is_some() {
            self.prefix(estimate)?;
        } else if self.args.json {
            self.json(estimate, Some(found))?;
        } else {
            let rows =
                summary::row("read as", found, "") + &summary::rows(estimate, self.args.exact);
            summary::print(&(summary::heading(&self.name) + &rows))?;
        }
        if self.args.profile && !self.args.json {
            summary::print(&plot::draw(estimate))?;
        }
        Ok(())
    }

    fn json(&self, estimate: &Estimate, format: Option<&str>) -> io::Result<()> {
        let points =
            estimate.profile.iter().map(|point| Point { k: point.k, distinct: point.distinct });
        let profile = self.args.profile.then(|| points.collect());
        summary::print_json(&Line { figures: Figures::new(&self.name, estimate), format, profile })
    }
}
