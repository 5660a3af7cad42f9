//! Decides which of a log's times to believe.

use super::time::{DAY, MINUTE, Micros};

/// Lines are often this far out of order. A longer step, in either direction, needs confirming.
pub const MAX_DISORDER: Micros = 5 * MINUTE;
/// A step back, or an absurd step forward, is believed after this many stamps in a row.
const STAMPS_TO_BELIEVE: u8 = 8;
/// No log is silent for longer than this...
const LONGEST_SILENCE: Micros = 3650 * DAY;
/// ...or than this, if the silence would end in the future.
const LONGEST_FUTURE_SILENCE: Micros = 30 * DAY;

/// What a time means for the log's clock.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TimeStep {
    /// Nothing: it is not new, or is not believed.
    Stay,
    /// The clock moves on by this interval.
    Forward(Micros),
    /// The clock is started or set, and no time passes.
    Set,
    /// It is far ahead: the end of a long silence, or a wrong stamp. The next stamp will tell
    /// which.
    Jump,
}

#[derive(Clone, Default)]
pub struct Order {
    /// The log's time: the latest that was believed.
    pub latest: Option<Micros>,
    /// How many stamps in a row were not believed.
    rejected: u8,
}

impl Order {
    /// Moves the log's time to `time`, unless the answer is `Stay` or `Jump`.
    pub fn classify(&mut self, time: Micros, now: Micros) -> TimeStep {
        let Some(latest) = self.latest else {
            self.latest = Some(time);
            return TimeStep::Set;
        };
        let interval = time - latest;
        let longest = if time > now + DAY { LONGEST_FUTURE_SILENCE } else { LONGEST_SILENCE };
        self.rejected =
            if (-MAX_DISORDER..=longest).contains(&interval) { 0 } else { self.rejected + 1 };
        let step = match self.rejected {
            STAMPS_TO_BELIEVE => TimeStep::Set,
            0 if interval > MAX_DISORDER => return TimeStep::Jump,
            0 if interval > 0 => TimeStep::Forward(interval),
            _ => return TimeStep::Stay,
        };
        (self.latest, self.rejected) = (Some(time), 0);
        step
    }

    /// Whether a jump to `time` was wrong, because the `next` stamp goes on from before it.
    pub fn refutes(&self, time: Micros, next: Micros) -> bool {
        self.latest
            .is_some_and(|latest| (latest - MAX_DISORDER..time - MAX_DISORDER).contains(&next))
    }

    /// Believes a jump, and returns its length.
    pub fn jump(&mut self, time: Micros) -> Micros {
        time - self.latest.replace(time).unwrap_or(time)
    }
}
