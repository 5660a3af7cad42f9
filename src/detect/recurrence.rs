//! Tells a scheduled job from a fault that returns, by the time of day at which it comes.

use std::time::{Duration, SystemTime};

use super::time::elapsed;
use crate::state::{Invalid, check_time, ensure};

/// A shift is recurring once this many earlier days had it at about the same time.
const RECURRING_DAYS: usize = 3;
const KEPT_DAYS: usize = 6;
/// Shifts this far apart are on different days. Calendar days would need a time zone, and would
/// count one bad night twice.
const NEXT_DAY: Duration = Duration::from_secs(20 * 3600);
/// Allows for summer time, and for a timer's random delay.
const LEEWAY_SECONDS: u64 = 90 * 60;
/// Long enough for a weekly job to become recurring.
const REMEMBERED: Duration = Duration::from_secs(30 * 86_400);

/// For one sort of shift, the time at which it first came on each of its latest days, oldest first.
#[derive(Clone, Debug, Default)]
pub struct Recurrence(Vec<SystemTime>);

impl Recurrence {
    /// Notes a shift that began at `time`, and returns whether it is recurring.
    pub fn record(&mut self, time: SystemTime) -> bool {
        self.forget_before(time);
        let is_earlier_day = |day: &&SystemTime| elapsed(**day, time) >= NEXT_DAY;
        let is_on_time = |day: &&SystemTime| {
            (elapsed(**day, time).as_secs() + LEEWAY_SECONDS) % 86_400 <= 2 * LEEWAY_SECONDS
        };
        let on_time = self.0.iter().filter(is_earlier_day).filter(is_on_time).count();
        if self.0.iter().all(|day| is_earlier_day(&day)) {
            self.0.push(time);
            self.0.drain(..self.0.len().saturating_sub(KEPT_DAYS));
        }
        on_time >= RECURRING_DAYS
    }

    pub fn forget_before(&mut self, now: SystemTime) {
        self.0.retain(|&day| elapsed(day, now) < REMEMBERED);
    }

    pub fn days(&self) -> &[SystemTime] {
        &self.0
    }

    pub fn from_days(days: Vec<SystemTime>) -> Result<Self, Invalid> {
        ensure(days.len() <= KEPT_DAYS, "a shift has too many days")?;
        days.into_iter().map(check_time).collect::<Result<_, _>>().map(Self)
    }
}
