//! The course of a shift: when it is worth a notification, and when it is over.

use std::time::{Duration, SystemTime};

use serde::{Deserialize, Serialize};

use super::evidence::{Case, Evidence, FULL_RUN, Step};
use super::learner::Learner;
use super::ledger::Signature;
use super::vocabulary::{Layer, Vocabulary};

/// This many calm steps in a row end a shift.
const CALM_STEPS: u64 = 4;
/// A weak shift notifies after this time and this many steps.
const LASTING: (Duration, u64) = (Duration::from_secs(15 * 60), 48);
/// The least number of steps that can make a new usual.
const SETTLING_STEPS: u64 = 64;
/// A weak shift is established after this many steps.
const ESTABLISHING_STEPS: u64 = 16;
const SHORTEST_QUIET: Duration = Duration::from_secs(120);
const LONGEST_QUIET: Duration = Duration::from_secs(86_400);

/// The working state of the active shift.
#[derive(Clone, Serialize, Deserialize)]
pub struct Episode {
    pub signature: Signature,
    /// Whether an earlier shift was like it.
    pub repeat: bool,
    /// Learns what the shift itself is like: to notice another on top of it, and to settle.
    pub learner: Learner,
    steps: u64,
    age: Duration,
    longest_gap: Duration,
    last_step: SystemTime,
    calm_steps: u64,
    /// The byte and the time at which the calm steps began.
    calm_since: (u64, SystemTime),
    peak: f64,
    strong: bool,
}

impl Episode {
    /// Begins with the last `steps` steps of the evidence, the newest of which is `last`.
    pub fn new(
        signature: Signature,
        repeat: bool,
        evidence: &Evidence,
        steps: usize,
        last: &Step,
    ) -> Self {
        let gaps = || evidence.latest().take(steps - 1).map(|step| step.span);
        Self {
            signature,
            repeat,
            learner: Learner::of_shift(evidence, steps),
            steps: steps as u64,
            age: gaps().fold(Duration::ZERO, Duration::saturating_add),
            longest_gap: gaps().max().unwrap_or_default(),
            last_step: last.time,
            calm_steps: 0,
            calm_since: (last.end, last.time),
            peak: 0.0,
            strong: false,
        }
    }

    /// Allows for pauses as long as `gap` before the stream counts as quiet.
    pub fn expect_gap(&mut self, gap: Duration) {
        self.longest_gap = self.longest_gap.max(gap);
    }

    /// Takes the next step, as it compares with the usual and with the shift so far. Returns the
    /// case for another shift, if the latest steps stand out from both.
    pub fn add(
        &mut self,
        step: &Step,
        mut within: Step,
        sensitivity: f64,
        vocabulary: &mut Vocabulary,
    ) -> Option<Case> {
        self.count(step);
        let scores = self.learner.scores(&within.sample, sensitivity);
        within.scores = std::array::from_fn(|signal| scores[signal].min(step.scores[signal] * 1.0));
        self.learner.evidence.push(within);
        let case = self.learner.evidence.strongest();
        if case.score >= 1.0 {
            return Some(case);
        }
        self.learner.learn(vocabulary, Layer::Shift);
        None
    }

    fn count(&mut self, step: &Step) {
        self.age = self.age.saturating_add(step.span);
        self.last_step = step.time;
        self.expect_gap(step.span);
        // Half the threshold, so that a shift near it does not flap. After a strong one, whatever
        // is below the threshold is relief enough.
        if step.score() < (self.peak / 4.0).clamp(0.5, 1.0) {
            if self.calm_steps == 0 {
                self.calm_since = (step.start, step.time);
            }
            self.calm_steps += 1;
        } else {
            self.calm_steps = 0;
            self.steps += 1;
        }
    }

    /// Notes the stream's present score, and says whether it is the highest so far.
    pub fn note(&mut self, score: f64) -> bool {
        self.strong |= score >= 2.5 && self.steps >= FULL_RUN as u64;
        let highest = score > self.peak;
        self.peak = self.peak.max(score);
        highest
    }

    /// Whether people should hear of it: it is strong, or it lasts.
    pub fn matters(&self) -> bool {
        self.strong || (self.calm_steps == 0 && self.has_lasted())
    }

    /// Whether it has been neither strong nor lasting.
    pub fn is_minor(&self) -> bool {
        self.peak < 2.5 && !self.has_lasted()
    }

    fn has_lasted(&self) -> bool {
        self.age >= LASTING.0 && self.steps >= LASTING.1
    }

    /// The byte and the time at which the stream came back to usual, once that is sure.
    pub fn recovery(&self) -> Option<(u64, SystemTime)> {
        (self.calm_steps >= CALM_STEPS).then_some(self.calm_since)
    }

    pub fn has_settled(&self, after: Duration) -> bool {
        self.age >= after && self.steps >= SETTLING_STEPS
    }

    /// Whether it has gone on long enough to count as usual where the clock cannot be waited for.
    pub fn is_established(&self) -> bool {
        self.steps >= if self.strong { SETTLING_STEPS } else { ESTABLISHING_STEPS }
    }

    /// When the stream counts as quiet, unless another step comes first. A slow stream has hours
    /// between its steps, so the wait follows the shift's own pace.
    pub fn quiet_at(&self) -> SystemTime {
        let wait = self.longest_gap.saturating_mul(4).clamp(SHORTEST_QUIET, LONGEST_QUIET);
        self.last_step.checked_add(wait).unwrap_or(self.last_step)
    }
}
