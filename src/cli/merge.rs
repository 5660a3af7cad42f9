//! `deltamon merge`: δ of several inputs together, which is not the sum of theirs.

use std::path::PathBuf;
use std::process::ExitCode;

use deltamon::{Estimate, Params, ProfilePoint, Sketch};
use serde::Serialize;

use super::error::report;
use super::flags::{FormatFlag, SketchFlags};
use super::gather::Gather;
use super::origin::{Origin, Remote, RemoteFlags};
use super::save::Destination;
use super::style::{YELLOW, paint};
use super::summary::{self, Figures};
use crate::sorting::Sort;
use crate::text;

/// Measure several files, sketches or hosts together, and how much they overlap
///
/// Prints δ̃ of all the inputs' substrings together. The order of the inputs makes no difference.
/// Overlap is 0% when they share nothing, and 100% when the largest already holds all the rest.
///
/// Sketches must share their seed and accuracy, and data files are measured to match them. A daemon
/// that gives no usable sketch is named, the result is marked partial, and the exit code is 1. A
/// local input that cannot be used gives no result.
#[derive(clap::Args)]
#[command(after_help = "Example:
  deltamon merge 'http://web'{1,2,3}':10457/api/v1/sketch?stream=/var/log/app.log'")]
pub struct Args {
    /// A data file, a saved sketch, a daemon's sketch URL, or - [default: standard input]
    #[arg(value_name = "INPUT")]
    inputs: Vec<PathBuf>,

    /// Print one JSON object
    #[arg(long)]
    json: bool,

    /// Save the merged sketch; it may replace one of the inputs
    #[arg(short, long, value_name = "SKETCH")]
    output: Option<PathBuf>,

    #[command(flatten)]
    format: FormatFlag,

    #[command(flatten)]
    sketch: SketchFlags,

    #[command(flatten)]
    remote: RemoteFlags,
}

#[derive(Serialize)]
struct Part {
    input: String,
    bytes: u64,
    delta: f64,
    #[serde(skip)]
    profile: Vec<ProfilePoint>,
}

#[derive(Serialize)]
struct Merged<'a> {
    #[serde(flatten)]
    figures: Figures<'a>,
    overlap: Option<f64>,
    partial: bool,
    missing: Vec<String>,
    parts: Vec<Part>,
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    let origins = Origin::parse_all(args.inputs)?;
    let destination = args.output.as_deref().map(Destination::new).transpose()?;
    let gather = Gather {
        origins: &origins,
        format: args.format.get(),
        flags: args.sketch,
        default: Params::default(),
        remote: &Remote::new(&args.remote, &origins)?,
    };
    let mut union: Option<Sketch> = None;
    let mut parts: Vec<Option<Part>> = origins.iter().map(|_| None).collect();
    gather.run(|index, sketch| {
        if let Ok(sketch) = sketch.inspect_err(report) {
            let Estimate { bytes, delta, profile, .. } = sketch.estimate();
            parts[index] = Some(Part { input: origins[index].to_string(), bytes, delta, profile });
            union.get_or_insert_with(|| Sketch::new(sketch.params())).merge(&sketch)?;
        }
        Ok(())
    })?;

    let missing: Vec<&Origin> = origins
        .iter()
        .zip(&parts)
        .filter(|(_, part)| part.is_none())
        .map(|(origin, _)| origin)
        .collect();
    // A daemon that is down is expected in a fleet, and only makes the result partial. A bad file
    // is a mistake to fix first.
    let Some(union) = union.filter(|_| missing.iter().all(|origin| origin.is_remote())) else {
        return Ok(ExitCode::FAILURE);
    };
    if let Some(destination) = destination {
        destination.write(&union)?;
    }
    let estimate = union.estimate();
    let parts: Vec<Part> = parts.into_iter().flatten().collect();
    let merged = Merged {
        figures: Figures::new("merged", &estimate),
        overlap: overlap(&parts, &estimate),
        partial: !missing.is_empty(),
        missing: missing.iter().map(ToString::to_string).collect(),
        parts,
    };
    if args.json {
        summary::print_json(&merged)?;
    } else {
        summary::print(&describe(&merged, &estimate))?;
    }
    Ok(if merged.partial { ExitCode::FAILURE } else { ExitCode::SUCCESS })
}

/// Where the union's d_k lies between the sum of the parts' (0) and the largest of them (1).
///
/// All are taken at the union's best k. The parts' own δ peak at different k, and would show an
/// overlap where there is none.
fn overlap(parts: &[Part], union: &Estimate) -> Option<f64> {
    let distinct = |profile: &[ProfilePoint]| {
        let nearest = profile.iter().rfind(|point| point.k <= union.best_k);
        nearest.map_or(0.0, |point| point.distinct)
    };
    // Sorted, so that rounding does not depend on the order of the inputs.
    let mut counts: Vec<f64> = parts.iter().map(|part| distinct(&part.profile)).collect();
    counts.order_by(f64::total_cmp);
    let largest = counts.pop()?;
    let others: f64 = counts.iter().sum();
    (others > 0.0).then(|| (1.0 - (distinct(&union.profile) - largest) / others).clamp(0.0, 1.0))
}

fn describe(merged: &Merged, estimate: &Estimate) -> String {
    let mut lines = String::from("            bytes              δ̃  input\n");
    for Part { input, bytes, delta, .. } in &merged.parts {
        let (bytes, delta) = (text::grouped(*bytes), summary::number(*delta));
        lines += &format!("{bytes:>17} {delta:>14}  {}\n", text::printable(input.as_bytes()));
    }
    lines += &format!("\n{}{}", summary::heading("together"), summary::rows(estimate, false));
    if let Some(overlap) = merged.overlap {
        let meaning = "0% if they share nothing, 100% if the largest holds the rest";
        lines += &summary::row("overlap", &format!("{:.0}%", overlap * 100.0), meaning);
    }
    if merged.partial {
        let (missing, all) = (merged.missing.len(), merged.missing.len() + merged.parts.len());
        lines += &summary::row(
            "partial",
            &paint(YELLOW, format!("without {missing} of the {all} inputs")),
            "",
        );
    }
    lines
}
