//! A detector's present values and recent history, for metrics and the status page.

use std::time::SystemTime;

use super::shift::{Kind, Severity};

/// A detector's present values.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Status {
    /// How much the windows have learnt, from 0 to 1. Loops are flagged from the first line.
    pub learning: f64,
    /// The latest bytes: a window of them, or all if there are fewer.
    pub window: Option<Window>,
    /// Distance from the usual; 1 is the threshold.
    pub score: f64,
    /// Where the δ ratio of windows usually lies.
    pub usual: Option<Band>,
    /// The kind of the gravest active shift.
    pub active: Option<Kind>,
    /// By kind, whether any shift of it is active.
    pub active_kinds: [bool; 3],
    /// Of the gravest active shift, once it has notified.
    pub severity: Option<Severity>,
    /// The repeats of all active loops together.
    pub loop_repeats: u64,
    /// By kind.
    pub shifts_total: [u64; 3],
    /// By kind, then severity.
    pub notifications_total: [[u64; 2]; 3],
}

/// What was measured in one window.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Window {
    pub delta_ratio: f64,
    pub best_k: u32,
    pub novelty: f64,
}

/// The range that holds the middle 70% of usual values.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Band {
    pub low: f64,
    pub median: f64,
    pub high: f64,
}

/// One point of a stream's history. `low` and `high` are the usual band of the time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Point {
    pub time: SystemTime,
    pub delta_ratio: f32,
    pub novelty: f32,
    pub score: f32,
    pub low: f32,
    pub high: f32,
}
