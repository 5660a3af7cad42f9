//! Decides, window by window, what is usual and when a shift begins and ends.

use std::time::{Duration, SystemTime};

use super::complexity::Complexity;
use super::episode::{Episode, strength};
use super::evidence::{Candidate, Step};
use super::explain::explain;
use super::learner::Learner;
use super::pace::Pace;
use super::past_shifts::PastShifts;
use super::signal::{FLOOD_LONG_RATIO, Measure, WindowSample};
use super::vocabulary::{Layer, Vocabulary, tally};
use super::wording;
use crate::detect::shift::{EndReason, Kind, Reading};
use crate::detect::status::{Band, Window};
use crate::detect::time::{Moment, elapsed};
use crate::state::records::windows as record;
use crate::state::{Invalid, check_counts, check_numbers};

/// The vocabulary fades once both this time and this many steps have passed.
const FADING: (Duration, u64) = (Duration::from_secs(86_400), 256);
/// A shift that comes this soon after one that ended in quiet expects such pauses.
const LONGEST_PAUSE: Duration = Duration::from_secs(3600);

/// What a window has shown.
pub enum Finding {
    Began(Beginning),
    Continued { score: f64, present: Reading, is_notable: bool, is_flood: bool },
    Ended { reason: EndReason, byte: u64, time: Moment },
}

pub struct Beginning {
    pub kind: Kind,
    pub is_data: bool,
    pub examples: Vec<Vec<u8>>,
    /// Since the stream began.
    pub byte: u64,
    pub time: Moment,
    pub score: f64,
    pub present: Reading,
    pub is_recurring: bool,
}

/// What the rest of the detector knows as a window is judged.
#[derive(Clone, Copy)]
pub struct Conditions {
    pub sensitivity: f64,
    /// When the active change becomes the usual; `None` for one that must not.
    pub settle: Option<Duration>,
    /// Much of the window is a fault's lines, so nothing is learnt from it.
    pub is_faulty: bool,
    pub is_past: bool,
}

/// What has been learnt from a stream's windows, and the change that is going on, if any.
#[derive(Clone)]
pub struct Analyser {
    vocabulary: Vocabulary,
    usual: Learner,
    pace: Pace,
    past_shifts: PastShifts,
    episode: Option<Episode>,
    /// The time and the step of the vocabulary's last fading.
    faded: (SystemTime, u64),
    /// The last step of a shift that ended in quiet, until usual traffic follows it.
    paused: Option<SystemTime>,
    score: f64,
}

impl Analyser {
    pub fn new(now: SystemTime) -> Self {
        Self {
            vocabulary: Vocabulary::default(),
            usual: Learner::default(),
            pace: Pace::new(now),
            past_shifts: PastShifts::default(),
            episode: None,
            faded: (now, 0),
            paused: None,
            score: 0.0,
        }
    }

    /// Takes the window that ends at byte `end`. Returns its measures, and those of the step that
    /// it completes, if it does.
    pub fn observe(
        &mut self,
        window: &[u8],
        end: u64,
        now: Moment,
        conditions: Conditions,
        findings: &mut Vec<Finding>,
    ) -> (Window, Option<Reading>) {
        let suspect = self.episode.is_some() || self.usual.is_suspicious() || conditions.is_faulty;
        let complexity = Complexity::of(window);
        let tallies = tally(&wording::phrases(window));
        let usages = self.vocabulary.observe(&tallies, suspect, self.episode.is_some());
        let Complexity { delta_ratio, best_k, .. } = complexity;
        let measured =
            Window { delta_ratio, best_k, novelty: usages[Layer::Usual as usize].novelty };

        let samples = usages.map(|usage| WindowSample::new(complexity, usage));
        let Some([mut step, within_shift]) = self.pace.add(samples, end, now) else {
            return (measured, None);
        };
        self.pace.review(now.steady, !suspect);
        step.scores = self.usual.scores(&step.sample, conditions.sensitivity);
        self.usual.evidence.push(step);
        let candidate = self.usual.evidence.strongest();
        self.score = candidate.score;

        let new_candidate = match &mut self.episode {
            Some(episode) => {
                episode.add(&step, within_shift, conditions.sensitivity, &mut self.vocabulary)
            }
            None if candidate.score >= 1.0 => Some(candidate),
            None if conditions.is_faulty => {
                self.usual.evidence.withhold();
                self.vocabulary.reject_shift();
                None
            }
            None => {
                self.learn(now.steady);
                None
            }
        };
        if let Some(new_candidate) = new_candidate {
            self.begin(new_candidate, &within_shift, window, findings);
        }
        self.follow(candidate, &step, conditions, findings);
        (measured, Some(step.sample.reading()))
    }

    fn learn(&mut self, now: SystemTime) {
        self.usual.learn(&mut self.vocabulary, Layer::Usual);
        if self.usual.evidence.latest().all(|step| step.score() < 1.0) {
            self.paused = None;
        }
        if elapsed(self.faded.0, now) >= FADING.0 && self.usual.steps() >= self.faded.1 + FADING.1 {
            self.vocabulary.fade();
            self.faded = (now, self.usual.steps());
        }
    }

    /// Begins a shift, unless `candidate` only shows the active one changing in strength.
    fn begin(
        &mut self,
        candidate: Candidate,
        step: &Step,
        window: &[u8],
        findings: &mut Vec<Finding>,
    ) {
        let before = self.episode.as_ref().map_or(&self.usual, |episode| &episode.learner);
        let Some((start, time, steps)) = before.evidence.onset(candidate, &before.baseline) else {
            return;
        };
        let present = self.usual.evidence.mean(candidate.steps - 1);
        let layer = if self.episode.is_some() { Layer::Shift } else { Layer::Usual };
        let compared = before.evidence.mean(candidate.steps - 1);
        let explanation = explain(window, &compared, &before.baseline, |tally| {
            self.vocabulary.surplus(tally, layer)
        });
        let signature = explanation.signature;
        let faint = strength(explanation.kind, &compared, &before.baseline) < 1.0;
        if let Some(mut earlier) = self.episode.take() {
            // A faint change within an incident, or more of the same, is no new shift.
            let overshadowed = faint && !earlier.is_background();
            let still_noise = explanation.noisy && earlier.signature.kind == Kind::LessRepetitive;
            if overshadowed || still_noise || earlier.signature.continues_in(&signature) {
                earlier.learner = Learner::of_shift(&self.usual.evidence, steps, step);
                self.episode = Some(earlier);
                return self.vocabulary.accept(Layer::Shift);
            }
            // The new shift is over when the stream is as it was just before.
            if earlier.is_background() {
                self.adopt(&earlier);
            }
            findings.push(Finding::Ended { reason: EndReason::Superseded, byte: start, time });
        }
        self.vocabulary.accept(Layer::Shift);
        let familiarity = self.past_shifts.record(signature, time.wall);
        let mut episode = Episode::new(signature, familiarity, &self.usual.evidence, steps, step);
        // Bursts with silence between them are one incident from the second burst on.
        if let Some(gap) = self.paused.take().map(|paused| elapsed(paused, time.steady))
            && gap < LONGEST_PAUSE
        {
            episode.expect_gap(gap);
        }
        let is_data = explanation.kind == Kind::LessRepetitive && explanation.shows_data;
        episode.may_notify = match explanation.kind {
            // One busy client makes an access log more repetitive.
            Kind::MoreRepetitive => {
                !explanation.shows_visit
                    || present[Measure::Long] < self.usual.baseline.band(Measure::Long).low / 4.0
            }
            // Otherwise the stream has only stopped repeating itself, as at the end of a flood.
            Kind::LessRepetitive => is_data,
            Kind::NewContent => self.usual.baseline.band(Measure::Long).median > FLOOD_LONG_RATIO,
        };
        self.episode = Some(episode);
        findings.push(Finding::Began(Beginning {
            kind: explanation.kind,
            is_data,
            examples: explanation.examples.into_iter().map(<[u8]>::to_vec).collect(),
            byte: start,
            time,
            score: self.score,
            present: present.reading(),
            is_recurring: familiarity.recurring,
        }));
    }

    /// Follows the active shift, if any, to its peak, its notification and its end.
    fn follow(
        &mut self,
        candidate: Candidate,
        step: &Step,
        conditions: Conditions,
        findings: &mut Vec<Finding>,
    ) {
        let Some(episode) = &mut self.episode else {
            return;
        };
        episode.note(candidate.score);
        episode.weigh(&self.usual, conditions.sensitivity);
        let kind = episode.signature.kind;
        if !episode.is_notable && episode.may_notify {
            // A reboot or a deployment is all new, but is soon over.
            episode.is_notable = !episode.is_harmless()
                || episode.has_lasted()
                    && (episode.is_strong()
                        || self.past_shifts.allow_weak_notice(kind, step.time.steady));
        }
        if !episode.is_calm() {
            findings.push(Finding::Continued {
                score: candidate.score,
                present: self.usual.evidence.mean(candidate.steps - 1).reading(),
                is_notable: episode.is_notable,
                is_flood: episode.is_strong() && kind == Kind::MoreRepetitive,
            });
        }
        let has_settled = conditions.settle.is_some_and(|after| {
            // The stream's past may have no real times, so there a change settles by its number of
            // steps.
            episode.has_settled(after) || conditions.is_past && episode.is_background()
        });
        let (reason, (byte, time)) = match episode.recovery() {
            Some(since) => (EndReason::Recovered, since),
            None if has_settled => (EndReason::Settled, (step.end, step.time)),
            None => return,
        };
        self.close(reason);
        findings.push(Finding::Ended { reason, byte, time });
    }

    /// Ends the active shift. What it wrote is forgotten, unless it has settled, or is a minor
    /// one that has come back: those are part of how the stream behaves.
    pub fn close(&mut self, reason: EndReason) {
        let Some(episode) = self.episode.take() else {
            return;
        };
        if reason == EndReason::Settled {
            self.vocabulary.accept(Layer::Shift);
            self.adopt(&episode);
        } else if episode.familiarity.seen_before && !episode.is_strong() && !episode.is_notable {
            self.vocabulary.adopt_shift();
            self.usual.baseline.allow(&episode.learner.baseline);
        } else {
            self.vocabulary.reject_shift();
        }
        if episode.is_harmless() {
            self.usual.note_harmless_shift();
        }
        if reason == EndReason::Quiet {
            self.paused = self.usual.evidence.latest().next().map(|step| step.time.steady);
            self.pace.discard();
        }
        self.usual.restart();
        self.score = 0.0;
    }

    fn adopt(&mut self, episode: &Episode) {
        self.vocabulary.adopt_shift();
        self.usual.adopt(&episode.learner);
    }

    /// Keeps the active change from notifying.
    pub fn suppress_notification(&mut self) {
        if let Some(episode) = &mut self.episode {
            (episode.may_notify, episode.is_notable) = (false, false);
        }
    }

    /// Whether the latest windows are, or may be, part of a shift.
    pub fn is_unsettled(&self) -> bool {
        self.episode.is_some() || self.usual.is_suspicious()
    }

    pub fn quiet_at(&self) -> Option<SystemTime> {
        self.episode.as_ref().map(Episode::quiet_at)
    }

    /// Where δ per byte usually lies.
    pub fn band(&self) -> Option<Band> {
        (!self.usual.baseline.is_empty()).then(|| self.usual.baseline.band(Measure::Delta))
    }

    pub fn usual(&self) -> Option<Reading> {
        let novelty = self.usual.baseline.band(Measure::Novelty).median;
        Some(Reading { delta_ratio: self.band()?.median, novelty })
    }

    pub fn novelty(&self, window: &[u8]) -> f64 {
        self.vocabulary.novelty(&tally(&wording::phrases(window)))
    }

    pub fn progress(&self) -> f64 {
        self.usual.progress()
    }

    pub fn score(&self) -> f64 {
        self.score
    }
}

impl Analyser {
    pub fn to_record(&self) -> record::Analyser {
        record::Analyser {
            vocabulary: self.vocabulary.to_record(),
            usual: self.usual.to_record(),
            pace: self.pace.to_record(),
            past_shifts: self.past_shifts.to_record(),
            episode: self.episode.as_ref().map(Episode::to_record),
            may_notify: self.episode.as_ref().is_some_and(|episode| episode.may_notify),
            faded: self.faded,
            paused: self.paused,
            score: self.score,
            lead: self.usual.evidence.latest().next().map_or(0.0, |step| step.time.lead()),
        }
    }

    pub fn from_record(saved: record::Analyser) -> Result<Self, Invalid> {
        let record::Analyser { may_notify, faded, paused, score, lead, .. } = saved;
        check_counts([faded.1])?;
        check_numbers([score, lead.abs()])?;
        let episode = saved.episode.map(|episode| Episode::from_record(episode, may_notify, lead));
        Ok(Self {
            vocabulary: Vocabulary::from_record(saved.vocabulary)?,
            usual: Learner::from_record(saved.usual, lead)?,
            pace: Pace::from_record(saved.pace)?,
            past_shifts: PastShifts::from_record(saved.past_shifts)?,
            episode: episode.transpose()?,
            faded,
            paused,
            score,
        })
    }
}
