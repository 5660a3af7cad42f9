//! A stream's shifts. Times in `f64` are seconds on the detector's steady scale.

use std::collections::BTreeMap;
use std::time::SystemTime;

use serde::{Deserialize, Serialize};

use crate::state::Section;

/// A set of words, as a Bloom filter.
pub type Words = [u128; 2];

/// Where the detector is in the stream.
#[derive(Serialize, Deserialize)]
pub struct Detector {
    pub bytes: u64,
    /// The start of an unfinished line, and where that began.
    pub head: Vec<u8>,
    pub line_start: u64,
    pub window_owner: Option<(u64, u64)>,
    pub loop_score: Option<(f64, f64)>,
    pub unmeasured_since: Option<f64>,
    pub in_past: bool,
}

impl Section for Detector {
    const TAG: &'static str = "detector";
    const VERSION: u32 = 1;
    const IS_MINOR: bool = true;
}

#[derive(Serialize, Deserialize)]
pub struct Shifts {
    /// The setting under which the examples were made.
    pub examples: ExampleMode,
    pub active: Vec<Active>,
    pub ended: Vec<Shift>,
    pub last_id: u64,
    /// By kind.
    pub shifts_total: [u64; 3],
    /// By kind, then severity.
    pub notifications_total: [[u64; 2]; 3],
}

impl Section for Shifts {
    const TAG: &'static str = "shifts";
    const VERSION: u32 = 1;
}

/// By the id of a shift that is a loop, when its lines came.
#[derive(Serialize, Deserialize)]
pub struct Tallies(pub BTreeMap<u64, Tally>);

impl Section for Tallies {
    const TAG: &'static str = "tallies";
    const VERSION: u32 = 1;
    const IS_MINOR: bool = true;
}

#[derive(Serialize, Deserialize)]
pub struct Tally {
    pub counts: Vec<u32>,
    pub step: f64,
    pub latest: SystemTime,
    pub span: f64,
}

#[derive(Serialize, Deserialize)]
pub struct Active {
    pub shift: Shift,
    pub incident: u64,
    pub start: Mark,
    pub author: u16,
    pub gravity: Gravity,
    pub is_announced: bool,
    pub has_windows: bool,
    pub looping: Option<Looping>,
    pub end: Option<End>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub enum Gravity {
    Harmless,
    Flood,
    Fault,
}

#[derive(Serialize, Deserialize)]
pub struct Looping {
    pub lead: Words,
    pub last: Mark,
    pub recent_pause: f64,
    pub longest_pause: f64,
    pub is_proven: bool,
}

#[derive(Serialize, Deserialize)]
pub struct Mark {
    pub time: f64,
    pub byte: u64,
    pub position: TimedPosition,
}

#[derive(Serialize, Deserialize)]
pub struct Shift {
    pub id: u64,
    pub kind: Kind,
    pub start: TimedPosition,
    pub score: f64,
    pub usual: Reading,
    pub present: Reading,
    pub repetition: Option<Repetition>,
    pub is_data: bool,
    /// The words that name it and all its words; `None` if only its examples are known.
    pub words: Option<(Words, Words)>,
    pub examples: Vec<String>,
    pub recurring: bool,
    pub muted: bool,
    pub severity: Option<Severity>,
    pub notified_line: Option<u64>,
    pub end: Option<End>,
}

#[derive(Serialize, Deserialize)]
pub struct Repetition {
    pub topic: Topic,
    pub is_scattered: bool,
    pub lines: u64,
    pub span: f64,
    pub precedent: Precedent,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub enum Topic {
    Plain,
    Visit,
    Warning,
    Error,
    ServerError,
    Encoded,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub enum Precedent {
    Unknown,
    Never,
    Seldom,
    Looped { ago: f64 },
    Usually { per_hour: f64 },
}

/// Shared with format 1.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub enum ExampleMode {
    Off,
    Masked,
    Raw,
}

/// Shared with format 1.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub enum Kind {
    MoreRepetitive,
    LessRepetitive,
    NewContent,
}

/// Shared with format 1.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct TimedPosition {
    pub time: SystemTime,
    pub offset: u64,
    pub line: Option<u64>,
}

/// Shared with format 1.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Reading {
    pub delta_ratio: f64,
    pub novelty: f64,
}

/// Shared with format 1.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub enum Severity {
    Info,
    Warning,
}

/// Shared with format 1.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct End {
    pub at: TimedPosition,
    pub reason: EndReason,
}

/// Shared with format 1, which lacks the last.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub enum EndReason {
    Recovered,
    Quiet,
    Settled,
    Superseded,
    Unwatched,
}
