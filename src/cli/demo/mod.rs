//! The demo: the daemon, as it always runs, on a log that we write as it watches.

mod player;
mod shop;

use std::io::{self, IsTerminal};
use std::net::{SocketAddr, TcpListener};
use std::process::ExitCode;
use std::sync::mpsc;
use std::thread;

use anyhow::{Context, Result};
use rustix::process::{Signal, getpid, kill_process};
use tracing::Level;

use self::player::Player;
use crate::config::Settings;
use crate::config::value::Address;
use crate::daemon;

/// See it work, on a made-up log that goes wrong
///
/// The demo writes a web shop's log in a temporary directory, and runs the daemon on it with the
/// default settings. Ordinary traffic is followed by a slow loop, a retry storm, a leak of encoded
/// data and a crash loop. Each is reported here as the daemon finds it, and can be seen on the
/// status page. The times in the log are sped up, so that hours pass in seconds.
///
/// It takes under a minute, and leaves nothing behind. On a terminal, the page stays until you
/// press Enter.
#[derive(clap::Args)]
pub struct Args {
    /// Serve the status page here [default: 127.0.0.1:10457, or a free port if that is taken]
    #[arg(long, value_name = "ADDR")]
    listen: Option<Address>,
}

pub fn run(args: Args) -> Result<ExitCode> {
    let directory = tempfile::Builder::new().prefix("deltamon-demo-").tempdir();
    let directory = directory.context("cannot make a temporary directory")?;

    // The player tells of the shifts, so the daemon's log would only repeat it.
    let mut settings = Settings { log_level: Level::ERROR, ..Settings::default() };
    settings.sources.files.watch = vec![directory.path().to_owned()];
    settings.export.listen = match args.listen {
        Some(Address(address)) => try_address(address),
        None => try_address(settings.export.listen)
            .or_else(|_| try_address(SocketAddr::new(settings.export.listen.ip(), 0))),
    }?;

    let player = Player::new(&directory.path().join("shop.log"), settings.export.listen)?;
    let (sender, outcome) = mpsc::channel();
    thread::Builder::new().name("player".to_owned()).spawn(move || {
        // After Ctrl-C nobody waits for the outcome, and the daemon has stopped already.
        let _ = sender.send(player.play().and_then(|()| wait_for_enter()));
        let _ = kill_process(getpid(), Signal::TERM);
    })?;

    daemon::run(settings.clone(), move || Ok(settings.clone()))?;
    outcome.try_recv().unwrap_or(Ok(()))?;
    Ok(ExitCode::SUCCESS)
}

/// The address that binding gives, since the player must know the port before the daemon has it.
fn try_address(address: SocketAddr) -> Result<SocketAddr> {
    let bound = TcpListener::bind(address).and_then(|listener| listener.local_addr());
    bound.with_context(|| format!("cannot listen on {address}"))
}

fn wait_for_enter() -> Result<()> {
    if io::stdin().is_terminal() && io::stdout().is_terminal() {
        player::say("The status page is still there. Press Enter to end.")?;
        io::stdin().read_line(&mut String::new())?;
    }
    Ok(())
}
