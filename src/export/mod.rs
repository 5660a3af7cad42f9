//! Metrics, API, status page and alert delivery, all from the snapshots on a [`Board`].

mod api;
mod board;
mod counters;
mod http;
mod json;
mod metrics;
mod notify;
mod page;

use std::net::{Ipv4Addr, SocketAddr};
use std::sync::{Mutex, MutexGuard, PoisonError};

pub use board::{Board, SkipReason, Skipped};
pub use counters::{Counter, Limit};
pub use http::{Server, WebConfig};
pub use json::ShiftFields;
pub use metrics::check_label;
pub use notify::{Notifier, WebhookUrl};

const VERSION: &str = env!("CARGO_PKG_VERSION");

/// A response in pieces, made as the client takes them, so that its size never shows in memory.
type Pieces = Box<dyn Iterator<Item = Vec<u8>> + Send>;

#[derive(Clone, Debug, PartialEq)]
pub struct Settings {
    pub listen: SocketAddr,
    pub web: WebConfig,
    pub webhook: Option<WebhookUrl>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            listen: (Ipv4Addr::LOCALHOST, 10457).into(),
            web: WebConfig::default(),
            webhook: None,
        }
    }
}

impl Settings {
    /// Loads the certificates that the settings name, and binds nothing.
    pub fn check(&self) -> anyhow::Result<()> {
        http::Guard::load(&self.web).map(drop)
    }
}

fn host_name() -> String {
    rustix::system::uname().nodename().to_string_lossy().into_owned()
}

/// What this module keeps under locks is whole after every step, so a poisoned lock is still good.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
