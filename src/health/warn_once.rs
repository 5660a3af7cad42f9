//! Keeps a trouble that repeats from filling our log.

use std::fmt::Display;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use tracing::warn;

/// A trouble that goes on is mentioned again after this long.
const REMINDER: Duration = Duration::from_secs(3600);

/// One for each kind of trouble.
#[derive(Default)]
pub struct WarnOnce(Mutex<Option<Instant>>);

impl WarnOnce {
    pub const fn new() -> Self {
        Self(Mutex::new(None))
    }

    pub fn warn(&self, message: impl Display) {
        let mut warned_at = self.0.lock();
        if warned_at.is_none_or(|at| at.elapsed() >= REMINDER) {
            *warned_at = Some(Instant::now());
            drop(warned_at);
            warn!("{message}");
        }
    }

    /// The trouble is over, so its return will be logged at once. Returns whether it was logged.
    pub fn clear(&self) -> bool {
        self.0.lock().take().is_some()
    }
}
