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
mod reload;
mod save;
mod scan;
mod style;
mod summary;
mod watch;

use std::env;
use std::io::{self, IsTerminal};
use std::path::Path;
use std::process::ExitCode;

use clap::error::{ContextKind, ErrorKind};
use clap::{CommandFactory, Parser};

use self::error::{Usage, is_closed_pipe, report, without_credentials};

const USAGE_ERROR: u8 = 2;

const USAGE: &str = "\
deltamon --watch <PATH>... [OPTIONS]
       deltamon [FILE]...
       deltamon <COMMAND>";

const EXAMPLES: &str = "\
Examples:
  deltamon scan /var/log                 what has happened on this host?
  deltamon --watch /var/log              watch every log; status on http://127.0.0.1:10457
  deltamon demo                          see it work, on a made-up log
  tail -f app.log | deltamon scan        print each shift as it happens
  app | deltamon --tee | shipper         watch a pipe, and pass it on unchanged
  deltamon app.log                       how repetitive is this file?
  deltamon merge a.sketch b.sketch       how much do these have in common?
  deltamon ncd --output newick *.fasta   which of these are alike?";

/// Watches how compressible logs are, and tells you when that shifts.
///
/// deltamon measures δ, the substring complexity: the largest d_k/k, where d_k is the number of
/// different substrings of length k. It is small for repetitive data and large for varied data. A
/// crash loop, a retry storm or a leak of encoded data moves it, so there are no patterns to write.
///
/// Given something to watch, it runs as a daemon, with Prometheus metrics and a status page. Given
/// files or a pipe, it does what `estimate` does.
#[derive(Parser)]
#[command(
    name = "deltamon",
    version,
    override_usage = USAGE,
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

/// `estimate`, without its name.
#[derive(Parser)]
#[command(name = "deltamon")]
struct Filter {
    #[command(flatten)]
    args: estimate::Args,
}

#[derive(clap::Subcommand)]
enum Command {
    Estimate(estimate::Args),
    Scan(scan::Args),
    Merge(merge::Args),
    Ncd(ncd::Args),
    Check(check::Args),
    Reload(reload::Args),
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

fn dispatch(cli: Invocation) -> anyhow::Result<ExitCode> {
    deltamon::kernel()?;
    match cli {
        Invocation::Command(Command::Estimate(args)) => estimate::run(args),
        Invocation::Command(Command::Scan(args)) => scan::run(args),
        Invocation::Command(Command::Merge(args)) => merge::run(args),
        Invocation::Command(Command::Ncd(args)) => ncd::run(args),
        Invocation::Command(Command::Check(args)) => check::run(args),
        Invocation::Command(Command::Reload(args)) => reload::run(args),
        Invocation::Command(Command::Demo(args)) => demo::run(args),
        Invocation::Command(Command::Generate(args)) => generate::run(args, Cli::command()),
        Invocation::Daemon(args) => watch::run(args),
    }
}

enum Invocation {
    Command(Command),
    Daemon(watch::Args),
}

fn parse() -> anyhow::Result<Invocation> {
    let as_filter = |filter: Filter| Invocation::Command(Command::Estimate(filter.args));
    let has_input = |filter: &Filter| filter.args.has_inputs() || !io::stdin().is_terminal();
    let error = match (Cli::try_parse(), Filter::try_parse()) {
        (Ok(Cli { command: Some(command), .. }), _) => return Ok(Invocation::Command(command)),
        (Ok(_), Ok(filter)) if has_input(&filter) => return Ok(as_filter(filter)),
        (Ok(cli), _) => return Ok(Invocation::Daemon(cli.daemon)),
        (Err(error), _) if is_meant_as_command(&error) => error,
        (Err(_), Ok(filter)) if has_input(&filter) => return Ok(as_filter(filter)),
        // The filter knows every flag that came before its fault, and the daemon does not.
        (Err(error), Err(of_filter))
            if is_unknown(&error) && !is_unknown(&of_filter) && of_filter.use_stderr() =>
        {
            of_filter
        }
        (Err(error), _) => error,
    };
    match error.kind() {
        ErrorKind::DisplayHelp
        | ErrorKind::DisplayVersion
        | ErrorKind::DisplayHelpOnMissingArgumentOrSubcommand => error.exit(),
        _ => Err(Usage(on_one_line(&error)).into()),
    }
}

fn is_unknown(error: &clap::Error) -> bool {
    use ErrorKind::{ArgumentConflict, InvalidSubcommand, UnknownArgument};
    matches!(error.kind(), UnknownArgument | InvalidSubcommand | ArgumentConflict)
}

/// Whether the first argument is a command, or is no file and looks like a mistyped command.
fn is_meant_as_command(error: &clap::Error) -> bool {
    env::args_os().nth(1).is_some_and(|first| {
        let is_word = first.as_encoded_bytes().iter().all(u8::is_ascii_alphabetic);
        let resembles_one = is_word && error.get(ContextKind::SuggestedSubcommand).is_some();
        first == "help"
            || Cli::command().find_subcommand(&first).is_some()
            || (resembles_one && !Path::new(&first).exists())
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
