//! When a stream is worth writing to disk.

use std::time::{Duration, Instant};

use crate::daemon::allowance::Allowance;
use crate::stream::StateSettings;

/// A file that is rewritten all the time must not have its stream saved as often.
const MILESTONE_BURST: u32 = 100;
const MILESTONE_PACE: Duration = Duration::from_secs(30);
/// Reading a few lines again after a crash is far cheaper than saving a whole sketch for them.
const TRICKLE_BYTES: u64 = 64 << 10;
const TRICKLE_PATIENCE: u32 = 12;
const RETRY: Duration = Duration::from_secs(5);
const MAX_RETRY: Duration = Duration::from_secs(300);

pub struct Saving {
    /// Since when something has been unsaved.
    since: Option<Instant>,
    bytes: u64,
    has_milestone: bool,
    milestones: Allowance,
    /// When the last attempt failed, and how long to wait after it.
    failure: Option<(Instant, Duration)>,
}

impl Default for Saving {
    fn default() -> Self {
        let milestones = Allowance::new(MILESTONE_BURST, MILESTONE_PACE);
        Self { since: None, bytes: 0, has_milestone: false, milestones, failure: None }
    }
}

impl Saving {
    pub fn add(&mut self, bytes: usize) {
        self.since.get_or_insert_with(Instant::now);
        self.bytes += bytes as u64;
    }

    /// Something happened that should be saved now.
    pub fn add_milestone(&mut self) {
        self.add(0);
        self.has_milestone = true;
    }

    pub fn is_saved(&self) -> bool {
        self.since.is_none()
    }

    /// `can_reread` says whether the unsaved bytes could be read again after a crash.
    pub fn due(&self, settings: &StateSettings, can_reread: bool) -> Option<Instant> {
        let since = self.since?;
        let patience = if can_reread && self.bytes < TRICKLE_BYTES { TRICKLE_PATIENCE } else { 1 };
        let by_time = since.checked_add(settings.save_interval.saturating_mul(patience));
        let by_size = (self.bytes >= settings.save_bytes).then_some(since);
        let by_milestone = self.has_milestone.then(|| self.milestones.next());
        let due = [by_time, by_size, by_milestone].into_iter().flatten().min()?;
        Some(self.failure.map_or(due, |(at, wait)| due.max(at + wait)))
    }

    pub fn tried(&mut self, is_saved: bool) {
        if !is_saved {
            let wait = self.failure.map_or(RETRY, |(_, wait)| (wait * 2).min(MAX_RETRY));
            self.failure = Some((Instant::now(), wait));
            return;
        }
        if std::mem::take(&mut self.has_milestone) {
            self.milestones.spend();
        }
        (self.since, self.bytes, self.failure) = (None, 0, None);
    }
}
