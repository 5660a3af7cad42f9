//! The three ways in which we hold back: how many at once, how often, and how soon to try again.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::time::{Duration, Instant};

/// Hands out up to a limit of permits, and never waits.
#[derive(Debug, Default)]
pub struct Quota {
    limit: AtomicUsize,
    used: AtomicUsize,
    has_refused: AtomicBool,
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
            self.has_refused.store(true, Relaxed);
            return None;
        }
        Some(Permit(Arc::clone(self)))
    }

    pub fn used(&self) -> usize {
        self.used.load(Relaxed)
    }

    pub fn free(&self) -> usize {
        self.limit.load(Relaxed).saturating_sub(self.used())
    }

    /// Whether less than a quarter is left.
    pub fn is_scarce(&self) -> bool {
        self.used() >= self.limit.load(Relaxed) / 4 * 3
    }

    /// Whether a permit was refused since the last call.
    pub fn ran_out(&self) -> bool {
        self.has_refused.swap(false, Relaxed)
    }
}

impl Drop for Permit {
    fn drop(&mut self) {
        self.0.used.fetch_sub(1, Relaxed);
    }
}

/// Makes room for `length` bytes. Doubling would leave a quarter of them unused on average, in a
/// buffer that each of thousands of streams has.
pub fn reserve_tightly(buffer: &mut Vec<u8>, length: usize) {
    let step = length.next_power_of_two().div_ceil(16);
    buffer.reserve_exact(length.next_multiple_of(step).saturating_sub(buffer.len()));
}

/// A token bucket: allows `burst` events at once, and after those one in each `period`.
pub struct RateLimiter {
    period: Duration,
    burst: u32,
    /// When the bucket will be full again.
    full_at: Instant,
}

impl RateLimiter {
    pub fn new(burst: u32, period: Duration) -> Self {
        Self { period, burst, full_at: Instant::now() }
    }

    /// The earliest time for the next event, which may be now.
    pub fn next(&self) -> Instant {
        let now = Instant::now();
        now + self.full_at.saturating_duration_since(now).saturating_sub(self.period * self.burst)
    }

    pub fn allows_now(&self) -> bool {
        self.next() <= Instant::now()
    }

    /// Counts an event. One that was not allowed delays the next by one period at most.
    pub fn count(&mut self) {
        let now = Instant::now();
        self.full_at = self.full_at.clamp(now, now + self.period * self.burst) + self.period;
    }
}

/// A pause that doubles with each failure in a row.
pub struct Backoff {
    first: Duration,
    longest: Duration,
    /// The time of the last failure, and the pause after it.
    failure: Option<(Instant, Duration)>,
}

impl Backoff {
    pub const fn new(first: Duration, longest: Duration) -> Self {
        Self { first, longest, failure: None }
    }

    /// Notes a failure, and returns how long to pause.
    pub fn fail(&mut self) -> Duration {
        let pause = self.failure.map_or(self.first, |(_, pause)| self.longest.min(pause * 2));
        self.failure = Some((Instant::now(), pause));
        pause
    }

    pub fn reset(&mut self) {
        self.failure = None;
    }

    /// When the pause ends, unless it has.
    pub fn paused_until(&self) -> Option<Instant> {
        self.failure.map(|(at, pause)| at + pause).filter(|&until| until > Instant::now())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const HOUR: Duration = Duration::from_secs(3600);

    #[test]
    fn a_pause_doubles_up_to_its_limit_and_starts_over_after_a_success() {
        let mut backoff = Backoff::new(HOUR, 3 * HOUR);
        assert_eq!([(); 4].map(|()| backoff.fail()), [HOUR, 2 * HOUR, 3 * HOUR, 3 * HOUR]);
        assert!(backoff.paused_until().is_some());
        backoff.reset();
        assert_eq!((backoff.paused_until(), backoff.fail()), (None, HOUR));
    }

    #[test]
    fn events_beyond_the_burst_delay_the_next_by_one_period() {
        let mut limiter = RateLimiter::new(2, HOUR);
        limiter.count();
        assert!(limiter.allows_now());
        (0..100).for_each(|_| limiter.count());
        assert!(!limiter.allows_now() && limiter.next() <= Instant::now() + HOUR);
    }
}
