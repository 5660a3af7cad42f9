//! `deltamon ncd`: the normalised compression distance between all pairs of inputs.

mod matrix;
mod output;
mod records;
mod tree;

use std::io::{self, BufWriter, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::bail;
use deltamon::{Params, Sketch, exact};

use self::matrix::{Matrix, check_count};
use self::output::Output;
use super::error::{Usage, report};
use super::flags::{FormatFlag, SketchFlags};
use super::gather::Gather;
use super::memory::Budget;
use super::origin::{Origin, Remote, RemoteFlags};
use super::parallel;

/// Find how alike files are, as distances or as a tree
///
/// Prints the normalised compression distance of every pair: 0 for inputs with the same substrings,
/// and near 1 for inputs that share none. Each input is read once, on all cores, with half the
/// error of `estimate`; inputs of a few kilobytes are counted exactly. If there are sketches among
/// the inputs, data files are measured to match them.
#[derive(clap::Args)]
pub struct Args {
    /// A data file, a saved sketch, a daemon's sketch URL, or - [default: standard input]
    #[arg(value_name = "INPUT")]
    inputs: Vec<PathBuf>,

    /// How to print the distances
    #[arg(long, value_enum, default_value_t = Output::Table)]
    output: Output,

    /// The same as --output json
    #[arg(long, conflicts_with = "output")]
    json: bool,

    /// Compare each record of FASTA files, by its name; implied when there is one input
    #[arg(long, conflicts_with = "format")]
    records: bool,

    /// Find the true distances, with a suffix array for each pair
    #[arg(long, conflicts_with_all = ["epsilon", "seed"])]
    exact: bool,

    #[command(flatten)]
    format: FormatFlag,

    #[command(flatten)]
    sketch: SketchFlags,

    #[command(flatten)]
    remote: RemoteFlags,
}

/// The things to compare. An input that failed has been reported, and is left out.
struct Named<T> {
    names: Vec<String>,
    items: Vec<T>,
    is_complete: bool,
}

impl<T> Named<T> {
    fn new() -> Self {
        Self { names: Vec::new(), items: Vec::new(), is_complete: true }
    }

    fn push(&mut self, name: String, item: T) {
        self.names.push(name);
        self.items.push(item);
    }
}

pub fn run(mut args: Args) -> anyhow::Result<ExitCode> {
    let origins = Origin::parse_all(std::mem::take(&mut args.inputs))?;
    check_count(origins.len())?;
    let by_record = args.records || origins.len() == 1;
    let (names, matrix, is_complete) = if by_record || args.exact {
        let texts = load(&origins, by_record, &args)?;
        let matrix = if args.exact {
            compare_exactly(&texts.items)?
        } else {
            compare(&sketch(&texts.items, args.sketch.params(Params::precise())?)?)?
        };
        (texts.names, matrix, texts.is_complete)
    } else {
        let sketches = gather(&origins, &args)?;
        (sketches.names, compare(&sketches.items)?, sketches.is_complete)
    };
    if names.len() >= 2 {
        let mut out = BufWriter::new(io::stdout().lock());
        let output = if args.json { Output::Json } else { args.output };
        output.write(&mut out, &names, matrix)?;
        out.flush()?;
    } else if is_complete {
        bail!(Usage("ncd needs two inputs or more, or a FASTA file of several records".to_owned()));
    }
    Ok(if is_complete { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

fn gather(origins: &[Origin], args: &Args) -> anyhow::Result<Named<Sketch>> {
    let gather = Gather {
        origins,
        format: args.format.get(),
        flags: args.sketch,
        default: Params::precise(),
        remote: &Remote::new(&args.remote, origins)?,
    };
    let mut sketches = vec![None; origins.len()];
    gather.run(|index, sketch| {
        sketches[index] = sketch.inspect_err(report).ok();
        Ok(())
    })?;
    let mut named = Named::new();
    for (origin, sketch) in origins.iter().zip(sketches) {
        match sketch {
            Some(sketch) => named.push(origin.to_string(), sketch),
            None => named.is_complete = false,
        }
    }
    Ok(named)
}

/// The decoded bytes of each input, or of each record in them.
fn load(origins: &[Origin], by_record: bool, args: &Args) -> anyhow::Result<Named<Vec<u8>>> {
    let mut budget = Budget::now();
    let mut named = Named::new();
    for origin in origins {
        let texts = if by_record {
            records::read(origin, budget, args.records)
        } else {
            origin.open_data(args.format.get()).and_then(|mut data| {
                Ok(vec![(
                    origin.to_string(),
                    budget.load(&mut data, "--exact", exact::MEMORY_PER_BYTE)?,
                )])
            })
        };
        named.is_complete &= texts.is_ok();
        for (name, text) in texts.inspect_err(report).unwrap_or_default() {
            budget.available = budget.available.saturating_sub(text.len() as u64);
            named.push(name, text);
        }
        check_count(named.names.len())?;
    }
    Ok(named)
}

fn sketch(texts: &[Vec<u8>], params: Params) -> anyhow::Result<Vec<Sketch>> {
    let mut sketches = vec![None; texts.len()];
    let measure = |(index, text): (usize, &Vec<u8>)| {
        let mut sketch = Sketch::new(params);
        sketch.extend(text);
        (index, sketch)
    };
    parallel::for_each(
        texts.iter().enumerate(),
        parallel::cores().get(),
        measure,
        |(index, sketch)| {
            sketches[index] = Some(sketch);
            Ok(())
        },
    )?;
    Ok(sketches.into_iter().flatten().collect())
}

fn compare(sketches: &[Sketch]) -> anyhow::Result<Matrix> {
    Matrix::of(sketches, parallel::cores().get(), |a, b| Ok(a.ncd(b)?))
}

/// Runs as many pairs at once as would fit in memory if each were the largest.
fn compare_exactly(texts: &[Vec<u8>]) -> anyhow::Result<Matrix> {
    let mut sizes: Vec<u64> = texts.iter().map(|text| text.len() as u64).collect();
    sizes.sort_unstable();
    let per_pair = sizes.iter().rev().take(2).sum::<u64>() * exact::MEMORY_PER_BYTE as u64;
    let mut budget = Budget::now();
    budget.available = budget.available.saturating_sub(sizes.iter().sum());
    budget.require("--exact on the two largest inputs", per_pair)?;
    let threads = (budget.available / per_pair.max(1)).min(parallel::cores().get() as u64);
    Matrix::of(texts, threads as usize, |a, b| Ok(exact::ncd(a, b)?))
}
