//! When a stream is worth writing to disk.

use std::time::{Duration, Instant};

use super::Settings;
use crate::limits::{Backoff, RateLimiter};

/// A file that is rewritten all the time must not have its stream saved as often.
const URGENT_BURST: u32 = 100;
const URGENT_PERIOD: Duration = Duration::from_secs(30);
/// Reading this much again after a crash is far cheaper than saving a whole sketch for it, so it
/// may wait this many intervals.
const FEW_BYTES: u64 = 1 << 20;
const INTERVALS_FOR_FEW: u32 = 24;
const RETRY: Backoff = Backoff::new(Duration::from_secs(5), Duration::from_secs(300));

pub struct SaveSchedule {
    /// Since when something has been unsaved.
    since: Option<Instant>,
    bytes: u64,
    /// Why the stream should be saved now, if it should.
    urgency: Option<&'static str>,
    urgent_saves: RateLimiter,
    retry: Backoff,
}

impl Default for SaveSchedule {
    fn default() -> Self {
        let urgent_saves = RateLimiter::new(URGENT_BURST, URGENT_PERIOD);
        Self { since: None, bytes: 0, urgency: None, urgent_saves, retry: RETRY }
    }
}

impl SaveSchedule {
    pub fn add(&mut self, bytes: usize) {
        self.since.get_or_insert_with(Instant::now);
        self.bytes += bytes as u64;
    }

    /// `why` is a clause for the debug log.
    pub fn save_soon(&mut self, why: &'static str) {
        self.add(0);
        self.urgency.get_or_insert(why);
    }

    /// `None` if everything is saved.
    pub fn reason(&self) -> Option<&'static str> {
        self.since.map(|_| self.urgency.unwrap_or("it has new data"))
    }

    /// `can_reread` says whether the unsaved bytes could be read again after a crash.
    pub fn due(&self, settings: &Settings, can_reread: bool) -> Option<Instant> {
        let since = self.since?;
        let intervals = if can_reread && self.bytes < FEW_BYTES { INTERVALS_FOR_FEW } else { 1 };
        let by_time = since.checked_add(settings.save_interval.saturating_mul(intervals));
        let by_size = (self.bytes >= settings.save_bytes).then_some(since);
        let by_urgency = self.urgency.map(|_| self.urgent_saves.next());
        let due = [by_time, by_size, by_urgency].into_iter().flatten().min()?;
        Some(self.retry.paused_until().map_or(due, |until| due.max(until)))
    }

    pub fn note_attempt(&mut self, is_saved: bool) {
        if !is_saved {
            self.retry.fail();
            return;
        }
        if self.urgency.take().is_some() {
            self.urgent_saves.count();
        }
        self.retry.reset();
        (self.since, self.bytes) = (None, 0);
    }
}
