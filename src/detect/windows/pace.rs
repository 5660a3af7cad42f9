//! Groups a busy stream's windows into steps, so that it is judged no more often than every few
//! seconds. A hiccup of a tenth of a second is no shift, however many windows it fills.

use std::time::{Duration, SystemTime};

use super::complexity::WINDOW_BYTES;
use super::evidence::Step;
use super::signal::{Scores, WindowSample};
use crate::detect::time::{Moment, elapsed};
use crate::state::records::windows as record;
use crate::state::{Invalid, check_counts};

/// A step holds about this much usual traffic.
const STEP: Duration = Duration::from_secs(2);
/// A step is cut short after this, in case the traffic has dropped.
const LONGEST_STEP: Duration = Duration::from_secs(10);
const REVIEW: Duration = Duration::from_secs(60);

/// The size of a stream's steps, and the step being filled.
#[derive(Clone)]
pub struct Pace {
    windows_per_step: u64,
    means: [WindowSample; 2],
    windows: u64,
    last_step: SystemTime,
    last_review: SystemTime,
    windows_since_review: u64,
    /// The size that the last review found fitting.
    wanted: u64,
}

impl Pace {
    pub fn new(now: SystemTime) -> Self {
        Self {
            windows_per_step: 1,
            means: Default::default(),
            windows: 0,
            last_step: now,
            last_review: now,
            windows_since_review: 0,
            wanted: 1,
        }
    }

    /// Adds the window that ends at byte `end`. Returns the step, unscored, if that completes it.
    /// Both come once for each layer of the vocabulary.
    pub fn add(&mut self, samples: [WindowSample; 2], end: u64, now: Moment) -> Option<[Step; 2]> {
        self.windows += 1;
        self.windows_since_review += 1;
        for (mean, sample) in self.means.iter_mut().zip(&samples) {
            mean.average_in(sample, self.windows);
        }
        let span = elapsed(self.last_step, now.steady);
        if self.windows < self.windows_per_step && span < LONGEST_STEP {
            return None;
        }
        self.last_step = now.steady;
        let bytes = std::mem::take(&mut self.windows).saturating_mul(WINDOW_BYTES as u64);
        let start = end.saturating_sub(bytes);
        Some(self.means.map(|sample| Step {
            sample,
            scores: Scores::default(),
            start,
            end,
            time: now,
            span,
        }))
    }

    /// Once a minute, moves the size of a step towards the traffic. It grows only after two busy
    /// and `calm` minutes, and at most doubles, so a burst is judged in ordinary steps.
    pub fn review(&mut self, now: SystemTime, calm: bool) {
        let period = now.duration_since(self.last_review).ok();
        if period.is_some_and(|period| period < REVIEW) {
            return;
        }
        if let Some(period) = period.filter(|_| calm) {
            let wanted = self.windows_since_review as f64 * STEP.div_duration_f64(period);
            let twice_wanted =
                std::mem::replace(&mut self.wanted, wanted as u64).min(wanted as u64);
            self.windows_per_step =
                twice_wanted.min(self.windows_per_step.saturating_mul(2)).max(1);
        }
        (self.last_review, self.windows_since_review) = (now, 0);
    }

    /// Drops the windows of the step being filled.
    pub fn discard(&mut self) {
        self.windows = 0;
    }
}

impl Pace {
    pub fn to_record(&self) -> record::Pace {
        let Self {
            windows_per_step,
            means,
            windows,
            last_step,
            last_review,
            windows_since_review,
            wanted,
        } = *self;
        let means = means.map(WindowSample::to_record);
        record::Pace {
            windows_per_step,
            means,
            windows,
            last_step,
            last_review,
            windows_since_review,
            wanted,
        }
    }

    pub fn from_record(saved: record::Pace) -> Result<Self, Invalid> {
        let record::Pace {
            windows_per_step,
            means,
            windows,
            last_step,
            last_review,
            windows_since_review,
            wanted,
        } = saved;
        check_counts([windows, windows_since_review])?;
        let means = [WindowSample::from_record(&means[0])?, WindowSample::from_record(&means[1])?];
        Ok(Self {
            windows_per_step,
            means,
            windows,
            last_step,
            last_review,
            windows_since_review,
            wanted,
        })
    }
}
