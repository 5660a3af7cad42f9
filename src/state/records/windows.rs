//! What has been learnt from a stream's windows. Format 1 shares every type below [`Analyser`].

use std::time::{Duration, SystemTime};

use serde::{Deserialize, Serialize};

use super::shifts::Kind;
use crate::state::Section;

const MEASURES: usize = 5;
const SIGNALS: usize = 6;
const KINDS: usize = 3;
const MARKS: usize = 16;
const WAYS: usize = 4;

pub type Bands = [Band; MEASURES];
pub type Scores = [f64; SIGNALS];

#[derive(Serialize, Deserialize)]
pub struct Windows {
    /// The latest bytes, of which those before `filled` are the window being filled.
    pub ring: Vec<u8>,
    pub filled: usize,
    pub analyser: Option<Analyser>,
    pub latest: Option<Window>,
}

impl Section for Windows {
    const TAG: &'static str = "windows";
    const VERSION: u32 = 1;
}

/// Oldest first.
#[derive(Serialize, Deserialize)]
pub struct History(pub Vec<Point>);

impl Section for History {
    const TAG: &'static str = "history";
    const VERSION: u32 = 1;
    const IS_MINOR: bool = true;
}

#[derive(Serialize, Deserialize)]
pub struct Analyser {
    pub vocabulary: Vocabulary,
    pub usual: Learner,
    pub pace: Pace,
    pub past_shifts: PastShifts,
    pub episode: Option<Episode>,
    /// Of the episode.
    pub may_notify: bool,
    /// The time and the step of the vocabulary's last fading.
    pub faded: (SystemTime, u64),
    /// The last step of a shift that ended in quiet, until usual traffic follows it.
    pub paused: Option<SystemTime>,
    pub score: f64,
    /// How far the steady times of the steps are ahead of the true ones, in seconds.
    pub lead: f64,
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
    pub volatility: f64,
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
    pub sample: WindowSample,
    pub scores: Scores,
    /// In bytes since the stream began.
    pub start: u64,
    pub end: u64,
    /// When it was complete, and how long that was after the step before.
    pub time: SystemTime,
    pub span: Duration,
}

#[derive(Serialize, Deserialize)]
pub struct WindowSample {
    pub values: [f64; MEASURES],
    pub variety: f64,
}

#[derive(Serialize, Deserialize)]
pub struct Pace {
    pub windows_per_step: u64,
    pub means: [WindowSample; 2],
    pub windows: u64,
    pub last_step: SystemTime,
    pub last_review: SystemTime,
    pub windows_since_review: u64,
    /// The size that the last review found fitting.
    pub wanted: u64,
}

#[derive(Serialize, Deserialize)]
pub struct PastShifts {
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
    pub familiarity: Familiarity,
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
pub struct Familiarity {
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
pub struct Point {
    pub time: SystemTime,
    pub delta_ratio: f32,
    pub novelty: f32,
    pub score: f32,
    pub low: f32,
    pub high: f32,
}
