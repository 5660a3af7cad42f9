//! Times as plain numbers, which are cheap enough to work with on every line.

use std::sync::LazyLock;
use std::time::{Duration, Instant, SystemTime, UNIX_EPOCH};

/// Microseconds: an interval, or a time since 1970.
pub type Micros = i64;

pub const SECOND: Micros = 1_000_000;
pub const MINUTE: Micros = 60 * SECOND;
pub const HOUR: Micros = 60 * MINUTE;
pub const DAY: Micros = 24 * HOUR;
/// The start of the year 9998, which leaves room to add to a time and still print it.
pub const LATEST: Micros = 253_339_228_800 * SECOND;

pub fn bounded(time: Micros) -> Micros {
    time.clamp(0, LATEST)
}

pub fn from_system(time: SystemTime) -> Micros {
    from_duration(time.duration_since(UNIX_EPOCH).unwrap_or_default())
}

pub fn to_system(time: Micros) -> SystemTime {
    UNIX_EPOCH + to_duration(time)
}

pub fn to_duration(interval: Micros) -> Duration {
    Duration::from_micros(bounded(interval).unsigned_abs())
}

fn from_duration(interval: Duration) -> Micros {
    interval.as_micros().try_into().map_or(LATEST, bounded)
}

/// The present, by two clocks.
#[derive(Clone, Copy, Debug)]
pub struct Now {
    /// The system's time, which can be set.
    pub(super) system: Micros,
    /// Counts from an arbitrary start, and cannot be set.
    pub(super) uptime: Micros,
}

impl Now {
    pub fn read() -> Self {
        static START: LazyLock<Instant> = LazyLock::new(Instant::now);
        Self { system: from_system(SystemTime::now()), uptime: from_duration(START.elapsed()) }
    }

    /// A present that stands still, for input that has no live lines.
    pub fn fixed(time: SystemTime) -> Self {
        Self { system: from_system(time), uptime: 0 }
    }
}
