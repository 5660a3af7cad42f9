//! A shift, as people are told of it.

use std::time::SystemTime;

use serde::Serialize;

use super::line::{Topic, Words};
use super::time::Seconds;
use super::{Fingerprint, Tally};

/// The most example lines that a shift has.
pub const EXAMPLES: usize = 3;

/// Something that has just happened to a shift.
#[derive(Clone, Debug, PartialEq)]
pub struct Event {
    pub change: Change,
    pub shift: Shift,
}

/// Every shift gives `Shift`, then at most one `Notify`, then `Recovery`. Several can be active.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Change {
    Shift,
    Notify,
    Recovery,
}

impl Change {
    pub fn name(self) -> &'static str {
        match self {
            Self::Shift => "shift",
            Self::Notify => "notify",
            Self::Recovery => "recovery",
        }
    }
}

/// A stretch of a stream that is unlike its usual.
#[derive(Clone, Debug, PartialEq)]
pub struct Shift {
    /// Counts from 1 in each stream.
    pub id: u64,
    pub kind: Kind,
    /// Where it began, which is before it was confirmed.
    pub start: TimedPosition,
    /// The highest score so far; 1 is the threshold.
    pub score: f64,
    pub usual: Reading,
    /// The values when it was confirmed, or when windows scored highest.
    pub present: Reading,
    /// Of its first example's message, if it is a loop.
    pub repetition: Option<Repetition>,
    /// When those lines came. A loop that an earlier release saved has none until its next line.
    pub tally: Option<Tally>,
    /// Its lines hold encoded or binary data.
    pub is_data: bool,
    /// The words of its first example's message, and of all its messages.
    pub name: Words,
    pub words: Words,
    /// Up to three lines, masked, made printable and cut. Markup is not escaped.
    pub examples: Vec<String>,
    /// Whether several earlier days had a shift like it at this time of day.
    pub recurring: bool,
    /// Its fingerprint is listed in the settings.
    pub muted: bool,
    /// Set once it has notified.
    pub severity: Option<Severity>,
    /// The line at which it notified, where that is known.
    pub notified_line: Option<u64>,
    pub end: Option<End>,
    /// The Kubernetes pod whose line confirmed it. The stream fills it in.
    pub pod: Option<String>,
}

impl Shift {
    pub fn fingerprint(&self) -> Fingerprint {
        Fingerprint::of(self.name)
    }

    /// How many times its first example's message has come, if it is a loop.
    pub fn repeats(&self) -> Option<u64> {
        self.repetition.map(|repetition| repetition.lines)
    }

    /// Takes how its message has repeated up to a line at `time`.
    pub(super) fn count_repeats(&mut self, new: Repetition, time: SystemTime) {
        match (&mut self.tally, self.repetition.replace(new)) {
            (Some(tally), Some(old)) if old.lines <= new.lines && old.span <= new.span => {
                tally.add(new.lines - old.lines, new.span, time);
            }
            _ => self.tally = Some(Tally::even(new.lines, new.span, time)),
        }
    }

    /// Whether the two show the same lines, as when several logs carry one service's output.
    pub fn shows_the_same_as(&self, other: &Self) -> bool {
        self.name.are_among(other.words) || other.name.are_among(self.words)
    }
}

/// How one message has repeated.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Repetition {
    pub topic: Topic,
    /// The lines have nothing in common but their topic.
    pub is_scattered: bool,
    pub lines: u64,
    /// From the first of them to the latest.
    pub span: Seconds,
    pub precedent: Precedent,
}

/// What was known of a message when it began to repeat.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Precedent {
    /// The stream had next to no past.
    Unknown,
    Never,
    Seldom,
    /// It was last seen in a loop, this long before.
    Looped {
        ago: Seconds,
    },
    Usually {
        per_hour: f64,
    },
}

/// A moment of a stream, and its place in the file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TimedPosition {
    pub time: SystemTime,
    pub offset: u64,
    pub line: Option<u64>,
}

/// The two values by which a shift is explained.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Reading {
    pub delta_ratio: f64,
    pub novelty: f64,
}

/// Where and why a shift ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct End {
    pub at: TimedPosition,
    pub reason: EndReason,
}

/// Why a shift ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EndReason {
    Recovered,
    Quiet,
    Settled,
    Superseded,
    /// Its stream is no longer measured, so nothing is known of how it went on.
    Unwatched,
}

impl EndReason {
    pub fn name(self) -> &'static str {
        match self {
            Self::Recovered => "recovered",
            Self::Quiet => "quiet",
            Self::Settled => "settled",
            Self::Superseded => "superseded",
            Self::Unwatched => "unwatched",
        }
    }

    pub fn describe(self) -> &'static str {
        match self {
            Self::Recovered => "back to usual",
            Self::Quiet => "the stream went quiet",
            Self::Settled => "it goes on, and has settled as the new usual",
            Self::Superseded => "another shift took over",
            Self::Unwatched => "the stream is no longer watched",
        }
    }
}

/// Which way a stream shifted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    MoreRepetitive,
    LessRepetitive,
    NewContent,
}

impl Kind {
    pub const ALL: [Self; 3] = [Self::MoreRepetitive, Self::LessRepetitive, Self::NewContent];

    pub fn name(self) -> &'static str {
        match self {
            Self::MoreRepetitive => "more_repetitive",
            Self::LessRepetitive => "less_repetitive",
            Self::NewContent => "new_content",
        }
    }
}

/// How loudly a shift notifies.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Severity {
    /// The shift is recurring.
    Info,
    Warning,
}

impl Severity {
    pub const ALL: [Self; 2] = [Self::Info, Self::Warning];

    pub fn name(self) -> &'static str {
        match self {
            Self::Info => "info",
            Self::Warning => "warning",
        }
    }
}

#[cfg(test)]
impl Shift {
    /// One that has notified of `line`, and is still active.
    pub fn of_line(line: &str, time: SystemTime) -> Self {
        let words = match super::line::Line::read(line.as_bytes()) {
            super::line::Line::Message(shape) => shape.words,
            _ => Words::default(),
        };
        Self {
            id: 3,
            kind: Kind::MoreRepetitive,
            start: TimedPosition { time, offset: 4096, line: Some(57) },
            score: 4.5,
            usual: Reading { delta_ratio: 0.0625, novelty: 0.125 },
            present: Reading { delta_ratio: 0.015625, novelty: 0.75 },
            repetition: None,
            tally: None,
            is_data: false,
            name: words,
            words,
            examples: vec![line.to_owned()],
            recurring: false,
            muted: false,
            severity: Some(Severity::Warning),
            notified_line: None,
            end: None,
            pod: None,
        }
    }
}
