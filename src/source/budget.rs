//! How much one stream may do before the next gets its turn.

use std::time::{Duration, Instant};

/// Bounded by time as well as by bytes, because some bytes cost a hundred times more than others.
pub struct Budget {
    bytes: usize,
    until: Instant,
    is_fresh: bool,
}

impl Budget {
    pub fn new(bytes: usize, time: Duration) -> Self {
        Self { bytes, until: Instant::now() + time, is_fresh: true }
    }

    pub fn spend(&mut self, bytes: usize) {
        self.bytes = self.bytes.saturating_sub(bytes);
        self.is_fresh = false;
    }

    /// However late it is, a turn may take one step.
    pub fn is_spent(&self) -> bool {
        !self.is_fresh && (self.bytes == 0 || Instant::now() >= self.until)
    }
}
