//! The detector in format 1. Only the layout is checked here, not the values or the lengths.

use std::time::{Duration, SystemTime};

use serde::{Deserialize, Serialize};

const MEASURES: usize = 5;
const SIGNALS: usize = 6;
const KINDS: usize = 3;
const MARKS: usize = 16;
const WAYS: usize = 4;

pub type Bands = [Band; MEASURES];
pub type Scores = [f64; SIGNALS];

#[derive(Serialize, Deserialize)]
pub struct Detector {
    pub settings: Settings,
    pub bytes: u64,
    /// The window being filled.
    pub partial: Vec<u8>,
    /// Made with the first full window, so that an idle stream costs next to nothing.
    pub judge: Option<Box<Judge>>,
    pub record: Record,
    /// Whether the latest bytes came from the stream's past.
    pub in_past: bool,
}

#[derive(Serialize, Deserialize)]
pub struct Settings {
    /// Multiplies every score: at 2, changes half as large are flagged.
    pub sensitivity: f64,
    /// A change that lasts this long becomes the new usual.
    pub settle: Duration,
    /// How much of its example lines a shift shows.
    pub examples: ExampleMode,
    /// Example lines are cut to this many characters.
    pub example_length: usize,
}

#[derive(Serialize, Deserialize)]
pub enum ExampleMode {
    /// No example lines
    Off,
    /// With addresses, numbers and token-like strings hidden
    Masked,
    /// As they were written
    Raw,
}

#[derive(Serialize, Deserialize)]
pub struct Judge {
    pub vocabulary: Vocabulary,
    pub usual: Learner,
    pub pace: Pace,
    pub ledger: Ledger,
    pub episode: Option<Episode>,
    /// The time and the step of the vocabulary's last fading.
    pub faded: (SystemTime, u64),
    /// The last step of a shift that ended in quiet, until usual traffic follows it.
    pub paused: Option<SystemTime>,
    pub window: Option<Window>,
    pub score: f64,
    pub history: History,
}

#[derive(Serialize, Deserialize)]
pub struct Vocabulary {
    /// 2,560 of them, in a valid file.
    pub buckets: Vec<Bucket>,
}

#[derive(Serialize, Deserialize)]
pub struct Bucket {
    pub tags: [u16; WAYS],
    pub usual: [u8; WAYS],
    pub with_shift: [u8; WAYS],
    pub older: [u8; WAYS],
    pub newer: [u8; WAYS],
}

#[derive(Serialize, Deserialize)]
pub struct Learner {
    pub baseline: Baseline,
    pub evidence: Evidence,
    pub steps: u64,
    /// `steps` when the vocabulary's generation began.
    pub generation: u64,
    /// A fading count of the stream's harmless shifts.
    pub unrest: f64,
}

#[derive(Serialize, Deserialize)]
pub struct Baseline {
    /// Of 128 bins each, in a valid file.
    pub histograms: [Vec<f32>; MEASURES],
    pub bands: Bands,
    pub alternatives: Vec<Alternative>,
    pub samples: u64,
}

#[derive(Serialize, Deserialize)]
pub struct Alternative {
    pub bands: Bands,
    pub age: Duration,
}

#[derive(Serialize, Deserialize)]
pub struct Band {
    pub low: f64,
    pub median: f64,
    pub high: f64,
}

#[derive(Serialize, Deserialize)]
pub struct Evidence {
    pub steps: Vec<Step>,
    /// How many of the latest have not been released to the baseline.
    pub held: usize,
}

#[derive(Serialize, Deserialize)]
pub struct Step {
    pub sample: Sample,
    pub scores: Scores,
    /// In bytes since the stream began.
    pub start: u64,
    pub end: u64,
    /// When it was complete, and how long that was after the step before.
    pub time: SystemTime,
    pub span: Duration,
}

#[derive(Serialize, Deserialize)]
pub struct Sample {
    pub values: [f64; MEASURES],
    pub variety: f64,
}

#[derive(Serialize, Deserialize)]
pub struct Pace {
    pub windows_per_step: u64,
    pub means: [Sample; 2],
    pub windows: u64,
    pub last_step: SystemTime,
    pub last_review: SystemTime,
    pub windows_since_review: u64,
    /// The size that the last review found fitting.
    pub wanted: u64,
}

#[derive(Serialize, Deserialize)]
pub struct Ledger {
    pub entries: Vec<Entry>,
    /// By kind, when a weak shift last notified.
    pub weak_notices: [Option<SystemTime>; KINDS],
}

#[derive(Serialize, Deserialize)]
pub struct Entry {
    pub signature: Signature,
    /// The first shift of each of the latest days, oldest first.
    pub days: Vec<SystemTime>,
}

#[derive(Serialize, Deserialize)]
pub struct Signature {
    pub kind: Kind,
    pub delta_ratio: f64,
    pub marks: [Option<u16>; MARKS],
}

#[derive(Serialize, Deserialize)]
pub struct Episode {
    pub signature: Signature,
    pub precedent: Precedent,
    pub notified: bool,
    /// Learns what the shift itself is like: to notice another on top of it, and to settle.
    pub learner: Learner,
    pub steps: u64,
    pub age: Duration,
    pub longest_gap: Duration,
    pub last_step: SystemTime,
    pub calm_steps: u64,
    /// The byte and the time at which the calm steps began.
    pub calm_since: (u64, SystemTime),
    pub peak: f64,
    pub strong: bool,
}

#[derive(Serialize, Deserialize)]
pub struct Precedent {
    pub seen_before: bool,
    pub recurring: bool,
}

#[derive(Serialize, Deserialize)]
pub struct Window {
    pub delta_ratio: f64,
    pub best_k: u32,
    pub novelty: f64,
}

#[derive(Serialize, Deserialize)]
pub struct History {
    pub points: Vec<Point>,
}

#[derive(Serialize, Deserialize)]
pub struct Point {
    pub time: SystemTime,
    pub delta_ratio: f32,
    pub novelty: f32,
    pub score: f32,
    pub low: f32,
    pub high: f32,
}

#[derive(Serialize, Deserialize)]
pub struct Record {
    pub shifts: Vec<Shift>,
    pub shifts_total: [u64; 3],
    pub notifications_total: [[u64; 2]; 3],
}

#[derive(Serialize, Deserialize)]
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

#[derive(Serialize, Deserialize)]
pub enum Kind {
    MoreRepetitive,
    LessRepetitive,
    NewContent,
}

#[derive(Serialize, Deserialize)]
pub struct Position {
    pub time: SystemTime,
    pub offset: u64,
    pub line: Option<u64>,
}

#[derive(Serialize, Deserialize)]
pub struct Reading {
    pub delta_ratio: f64,
    pub novelty: f64,
}

#[derive(Serialize, Deserialize)]
pub enum Severity {
    /// The shift is recurring.
    Info,
    Warning,
}

#[derive(Serialize, Deserialize)]
pub struct End {
    pub at: Position,
    pub reason: EndReason,
}

#[derive(Serialize, Deserialize)]
pub enum EndReason {
    Recovered,
    Quiet,
    Settled,
    Superseded,
}
