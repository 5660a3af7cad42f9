//! `deltamon reload`: SIGHUP, with an answer.

use std::process::ExitCode;

use anyhow::Context;
use rustix::process::Pid;

use crate::daemon;

/// Have a running daemon read its settings again, and tell whether it took them
///
/// It sends SIGHUP, waits for the daemon's answer, and exits with status 1 if the settings were
/// refused. It reads no settings itself, so it needs no access to their secrets.
#[derive(clap::Args)]
pub struct Args {
    /// The daemon's process id
    #[arg(value_parser = clap::value_parser!(i32).range(1..))]
    pid: i32,
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    let pid = Pid::from_raw(args.pid).context("0 is no process id")?;
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    runtime.block_on(daemon::request_reload(pid))?;
    Ok(ExitCode::SUCCESS)
}
