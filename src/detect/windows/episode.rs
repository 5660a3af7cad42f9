//! The course of a shift: when it is worth a notification, and when it is over.

use std::time::{Duration, SystemTime};

use super::baseline::Baseline;
use super::evidence::{Candidate, Evidence, Step};
use super::learner::Learner;
use super::past_shifts::{Familiarity, Signature};
use super::signal::{Measure, WindowSample};
use super::vocabulary::{Layer, Vocabulary};
use crate::detect::shift::Kind;
use crate::detect::time::{Moment, Seconds};
use crate::state::records::windows as record;
use crate::state::{Invalid, check_counts, check_numbers, check_time};

/// This many calm steps in a row end a shift.
const CALM_STEPS: u64 = 4;
/// Another shift takes over at this score: above 1, as a young baseline is a narrow one.
const SUPERSEDING_SCORE: f64 = 1.3;
/// A shift is strong if this many steps are, on average.
const STRONG_STEPS: usize = 5;
/// A weak shift notifies after this time and this many steps.
const LASTING: (Duration, u64) = (Duration::from_secs(15 * 60), 48);
/// The least number of steps that can make a new usual.
const SETTLING_STEPS: u64 = 64;
/// A weak shift is established after this many steps.
const ESTABLISHING_STEPS: u64 = 16;
const SHORTEST_QUIET: Duration = Duration::from_secs(120);
const LONGEST_QUIET: Duration = Duration::from_secs(86_400);

/// How far `present` is from the usual by the standard of any log; 1 is strong. A score will not do
/// for that, because a steady log gives a high one to a harmless change.
pub fn strength(kind: Kind, present: &WindowSample, usual: &Baseline) -> f64 {
    let fall = libm::log2(usual.band(Measure::Long).low / present[Measure::Long]);
    let rise =
        libm::log(present[Measure::Delta] / usual.band(Measure::Delta).high) / libm::log(1.5);
    let gain = |measure| present[measure] - usual.band(measure).high;
    match kind {
        Kind::MoreRepetitive => fall.max(gain(Measure::Surplus) / 0.55),
        Kind::LessRepetitive => rise.max(gain(Measure::Surplus) / 0.55),
        Kind::NewContent => fall.max(gain(Measure::Novelty) / 0.7),
    }
}

/// The working state of the active shift.
#[derive(Clone)]
pub struct Episode {
    pub signature: Signature,
    pub familiarity: Familiarity,
    /// It is of a sort that anyone would want to hear of.
    pub may_notify: bool,
    /// It has been strong enough, or long enough, to notify.
    pub is_notable: bool,
    /// Learns what the shift itself is like: to notice another on top of it, and to settle.
    pub learner: Learner,
    steps: u64,
    age: Duration,
    longest_gap: Duration,
    last_step: SystemTime,
    calm_steps: u64,
    /// The byte and the time at which the calm steps began.
    calm_since: (u64, Moment),
    peak: f64,
    strong: bool,
}

impl Episode {
    /// Begins with the last `steps` steps of the evidence, the newest of which is `last` as
    /// it compares with the shift's own vocabulary.
    pub fn new(
        signature: Signature,
        familiarity: Familiarity,
        evidence: &Evidence,
        steps: usize,
        last: &Step,
    ) -> Self {
        let gaps = || evidence.latest().take(steps - 1).map(|step| step.span);
        Self {
            signature,
            familiarity,
            may_notify: true,
            is_notable: false,
            learner: Learner::of_shift(evidence, steps, last),
            steps: steps as u64,
            age: gaps().fold(Duration::ZERO, Duration::saturating_add),
            longest_gap: gaps().max().unwrap_or_default(),
            last_step: last.time.steady,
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

    /// Takes the next step, as it compares with the usual and with the shift so far. Returns a
    /// candidate for another shift, if the latest steps stand out from both.
    pub fn add(
        &mut self,
        step: &Step,
        mut within: Step,
        sensitivity: f64,
        vocabulary: &mut Vocabulary,
    ) -> Option<Candidate> {
        self.count(step);
        let scores = self.learner.scores(&within.sample, sensitivity);
        within.scores = std::array::from_fn(|signal| scores[signal].min(step.scores[signal]));
        self.learner.evidence.push(within);
        let candidate = self.learner.evidence.strongest();
        if candidate.score >= SUPERSEDING_SCORE {
            return Some(candidate);
        }
        self.learner.learn(vocabulary, Layer::Shift);
        None
    }

    fn count(&mut self, step: &Step) {
        self.age = self.age.saturating_add(step.span);
        self.last_step = step.time.steady;
        self.expect_gap(step.span);
        // A step is calm below half the threshold, so that a shift near it does not flap. After a
        // strong shift, any step below the threshold is calm.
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

    pub fn note(&mut self, score: f64) {
        self.peak = self.peak.max(score);
    }

    /// Marks the shift as strong if its latest steps are.
    pub fn weigh(&mut self, usual: &Learner, sensitivity: f64) {
        self.strong |= self.steps >= STRONG_STEPS as u64
            && strength(self.signature.kind, &usual.evidence.mean(STRONG_STEPS), &usual.baseline)
                * sensitivity
                >= 1.0;
    }

    pub fn is_strong(&self) -> bool {
        self.strong
    }

    /// Whether it is only different content: neither a strong flood nor strong noise.
    pub fn is_harmless(&self) -> bool {
        !self.strong || self.signature.kind == Kind::NewContent || !self.may_notify
    }

    /// Whether it may count as usual when another shift begins on top of it.
    pub fn is_background(&self) -> bool {
        self.is_harmless() && self.is_established()
    }

    pub fn is_calm(&self) -> bool {
        self.calm_steps > 0
    }

    pub fn has_lasted(&self) -> bool {
        self.age >= LASTING.0 && self.steps >= LASTING.1
    }

    /// The byte and the time at which the stream came back to usual, once that is sure.
    pub fn recovery(&self) -> Option<(u64, Moment)> {
        (self.calm_steps >= CALM_STEPS).then_some(self.calm_since)
    }

    pub fn has_settled(&self, after: Duration) -> bool {
        self.age >= after && self.steps >= SETTLING_STEPS
    }

    /// Whether it has had enough steps to count as usual, however little time they took.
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

impl Episode {
    pub fn to_record(&self) -> record::Episode {
        let Familiarity { seen_before, recurring } = self.familiarity;
        record::Episode {
            signature: self.signature.to_record(),
            familiarity: record::Familiarity { seen_before, recurring },
            notified: self.is_notable,
            learner: self.learner.to_record(),
            steps: self.steps,
            age: self.age,
            longest_gap: self.longest_gap,
            last_step: self.last_step,
            calm_steps: self.calm_steps,
            calm_since: (self.calm_since.0, self.calm_since.1.steady),
            peak: self.peak,
            strong: self.strong,
        }
    }

    pub fn from_record(
        saved: record::Episode,
        may_notify: bool,
        lead: Seconds,
    ) -> Result<Self, Invalid> {
        check_counts([saved.steps, saved.calm_steps])?;
        check_numbers([saved.peak])?;
        let record::Familiarity { seen_before, recurring } = saved.familiarity;
        Ok(Self {
            signature: Signature::from_record(saved.signature),
            familiarity: Familiarity { seen_before, recurring },
            may_notify,
            is_notable: saved.notified,
            learner: Learner::from_record(saved.learner, lead)?,
            steps: saved.steps,
            age: saved.age,
            longest_gap: saved.longest_gap,
            last_step: check_time(saved.last_step)?,
            calm_steps: saved.calm_steps,
            calm_since: (saved.calm_since.0, Moment::with_lead(saved.calm_since.1, lead)?),
            peak: saved.peak,
            strong: saved.strong,
        })
    }
}
