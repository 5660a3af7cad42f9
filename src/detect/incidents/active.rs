//! A shift that is still going on.

use std::time::Duration;

use crate::detect::line::{Author, Words};
use crate::detect::loops::Mark;
use crate::detect::shift::{End, Shift};
use crate::detect::time::{HOUR, MINUTE, Seconds};

/// A loop is over after this much silence. Back-offs commonly stop growing at 5 to 15 minutes.
const SHORTEST_HOLD: Seconds = 30.0 * MINUTE;
const LONGEST_HOLD: Seconds = 12.0 * HOUR;
/// A flood without errors or warnings takes this many times as long to settle.
const FLOOD_SETTLE_FACTOR: u32 = 24;

#[derive(Clone)]
pub struct Active {
    pub shift: Shift,
    /// The id of its incident's first shift.
    pub incident: u64,
    pub start: Mark,
    pub author: Author,
    pub gravity: Gravity,
    /// It has been counted and reported. One that was seen only in the stream's past has not.
    pub is_announced: bool,
    /// The windows' active change is part of it.
    pub has_windows: bool,
    pub looping: Option<Looping>,
    /// Set once nothing of it goes on. It may still have to wait for the rest of its incident.
    pub end: Option<End>,
}

/// How serious a shift is, which decides whether it may ever become the usual.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Gravity {
    Harmless,
    /// It crowds out the rest of the log, but says nothing of trouble.
    Flood,
    Fault,
}

/// The part of a shift that is a loop.
#[derive(Clone, Copy)]
pub struct Looping {
    /// The message whose lines the shift counts.
    pub lead: Words,
    pub last: Mark,
    /// Its longest pause of about the last hour.
    pub recent_pause: Seconds,
    pub longest_pause: Seconds,
    /// A run has reached the bar for a loop. Until then, the shift rests on windows alone.
    pub is_proven: bool,
}

impl Looping {
    pub fn extend(&mut self, mark: Mark) {
        let pause = (mark.time - self.last.time).max(0.0);
        self.longest_pause = self.longest_pause.max(pause);
        self.recent_pause = pause.max(self.recent_pause * libm::exp(-pause / HOUR));
        self.last = mark;
    }

    /// Expects pauses like one that the loop has come back from.
    pub fn expect(&mut self, pause: Seconds) {
        if pause < LONGEST_HOLD / 2.0 {
            self.longest_pause = self.longest_pause.max(pause);
        }
    }
}

impl Active {
    /// When its loop is over, unless another line comes. The longer it has lasted, the longer a
    /// silence must be to mean anything.
    pub fn due(&self) -> Option<Seconds> {
        let Looping { last, longest_pause, .. } = self.looping?;
        let hold = (2.0 * longest_pause).max((last.time - self.start.time) / 8.0);
        Some(last.time + hold.clamp(SHORTEST_HOLD, LONGEST_HOLD))
    }

    /// When it stopped, if it seems to have.
    pub fn stopped_at(&self, now: Seconds) -> Option<Seconds> {
        match self.looping {
            Some(Looping { last, recent_pause, .. }) => {
                (now - last.time > 2.0 * recent_pause).then_some(last.time)
            }
            None => self.end.map(|_| now),
        }
    }

    /// Whether it was one short burst, which may end as soon as the windows are back to usual.
    pub fn is_brief(&self) -> bool {
        self.looping.is_none_or(|looping| {
            looping.last.time - self.start.time < MINUTE && looping.longest_pause < MINUTE
        })
    }

    /// How long it must last to become the usual, if it ever may.
    pub fn settles_after(&self, settle: Duration) -> Option<Duration> {
        match self.gravity {
            Gravity::Harmless => Some(settle),
            Gravity::Flood => Some(settle.saturating_mul(FLOOD_SETTLE_FACTOR)),
            Gravity::Fault => None,
        }
    }
}
