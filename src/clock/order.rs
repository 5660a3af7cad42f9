//! Decides which of a log's times to believe.

use super::time::{DAY, MINUTE, Micros};

/// Lines are often this far out of order. A longer step, in either direction, needs confirming.
pub const DISORDER: Micros = 5 * MINUTE;
/// A step back, or an absurd step forward, is believed after this many stamps in a row.
const STAMPS_TO_BELIEVE: u8 = 8;
/// No log is silent for longer than this...
const LONGEST_SILENCE: Micros = 3650 * DAY;
/// ...or than this, if the silence would end in the future.
const LONGEST_FUTURE_SILENCE: Micros = 30 * DAY;

/// What a time means for the log's clock.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    /// Nothing: it is not new, or is not believed.
    Stay,
    /// The clock moves on by this interval.
    Forward(Micros),
    /// The clock is started or set, and no time passes.
    Set,
    /// It ends a long silence or else is wild, which the next stamp will tell.
    Jump,
}

#[derive(Clone, Default)]
pub struct Order {
    /// The log's time: the latest that was believed.
    pub latest: Option<Micros>,
    /// How many stamps in a row were not believed.
    doubts: u8,
}

impl Order {
    /// Moves the log's time to `time`, unless the answer is `Stay` or `Jump`.
    pub fn judge(&mut self, time: Micros, now: Micros) -> Step {
        let Some(latest) = self.latest else {
            self.latest = Some(time);
            return Step::Set;
        };
        let interval = time - latest;
        let longest = if time > now + DAY { LONGEST_FUTURE_SILENCE } else { LONGEST_SILENCE };
        self.doubts = if (-DISORDER..=longest).contains(&interval) { 0 } else { self.doubts + 1 };
        let step = match self.doubts {
            STAMPS_TO_BELIEVE => Step::Set,
            0 if interval > DISORDER => return Step::Jump,
            0 if interval > 0 => Step::Forward(interval),
            _ => return Step::Stay,
        };
        (self.latest, self.doubts) = (Some(time), 0);
        step
    }

    /// Whether a jump to `time` was wild, because the `next` stamp goes on from before it.
    pub fn refutes(&self, time: Micros, next: Micros) -> bool {
        self.latest.is_some_and(|latest| (latest - DISORDER..time - DISORDER).contains(&next))
    }

    /// Believes a jump, and returns its length.
    pub fn jump(&mut self, time: Micros) -> Micros {
        time - self.latest.replace(time).unwrap_or(time)
    }
}
