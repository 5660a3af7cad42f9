//! The detector's notion of time.

use std::time::{Duration, SystemTime};

use crate::state::{Invalid, check_time};

/// A length of time, or a time since the epoch on the steady scale.
pub type Seconds = f64;

pub const MINUTE: Seconds = 60.0;
pub const HOUR: Seconds = 3600.0;
pub const DAY: Seconds = 86_400.0;

/// When something was written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Moment {
    /// Never goes back, and keeps the intervals between lines. All decisions go by it.
    pub steady: SystemTime,
    /// The true time, which people are shown.
    pub wall: SystemTime,
}

impl Moment {
    pub fn seconds(self) -> Seconds {
        elapsed(SystemTime::UNIX_EPOCH, self.steady).as_secs_f64()
    }

    /// How far the steady time is ahead of the true one.
    pub(super) fn lead(self) -> Seconds {
        elapsed(self.wall, self.steady).as_secs_f64()
            - elapsed(self.steady, self.wall).as_secs_f64()
    }

    pub(super) fn with_lead(steady: SystemTime, lead: Seconds) -> Result<Self, Invalid> {
        let (steady, offset) = (check_time(steady)?, Duration::from_secs_f64(lead.abs()));
        let wall = if lead > 0.0 { steady - offset } else { steady + offset };
        Ok(Self { steady, wall: check_time(wall.max(SystemTime::UNIX_EPOCH))? })
    }
}

/// The time from `earlier` to `now`; none if `now` is not later.
pub fn elapsed(earlier: SystemTime, now: SystemTime) -> Duration {
    now.duration_since(earlier).unwrap_or_default()
}

/// Rounded up, so that a timer set by it is not early.
pub fn steady_time(seconds: Seconds) -> SystemTime {
    SystemTime::UNIX_EPOCH + Duration::from_millis((seconds * 1000.0).ceil() as u64 + 1)
}
