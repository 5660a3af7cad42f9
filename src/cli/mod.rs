//! The command line: which command runs, and with what exit code.

mod check;
mod demo;
mod error;
mod estimate;
mod flags;
mod gather;
mod generate;
mod input;
mod memory;
mod merge;
mod ncd;
mod origin;
mod parallel;
mod progress;
mod save;
mod scan;
mod style;
mod summary;
mod watch;

use std::process::ExitCode;

use clap::error::ErrorKind;
use clap::{CommandFactory, Parser};

use self::error::{Usage, is_closed_pipe, report, without_credentials};

const USAGE_ERROR: u8 = 2;

const EXAMPLES: &str = "\
Examples:
  deltamon --watch /var/log              watch every log; status on http://127.0.0.1:10457
  deltamon demo                          see it work, on a made-up log
  app | deltamon --tee | shipper         watch a pipe, and pass it on unchanged
  deltamon estimate app.log              how repetitive is this file?
  deltamon scan app.log.1.gz             when did it change?
  deltamon merge a.sketch b.sketch       how much do these have in common?
  deltamon ncd --output newick *.fasta   which of these are alike?";

/// Watches how compressible logs are, and tells you when that shifts.
///
/// deltamon measures δ, the substring complexity: the largest d_k/k, where d_k is the number of
/// different substrings of length k. It is small for repetitive data and large for varied data. A
/// crash loop, a retry storm or a leak of encoded data moves it, so there are no patterns to write.
///
/// Without a command it runs as a daemon, with Prometheus metrics and a status page.
#[derive(Parser)]
#[command(
    name = "deltamon",
    version,
    after_help = EXAMPLES,
    max_term_width = 100,
    arg_required_else_help = true,
    args_conflicts_with_subcommands = true
)]
struct Cli {
    #[command(subcommand)]
    command: Option<Command>,

    #[command(flatten)]
    daemon: watch::Args,
}

#[derive(clap::Subcommand)]
enum Command {
    Estimate(estimate::Args),
    Scan(scan::Args),
    Merge(merge::Args),
    Ncd(ncd::Args),
    Check(check::Args),
    Demo(demo::Args),
    Generate(generate::Args),
}

/// Runs the command that the process's arguments name.
pub fn run() -> ExitCode {
    match parse().and_then(dispatch) {
        Ok(code) => code,
        Err(error) if is_closed_pipe(&error) => ExitCode::SUCCESS,
        Err(error) => {
            report(&error);
            if error.is::<Usage>() { ExitCode::from(USAGE_ERROR) } else { ExitCode::FAILURE }
        }
    }
}

fn dispatch(cli: Cli) -> anyhow::Result<ExitCode> {
    deltamon::kernel()?;
    match cli.command {
        Some(Command::Estimate(args)) => estimate::run(args),
        Some(Command::Scan(args)) => scan::run(args),
        Some(Command::Merge(args)) => merge::run(args),
        Some(Command::Ncd(args)) => ncd::run(args),
        Some(Command::Check(args)) => check::run(args),
        Some(Command::Demo(args)) => demo::run(args),
        Some(Command::Generate(args)) => generate::run(args, Cli::command()),
        None => watch::run(cli.daemon),
    }
}

fn parse() -> anyhow::Result<Cli> {
    Cli::try_parse().map_err(|error| match error.kind() {
        ErrorKind::DisplayHelp
        | ErrorKind::DisplayVersion
        | ErrorKind::DisplayHelpOnMissingArgumentOrSubcommand => error.exit(),
        _ => Usage(on_one_line(&error)).into(),
    })
}

/// Clap's cause and its tips, without the usage that follows them.
fn on_one_line(error: &clap::Error) -> String {
    let rendered = error.to_string();
    let paragraphs: Vec<String> = rendered
        .trim_start_matches("error: ")
        .split("\n\n")
        .take_while(|paragraph| {
            !paragraph.starts_with("Usage:") && !paragraph.starts_with("For more")
        })
        .map(|paragraph| {
            let words = paragraph.split_whitespace().map(without_credentials);
            words.collect::<Vec<_>>().join(" ")
        })
        .collect();
    format!("{} (see --help)", paragraphs.join("; "))
}
