//! A counted share of something scarce, such as file descriptors.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};

/// Hands out up to a limit of permits, and never waits.
#[derive(Debug, Default)]
pub struct Quota {
    limit: AtomicUsize,
    used: AtomicUsize,
    refused: AtomicBool,
}

/// One unit of a [`Quota`], given back when dropped.
#[derive(Debug)]
pub struct Permit(Arc<Quota>);

impl Quota {
    /// Permits that are already out stay valid under a lower limit.
    pub fn set_limit(&self, limit: usize) {
        self.limit.store(limit, Relaxed);
    }

    pub fn take(self: &Arc<Self>) -> Option<Permit> {
        let limit = self.limit.load(Relaxed);
        let one_more = |used: usize| (used < limit).then_some(used + 1);
        if self.used.fetch_update(Relaxed, Relaxed, one_more).is_err() {
            self.refused.store(true, Relaxed);
            return None;
        }
        Some(Permit(Arc::clone(self)))
    }

    pub fn used(&self) -> usize {
        self.used.load(Relaxed)
    }

    /// Whether less than a quarter is left.
    pub fn is_scarce(&self) -> bool {
        self.used() >= self.limit.load(Relaxed) / 4 * 3
    }

    /// Whether a permit was refused since the last call.
    pub fn ran_out(&self) -> bool {
        self.refused.swap(false, Relaxed)
    }
}

impl Drop for Permit {
    fn drop(&mut self) {
        self.0.used.fetch_sub(1, Relaxed);
    }
}
