//! How much attention a stream needs.

use std::time::{Duration, SystemTime};

use crate::detect::{Severity, Shift};
use crate::stream::Snapshot;

/// A backlog under this is read within a moment.
const NOTABLE_LAG_BYTES: u64 = 16 << 20;
const LATELY: Duration = Duration::from_secs(3600);

/// The most pressing comes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum State {
    Alerting,
    Shifting,
    Behind,
    /// All its active shifts are muted.
    Muted,
    /// A shift has lately ended.
    Shifted,
    Usual,
    Learning,
    Empty,
}

impl State {
    pub fn of(stream: &Snapshot, now: SystemTime) -> Self {
        let Snapshot { detector, shifts, .. } = stream;
        let is_heard = |shift: &Shift| shift.end.is_none() && !shift.muted;
        let has_just_ended = |shift: &Shift| {
            let age = shift.end.map(|end| now.duration_since(end.at.time).unwrap_or_default());
            age.is_some_and(|age| age < LATELY)
        };
        if detector.severity == Some(Severity::Warning) {
            Self::Alerting
        } else if detector.active.is_some() && shifts.iter().any(is_heard) {
            Self::Shifting
        } else if stream.lag_bytes > NOTABLE_LAG_BYTES {
            Self::Behind
        } else if detector.active.is_some() {
            Self::Muted
        } else if shifts.iter().any(has_just_ended) {
            Self::Shifted
        } else if detector.learning >= 1.0 {
            Self::Usual
        } else if stream.bytes > 0 {
            Self::Learning
        } else {
            Self::Empty
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Alerting => "alerting",
            Self::Shifting => "shifting",
            Self::Behind => "behind",
            Self::Muted => "muted",
            Self::Shifted => "shifted",
            Self::Usual => "usual",
            Self::Learning => "learning",
            Self::Empty => "empty",
        }
    }
}
