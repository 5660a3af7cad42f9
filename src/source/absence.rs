//! How long something has been gone, across restarts and steps of the clock.

use std::time::{Duration, Instant, SystemTime};

/// The wall clock may have been set forward, so nothing expires before this much has really passed.
const GRACE: Duration = Duration::from_secs(3600);
/// Longer limits are cut to this, so that adding one to an `Instant` cannot overflow.
const FOR_EVER: Duration = Duration::from_secs(100 * 365 * 86_400);

#[derive(Clone, Copy, Debug)]
pub struct Absence {
    since: SystemTime,
    noticed: Instant,
}

impl Absence {
    pub fn begin() -> Self {
        Self::resume(SystemTime::now())
    }

    /// One that began at `since`, before a restart.
    pub fn resume(since: SystemTime) -> Self {
        Self { since, noticed: Instant::now() }
    }

    pub fn since(&self) -> SystemTime {
        self.since
    }

    /// When the absence will have lasted for `limit`.
    pub fn deadline(&self, limit: Duration) -> Instant {
        let limit = limit.min(FOR_EVER);
        let by_wall_clock = self.since.elapsed().unwrap_or_default();
        let unnoticed = by_wall_clock.saturating_sub(self.noticed.elapsed());
        self.noticed + limit.saturating_sub(unnoticed).max(limit.min(GRACE))
    }

    pub fn has_lasted(&self, limit: Duration) -> bool {
        self.deadline(limit) <= Instant::now()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const DAY: Duration = Duration::from_secs(86_400);

    fn hours_left(since: SystemTime) -> f64 {
        let noticed = Instant::now();
        let left = Absence { since, noticed }.deadline(DAY) - noticed;
        (left.as_secs_f64() / 3600.0).round()
    }

    #[test]
    fn time_before_a_restart_counts() {
        assert_eq!(hours_left(SystemTime::now() - DAY / 2), 12.0);
    }

    #[test]
    fn a_step_of_the_clock_neither_expires_at_once_nor_postpones() {
        assert_eq!(hours_left(SystemTime::now() - 1000 * DAY), 1.0);
        assert_eq!(hours_left(SystemTime::now() + 1000 * DAY), 24.0);
    }
}
