//! Reports to systemd: ready, reloading, stopping, and still alive.

use std::ffi::OsStr;
use std::os::linux::net::SocketAddrExt;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::net::{SocketAddr, UnixDatagram};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;
use std::{env, io};

use sd_notify::NotifyState;
use tracing::{error, info};

use crate::health::{Health, WarnOnce};

/// A turn takes milliseconds, and a scan seconds at worst.
const STUCK_AFTER: Duration = Duration::from_secs(30);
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
    static FAILURE: WarnOnce = WarnOnce::new();
    if let Some(Err(error)) = env::var_os("NOTIFY_SOCKET").map(|socket| send(&socket, states)) {
        FAILURE.warn(format_args!("cannot notify the service manager: {error}"));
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

/// Keeps `/healthz` up to date, and pings systemd's watchdog while no thread is stuck.
pub async fn run_watchdog(health: Arc<Health>) {
    let watchdog = sd_notify::watchdog_enabled();
    let limit = watchdog.map_or(STUCK_AFTER, |timeout| timeout.min(STUCK_AFTER));
    loop {
        let is_stuck = health.is_stuck(limit);
        match (is_stuck, health.is_stalled.swap(is_stuck, Relaxed)) {
            (true, false) => {
                error!("a worker has been stuck for over {limit:?}; is a file system hanging?")
            }
            (false, true) => info!("no worker is stuck any more"),
            _ => {}
        }
        if watchdog.is_some() && !is_stuck {
            tell(&[NotifyState::Watchdog]);
        }
        tokio::time::sleep(limit / 3).await;
    }
}
