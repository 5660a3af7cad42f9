//! Tells the service manager how we are, and stops reassuring it when a thread is stuck.

use std::ffi::OsStr;
use std::os::linux::net::SocketAddrExt;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::net::{SocketAddr, UnixDatagram};
use std::sync::{Arc, Once};
use std::time::Duration;
use std::{env, io};

use sd_notify::NotifyState;
use tracing::{error, info, warn};

use super::pulse::Pulse;
use crate::export::Board;

/// A turn takes milliseconds, and a scan seconds at worst.
const PATIENCE: Duration = Duration::from_secs(30);
const SEND_TIMEOUT: Duration = Duration::from_millis(100);

pub fn ready() {
    tell(&[NotifyState::Ready]);
}

pub fn reloading() {
    // `Type=notify-reload` wants the time; older versions of systemd ignore it.
    let time = NotifyState::monotonic_usec_now().ok();
    tell(&[NotifyState::Reloading].into_iter().chain(time).collect::<Vec<_>>());
}

pub fn stopping() {
    tell(&[NotifyState::Stopping]);
}

fn tell(states: &[NotifyState<'_>]) {
    static FAILURE: Once = Once::new();
    if let Some(Err(error)) = env::var_os("NOTIFY_SOCKET").map(|socket| send(&socket, states)) {
        FAILURE.call_once(|| warn!("cannot notify the service manager: {error}"));
    }
}

/// `sd_notify::notify` knows no abstract addresses, and waits for ever if nobody reads.
fn send(socket: &OsStr, states: &[NotifyState<'_>]) -> io::Result<()> {
    let address = match socket.as_bytes() {
        [b'@', name @ ..] => SocketAddr::from_abstract_name(name)?,
        _ => SocketAddr::from_pathname(socket)?,
    };
    let message: String = states.iter().map(|state| format!("{state}\n")).collect();
    let sender = UnixDatagram::unbound()?;
    sender.set_write_timeout(Some(SEND_TIMEOUT))?;
    sender.send_to_addr(message.as_bytes(), &address).map(drop)
}

/// Keeps `/healthz` true, and feeds the watchdog for as long as every pulse is.
pub async fn keep_watch(pulses: Vec<Arc<Pulse>>, board: Arc<Board>) {
    let watchdog = sd_notify::watchdog_enabled();
    let patience = watchdog.map_or(PATIENCE, |timeout| timeout.min(PATIENCE));
    let mut was_stuck = false;
    loop {
        let is_stuck = pulses.iter().any(|pulse| pulse.is_stuck(patience));
        board.set_stalled(is_stuck);
        match (is_stuck, std::mem::replace(&mut was_stuck, is_stuck)) {
            (true, false) => {
                error!("a worker has been stuck for over {patience:?}; is a file system hanging?")
            }
            (false, true) => info!("no worker is stuck any more"),
            _ => {}
        }
        if watchdog.is_some() && !is_stuck {
            tell(&[NotifyState::Watchdog]);
        }
        tokio::time::sleep(patience / 3).await;
    }
}
