//! Learns what a stream is like, a few steps behind, and scores the latest steps against that.

use super::baseline::Baseline;
use super::complexity::WINDOW_BYTES;
use super::evidence::{Evidence, FULL_RUN, Step};
use super::signal::{Measure, Scores, Signal, WindowSample};
use super::vocabulary::{Layer, Vocabulary};
use crate::detect::time::Seconds;
use crate::state::records::windows as record;
use crate::state::{Invalid, check_counts, check_numbers};

/// Volatility fades over this many steps, and multiplies thresholds by at most this.
const VOLATILITY_STEPS: f64 = 512.0;
const MAX_VOLATILITY: f64 = 3.0;
/// Warm-up: the windows know a stream's usual after this many bytes.
pub const LEARNING_BYTES: u64 = 256 << 10;
const LEARNING_STEPS: u64 = LEARNING_BYTES / WINDOW_BYTES as u64;

/// A baseline, and the steps on their way into it.
#[derive(Clone, Default)]
pub struct Learner {
    pub baseline: Baseline,
    pub evidence: Evidence,
    steps: u64,
    /// `steps` when the vocabulary's generation began.
    generation: u64,
    /// A fading count of the stream's harmless shifts.
    volatility: f64,
}

impl Learner {
    /// Starts from the last `steps` steps of `evidence`, which have shown a shift. `within` is the
    /// latest of them as it compares with the shift's own vocabulary.
    pub fn of_shift(evidence: &Evidence, steps: usize, within: &Step) -> Self {
        let mut baseline = Baseline::default();
        // The oldest is likely to be part usual.
        for step in evidence.latest().take(steps - 1).skip(1) {
            baseline.add(&step.sample, &Measure::INTRINSIC, step.span);
        }
        baseline.add(&within.sample, &Measure::ALL, within.span);
        let steps = LEARNING_STEPS;
        Self { baseline, evidence: Evidence::default(), steps, generation: steps, volatility: 0.0 }
    }

    pub fn steps(&self) -> u64 {
        self.steps
    }

    /// From 0 to 1.
    pub fn progress(&self) -> f64 {
        (self.steps as f64 / LEARNING_STEPS as f64).min(1.0)
    }

    /// A change to something extreme always counts in full. Others count for nothing while the
    /// usual is not yet known, and for less in a stream that keeps changing.
    pub fn scores(&self, sample: &WindowSample, sensitivity: f64) -> Scores {
        let scores = self.baseline.scores(sample);
        let trust = if self.steps < LEARNING_STEPS {
            0.0
        } else {
            1.0 / self.volatility.clamp(1.0, MAX_VOLATILITY)
        };
        Signal::ALL.map(|signal| {
            scores[signal as usize]
                * sensitivity
                * if signal.is_extreme(sample) { 1.0 } else { trust }
        })
    }

    /// Each harmless shift raises the thresholds for a while.
    pub fn note_harmless_shift(&mut self) {
        self.volatility += 1.0;
    }

    pub fn is_suspicious(&self) -> bool {
        self.evidence.latest().next().is_some_and(|step| step.score() >= 1.0)
    }

    /// Learns from the steps that are too old to turn out to be the start of a shift. A young
    /// learner cannot afford to wait that long, unless its latest step is suspect.
    pub fn learn(&mut self, vocabulary: &mut Vocabulary, layer: Layer) {
        self.steps += 1;
        self.volatility *= 1.0 - 1.0 / VOLATILITY_STEPS;
        let patience = (self.steps / LEARNING_STEPS).clamp(1, FULL_RUN as u64);
        let delay = match self.steps {
            1 => 0,
            _ if self.is_suspicious() => FULL_RUN as u64 + 2,
            _ => patience,
        };
        while let Some(old) = self.evidence.release(delay as usize) {
            self.admit(&old);
        }
        if delay == 0 {
            vocabulary.accept(layer);
        } else if self.steps >= self.generation + delay {
            vocabulary.advance(layer);
            self.generation = self.steps;
        }
    }

    /// Drops the latest steps without learning from them.
    pub fn restart(&mut self) {
        self.evidence = Evidence::default();
        self.generation = self.steps;
    }

    /// Makes what `shift` has learnt the usual.
    pub fn adopt(&mut self, shift: &Self) {
        self.baseline.replace(&shift.baseline);
        self.steps = self.steps.max(shift.steps);
    }

    fn admit(&mut self, step: &Step) {
        // All of a stream's first window is new, which says nothing of later ones.
        let measures: &[Measure] =
            if self.baseline.is_empty() { &Measure::INTRINSIC } else { &Measure::ALL };
        self.baseline.add(&step.sample, measures, step.span);
    }
}

impl Learner {
    pub fn to_record(&self) -> record::Learner {
        let Self { baseline, evidence, steps, generation, volatility } = self;
        record::Learner {
            baseline: baseline.to_record(),
            evidence: evidence.to_record(),
            steps: *steps,
            generation: *generation,
            volatility: *volatility,
        }
    }

    pub fn from_record(saved: record::Learner, lead: Seconds) -> Result<Self, Invalid> {
        let record::Learner { baseline, evidence, steps, generation, volatility } = saved;
        check_counts([steps, generation])?;
        check_numbers([volatility])?;
        Ok(Self {
            baseline: Baseline::from_record(baseline)?,
            evidence: Evidence::from_record(evidence, lead)?,
            steps,
            generation,
            volatility,
        })
    }
}
