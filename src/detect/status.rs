//! A detector's present values and recent history, for metrics and the status page.

use std::collections::VecDeque;
use std::time::{Duration, SystemTime};

use serde::{Deserialize, Serialize};

use super::shift::{Kind, Severity};

/// A detector's present values.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Status {
    /// From 0 to 1. Below 1, only floods are flagged.
    pub learning: f64,
    /// The last full window.
    pub window: Option<Window>,
    /// Distance from the usual; 1 is the threshold.
    pub score: f64,
    /// Where the δ ratio of windows usually lies.
    pub usual: Option<Band>,
    pub active: Option<Kind>,
    /// Of the active shift, once it has notified.
    pub severity: Option<Severity>,
    /// By kind.
    pub shifts_total: [u64; 3],
    /// By kind, then severity.
    pub notifications_total: [[u64; 2]; 3],
}

/// What was measured in one window.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Window {
    pub delta_ratio: f64,
    pub best_k: u32,
    pub novelty: f64,
}

/// The range that holds the middle 70% of usual values.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Band {
    pub low: f64,
    pub median: f64,
    pub high: f64,
}

/// One point of a stream's history. `low` and `high` are the usual band of the time.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Point {
    pub time: SystemTime,
    pub delta_ratio: f32,
    pub novelty: f32,
    pub score: f32,
    pub low: f32,
    pub high: f32,
}

/// The latest points, oldest first.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct History {
    points: VecDeque<Point>,
}

impl History {
    const POINTS: usize = 120;
    /// The newest points are never thinned, so that the shape of a shift shows as it happens.
    const DETAILED: usize = 60;
    const SPACING: Duration = Duration::from_secs(60);

    /// Adds a point. On a busy stream older points thin out to one a minute: the highest-scoring.
    pub fn push(&mut self, point: Point) {
        if self.points.len() >= Self::POINTS {
            let older = Self::POINTS - Self::DETAILED;
            let (kept, next) = (self.points[older - 1], self.points[older]);
            let gap = kept.time.duration_since(self.points[older - 2].time);
            // Points that all came at once, as a file's past does, have no minutes to thin by.
            if next.time > kept.time && gap.is_ok_and(|gap| gap < Self::SPACING) {
                if kept.score > next.score.max(1.0) {
                    self.points[older] = Point { time: next.time, ..kept };
                }
                self.points.remove(older - 1);
            } else {
                self.points.pop_front();
            }
        }
        self.points.push_back(point);
    }

    pub fn points(&self) -> Vec<Point> {
        self.points.iter().copied().collect()
    }
}
