//! Man pages and shell completions, made from the definitions of the flags.

use std::io::{self, Write};
use std::process::ExitCode;

use anyhow::Result;
use clap::Command;
use clap_complete::Shell;
use clap_mangen::Man;
use clap_mangen::roff::{Roff, roman};

use super::error::Usage;

/// Print a man page or shell completions
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  deltamon generate man scan | man -l -
  source <(deltamon generate completions bash)")]
pub struct Args {
    #[command(subcommand)]
    what: What,
}

#[derive(clap::Subcommand)]
enum What {
    /// Print a man page, as roff
    Man {
        /// The command to describe; without one, deltamon itself
        command: Option<String>,
    },
    /// Print a shell's completion script
    Completions {
        /// The shell that will read it
        shell: Shell,
    },
}

/// `root` is the definition of the whole command line.
pub fn run(args: Args, mut root: Command) -> Result<ExitCode> {
    let mut text = Vec::new();
    match args.what {
        What::Man { command } => write_page(root, command.as_deref(), &mut text)?,
        What::Completions { shell } => {
            let name = root.get_name().to_owned();
            // Into memory, because the generator panics on a closed pipe.
            clap_complete::generate(shell, &mut root, name, &mut text);
        }
    }
    io::stdout().lock().write_all(&text)?;
    Ok(ExitCode::SUCCESS)
}

fn write_page(root: Command, name: Option<&str>, out: &mut Vec<u8>) -> Result<()> {
    let mut root = root.disable_help_subcommand(true);
    root.build();
    let command = name.map_or(Ok(&root), |name| subcommand(&root, name))?;
    let source = format!("{} {}", root.get_name(), env!("CARGO_PKG_VERSION"));
    // An empty date would be left out, and the source taken for it.
    let page = Man::new(command.clone()).date(" ").source(source).manual("User Commands");

    page.render_title(out)?;
    page.render_name_section(out)?;
    page.render_synopsis_section(out)?;
    page.render_description_section(out)?;
    page.render_options_section(out)?;
    if name.is_none() {
        page.render_subcommands_section(out)?;
    } else if command.has_subcommands() {
        nested_commands(command).to_writer(out)?;
    }
    Ok(examples(command).to_writer(out)?)
}

fn subcommand<'a>(root: &'a Command, name: &str) -> Result<&'a Command, Usage> {
    root.find_subcommand(name).ok_or_else(|| {
        let names: Vec<&str> = root.get_subcommands().map(Command::get_name).collect();
        Usage(format!("there is no command '{name}'; choose from {}", names.join(", ")))
    })
}

/// They have no pages of their own to refer to.
fn nested_commands(command: &Command) -> Roff {
    let mut roff = Roff::new();
    roff.control("SH", ["SUBCOMMANDS"]);
    for nested in command.get_subcommands() {
        let usage = nested.clone().render_usage().to_string();
        let about = nested.get_about().map(ToString::to_string).unwrap_or_default();
        roff.control("TP", []).text([roman(usage.trim_start_matches("Usage: "))]);
        roff.text([roman(about)]);
    }
    roff
}

/// The text after the help is laid out in columns, so it must not be filled as a paragraph is.
fn examples(command: &Command) -> Roff {
    let mut roff = Roff::new();
    if let Some(text) = command.get_after_long_help().or(command.get_after_help()) {
        roff.control("SH", ["EXAMPLES"]).control("nf", []);
        for line in text.to_string().lines().skip_while(|line| line.starts_with("Example")) {
            roff.text([roman(line.strip_prefix("  ").unwrap_or(line))]);
        }
        roff.control("fi", []);
    }
    roff
}
