//! How the daemon itself is doing. Every part reports here, and the exports read from here.
//!
//! | To report | Call |
//! |---|---|
//! | An event | [`Health::count`] |
//! | A refusal or failure that may repeat at any rate | [`Health::count_and_warn`] |
//! | A file or source that is not being read | [`SkipList::set`] |
//! | That a thread is at work | [`Heartbeat::during`] |

mod counters;
mod heartbeat;
mod skip;
mod skip_list;
mod warn_once;

use std::collections::HashMap;
use std::fmt::Display;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use parking_lot::Mutex;

pub use self::counters::{Counter, Limit};
pub use self::heartbeat::Heartbeat;
pub use self::skip::{Part, Skip, SkipReason, Wait, permission_advice};
pub use self::skip_list::SkipList;
pub use self::warn_once::WarnOnce;

/// No method waits for more than a short lock, so any thread may call any of them.
#[derive(Default)]
pub struct Health {
    counters: Mutex<HashMap<Counter, u64>>,
    warnings: Mutex<HashMap<(Counter, String), Arc<WarnOnce>>>,
    heartbeats: Mutex<Vec<Arc<Heartbeat>>>,
    pub skipped: SkipList,
    pub last_reload_failed: AtomicBool,
    /// Whether the watchdog last found a thread stuck.
    pub is_stalled: AtomicBool,
}

impl Health {
    pub fn count(&self, counter: Counter, amount: u64) {
        let mut counters = self.counters.lock();
        let total = counters.entry(counter).or_default();
        *total = total.saturating_add(amount);
    }

    pub fn total(&self, counter: Counter) -> u64 {
        self.counters.lock().get(&counter).copied().unwrap_or(0)
    }

    /// Warns once for each counter and `subject`. Subjects are kept for good, so they must come
    /// from the settings, as a listener's name does, and not from the input.
    pub fn count_and_warn(&self, counter: Counter, amount: u64, subject: &str, why: impl Display) {
        self.count(counter, amount);
        let once = self.warnings.lock().entry((counter, subject.to_owned())).or_default().clone();
        once.warn(format_args!("{subject}: {why}; for the next hour this is only counted"));
    }

    /// For a thread that [`Self::is_stuck`] should look at from now on.
    pub fn new_heartbeat(&self) -> Arc<Heartbeat> {
        Arc::clone(self.heartbeats.lock().push_mut(Arc::default()))
    }

    /// Whether any thread has been at one piece of work for longer than `limit`.
    pub fn is_stuck(&self, limit: Duration) -> bool {
        self.heartbeats.lock().iter().any(|heartbeat| heartbeat.is_stuck(limit))
    }
}
