//! The last few steps of a stream, and whether together they show a shift.

use std::collections::VecDeque;
use std::time::Duration;

use super::baseline::Baseline;
use super::signal::{Scores, Signal, WindowSample, pool};
use crate::detect::time::{Moment, Seconds};
use crate::state::records::windows as record;
use crate::state::{Invalid, check_numbers, ensure};

/// A score of 1 must hold for this many steps. Higher ones need fewer.
pub const FULL_RUN: usize = 6;
const SHORTEST_RUN: usize = 3;
/// Added to scores in a geometric mean, so that one usual step does not make it zero.
const CUSHION: f64 = 0.3;
const KEPT: usize = FULL_RUN + 2;

/// The windows that are judged as one: a single window, unless the stream is busy.
#[derive(Clone, Copy, Debug)]
pub struct Step {
    pub sample: WindowSample,
    pub scores: Scores,
    /// In bytes since the stream began.
    pub start: u64,
    pub end: u64,
    /// When it was complete, and how long that was after the step before.
    pub time: Moment,
    pub span: Duration,
}

impl Step {
    pub fn score(&self) -> f64 {
        pool(self.scores)
    }
}

/// A possible shift: the signal that leads over the last `steps` steps, and their score.
#[derive(Clone, Copy, Debug)]
pub struct Candidate {
    pub score: f64,
    pub signal: Signal,
    pub steps: usize,
}

/// The latest steps, oldest first.
#[derive(Clone, Default)]
pub struct Evidence {
    steps: VecDeque<Step>,
    /// How many of the latest have not been released to the baseline.
    held: usize,
}

impl Evidence {
    pub fn push(&mut self, step: Step) {
        if self.steps.len() >= KEPT {
            self.steps.pop_front();
        }
        self.steps.push_back(step);
        self.held = (self.held + 1).min(self.steps.len());
    }

    /// Gives out the oldest held step, if more than `hold` are held or it is about to be lost.
    pub fn release(&mut self, hold: usize) -> Option<Step> {
        if self.held <= hold.min(KEPT - 1) {
            return None;
        }
        self.held -= 1;
        self.latest().nth(self.held).copied()
    }

    /// Keeps the held steps as evidence, but never gives them out.
    pub fn withhold(&mut self) {
        self.held = 0;
    }

    /// The steps, newest first.
    pub fn latest(&self) -> impl Iterator<Item = &Step> {
        self.steps.iter().rev()
    }

    /// The mean of the last `steps` samples.
    pub fn mean(&self, steps: usize) -> WindowSample {
        let mut mean = WindowSample::default();
        for (count, step) in (1..).zip(self.latest().take(steps)) {
            mean.average_in(&step.sample, count);
        }
        mean
    }

    /// Finds the run that scores highest, and the signal that leads in it.
    ///
    /// A run scores the geometric mean of its steps, so that one wild window cannot carry it.
    pub fn strongest(&self) -> Candidate {
        let mut best = Candidate { score: 0.0, signal: Signal::DeltaFalls, steps: SHORTEST_RUN };
        let Some(latest) = self.steps.back() else {
            return best;
        };
        let mut sums = Scores::default();
        for (steps, step) in (1..=FULL_RUN).zip(self.latest()) {
            for (sum, score) in sums.iter_mut().zip(step.scores) {
                *sum += libm::log1p(score / CUSHION);
            }
            let means = sums.map(|sum| libm::expm1(sum / steps as f64) * CUSHION);
            let score = pool(means) * steps as f64 / FULL_RUN as f64;
            // The latest window will explain the shift, so it must be typical of the run. If it is
            // far higher, something else has only just begun.
            let typical = (pool(means) / 4.0..pool(means) * 2.5).contains(&latest.score());
            if steps >= SHORTEST_RUN && score > best.score && typical {
                let by_mean =
                    |a: &Signal, b: &Signal| means[*a as usize].total_cmp(&means[*b as usize]);
                let signal = Signal::ALL.into_iter().max_by(by_mean).unwrap_or(best.signal);
                best = Candidate { score, signal, steps };
            }
        }
        best
    }

    /// Where and when the change of `candidate` began, and how many steps it has lasted.
    ///
    /// A step that the change fills only in part has moved about that part of the way.
    pub fn onset(&self, candidate: Candidate, baseline: &Baseline) -> Option<(u64, Moment, usize)> {
        let measure = candidate.signal.measure();
        let usual = baseline.band(measure).median;
        let full = self.mean(candidate.steps.saturating_sub(1).max(1))[measure] - usual;
        let mut onset = None;
        for (steps, step) in (1..).zip(self.latest()) {
            let part = ((step.sample[measure] - usual) / full).clamp(0.0, 1.0);
            let unusual = step.scores[candidate.signal as usize] > 0.0;
            if steps >= candidate.steps && !(unusual && part > 0.2) && onset.is_some() {
                break;
            }
            let bytes = step.end.saturating_sub(step.start) as f64 * part;
            onset = Some((step.end.saturating_sub(bytes as u64), step.time, steps));
            if steps >= candidate.steps && part < 0.7 {
                break;
            }
        }
        onset
    }
}

impl Evidence {
    pub fn to_record(&self) -> record::Evidence {
        let step = |&Step { sample, scores, start, end, time, span }| record::Step {
            sample: sample.to_record(),
            scores,
            start,
            end,
            time: time.steady,
            span,
        };
        record::Evidence { steps: self.steps.iter().map(step).collect(), held: self.held }
    }

    pub fn from_record(saved: record::Evidence, lead: Seconds) -> Result<Self, Invalid> {
        ensure(
            saved.held <= saved.steps.len() && saved.steps.len() <= KEPT,
            "it has too many steps",
        )?;
        let step = |record::Step { sample, scores, start, end, time, span }| {
            check_numbers(scores)?;
            let (sample, time) =
                (WindowSample::from_record(&sample)?, Moment::with_lead(time, lead)?);
            Ok(Step { sample, scores, start, end, time, span })
        };
        let steps = saved.steps.into_iter().map(step).collect::<Result<_, Invalid>>()?;
        Ok(Self { steps, held: saved.held })
    }
}
