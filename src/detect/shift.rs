//! A shift, as people are told of it.

use std::time::SystemTime;

use serde::{Deserialize, Serialize};

/// Something that has just happened to a shift.
#[derive(Clone, Debug, PartialEq)]
pub struct Event {
    pub change: Change,
    pub shift: Shift,
}

/// Every shift gives `Shift`, then at most one `Notify`, then `Recovery`.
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
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Shift {
    /// Counts from 1 in each stream.
    pub id: u64,
    pub kind: Kind,
    /// Where it began, which is some windows before it was confirmed.
    pub start: Position,
    /// The highest score so far; 1 is the threshold.
    pub score: f64,
    pub usual: Reading,
    /// The values at the highest score.
    pub present: Reading,
    /// Up to three lines, masked, made printable and cut. Markup is not escaped.
    pub examples: Vec<String>,
    /// Whether several earlier days had a shift like it.
    pub recurring: bool,
    /// Set once it has notified.
    pub severity: Option<Severity>,
    pub end: Option<End>,
}

impl Shift {
    /// Says what changed, in one sentence that holds no text of the log.
    pub fn summary(&self) -> String {
        let (usual, present) = (self.usual, self.present);
        let delta =
            format!("δ per byte is {:.4} (usually {:.4})", present.delta_ratio, usual.delta_ratio);
        let novelty = format!(
            "{:.0}% of the text is new (usually {:.0}%)",
            present.novelty * 100.0,
            usual.novelty * 100.0
        );
        match self.kind {
            // Counters and ids can keep δ up while the words around them repeat.
            Kind::MoreRepetitive if present.delta_ratio >= usual.delta_ratio => {
                format!("One message repeats with changing numbers: {novelty}, and {delta}.")
            }
            Kind::MoreRepetitive if present.novelty > 0.5 => format!(
                "More repetitive and mostly new, like a crash loop or another program: \
                 {delta}, and {novelty}."
            ),
            Kind::MoreRepetitive => {
                format!("More repetitive, like a stuck line or a loop: {delta}, and {novelty}.")
            }
            Kind::LessRepetitive => {
                format!("Less repetitive, like encoded or binary data: {delta}, and {novelty}.")
            }
            Kind::NewContent => format!("Different content: {novelty}, and {delta}."),
        }
    }
}

/// A moment of a stream, and its place in the file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Position {
    pub time: SystemTime,
    pub offset: u64,
    pub line: Option<u64>,
}

/// The two values by which a shift is explained.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Reading {
    pub delta_ratio: f64,
    pub novelty: f64,
}

/// Where and why a shift ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct End {
    pub at: Position,
    pub reason: EndReason,
}

/// Why a shift ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum EndReason {
    Recovered,
    Quiet,
    Settled,
    Superseded,
}

impl EndReason {
    pub fn name(self) -> &'static str {
        match self {
            Self::Recovered => "recovered",
            Self::Quiet => "quiet",
            Self::Settled => "settled",
            Self::Superseded => "superseded",
        }
    }

    pub fn describe(self) -> &'static str {
        match self {
            Self::Recovered => "back to usual",
            Self::Quiet => "the stream went quiet",
            Self::Settled => "it lasted, and is the new usual",
            Self::Superseded => "another shift took over",
        }
    }
}

/// Which way a stream shifted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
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
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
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
