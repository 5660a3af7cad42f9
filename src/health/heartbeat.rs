//! Tells a thread that is stuck from one that has nothing to do.

use std::time::{Duration, Instant};

use parking_lot::Mutex;

#[derive(Default)]
pub struct Heartbeat {
    busy_since: Mutex<Option<Instant>>,
}

impl Heartbeat {
    /// If `work` panics, the thread counts as stuck from then on.
    pub fn during<T>(&self, work: impl FnOnce() -> T) -> T {
        *self.busy_since.lock() = Some(Instant::now());
        let outcome = work();
        *self.busy_since.lock() = None;
        outcome
    }

    pub(super) fn is_stuck(&self, limit: Duration) -> bool {
        self.busy_since.lock().is_some_and(|since| since.elapsed() > limit)
    }
}
