//! Tells a thread that is stuck from one that has nothing to do.

use std::time::{Duration, Instant};

use parking_lot::Mutex;

#[derive(Default)]
pub struct Pulse {
    busy_since: Mutex<Option<Instant>>,
}

impl Pulse {
    /// If `work` panics, the pulse stays busy: its thread will never finish another.
    pub fn during<T>(&self, work: impl FnOnce() -> T) -> T {
        *self.busy_since.lock() = Some(Instant::now());
        let outcome = work();
        *self.busy_since.lock() = None;
        outcome
    }

    pub fn is_stuck(&self, patience: Duration) -> bool {
        self.busy_since.lock().is_some_and(|since| since.elapsed() > patience)
    }
}
