//! Decides, window by window, what is usual and when a shift begins and ends.

use std::time::{Duration, SystemTime};

use serde::{Deserialize, Serialize};

use super::complexity::Complexity;
use super::episode::{Episode, strength};
use super::evidence::{Case, Step};
use super::explain::explain;
use super::learner::Learner;
use super::ledger::Ledger;
use super::pace::Pace;
use super::report::{Beginning, Report};
use super::shift::{EndReason, Kind, Reading};
use super::signal::{Measure, Sample};
use super::status::{Band, History, Point, Status, Window};
use super::vocabulary::{Layer, Vocabulary, tally};
use super::{Settings, WINDOW_BYTES, elapsed, wording};

/// The vocabulary fades once both this time and this many steps have passed.
const FADING: (Duration, u64) = (Duration::from_secs(86_400), 256);

/// Everything that a stream's windows have taught.
#[derive(Clone, Serialize, Deserialize)]
pub struct Judge {
    vocabulary: Vocabulary,
    usual: Learner,
    pace: Pace,
    ledger: Ledger,
    episode: Option<Episode>,
    /// The time and the step of the vocabulary's last fading.
    faded: (SystemTime, u64),
    /// The last step of a shift that ended in quiet, until usual traffic follows it.
    paused: Option<SystemTime>,
    window: Option<Window>,
    score: f64,
    history: History,
}

impl Judge {
    pub fn new(now: SystemTime) -> Self {
        Self {
            vocabulary: Vocabulary::default(),
            usual: Learner::default(),
            pace: Pace::new(now),
            ledger: Ledger::default(),
            episode: None,
            faded: (now, 0),
            paused: None,
            window: None,
            score: 0.0,
            history: History::default(),
        }
    }

    /// Takes the window that ends at byte `end`. One from the stream's past has no `report`.
    pub fn observe(
        &mut self,
        window: &[u8; WINDOW_BYTES],
        end: u64,
        now: SystemTime,
        settings: &Settings,
        mut report: Option<&mut Report>,
    ) {
        let suspect = self.episode.is_some() || self.usual.is_suspicious();
        let complexity = Complexity::of(window);
        let tallies = tally(&wording::phrases(window));
        let usages = self.vocabulary.observe(&tallies, suspect, self.episode.is_some());
        let Complexity { delta_ratio, best_k, .. } = complexity;
        self.window =
            Some(Window { delta_ratio, best_k, novelty: usages[Layer::Usual as usize].novelty });

        let samples = usages.map(|usage| Sample::new(complexity, usage));
        let Some([mut step, within_shift]) = self.pace.add(samples, end, now) else {
            return;
        };
        self.pace.review(now, !suspect && report.is_some());
        step.scores = self.usual.scores(&step.sample, settings.sensitivity);
        self.usual.evidence.push(step);
        let case = self.usual.evidence.strongest();
        self.score = case.score;
        self.plot(&step);

        let new_case = match &mut self.episode {
            Some(episode) => {
                episode.add(&step, within_shift, settings.sensitivity, &mut self.vocabulary)
            }
            None if case.score >= 1.0 => Some(case),
            None => {
                self.learn(now);
                None
            }
        };
        if let Some(new_case) = new_case {
            self.begin(new_case, &within_shift, window, settings, report.as_deref_mut());
        }
        self.follow(case, &step, settings, report);
    }

    fn plot(&mut self, step: &Step) {
        let Reading { delta_ratio, novelty } = step.sample.reading();
        let (low, high) =
            self.band().map_or((delta_ratio, delta_ratio), |band| (band.low, band.high));
        self.history.push(Point {
            time: step.time,
            delta_ratio: delta_ratio as f32,
            novelty: novelty as f32,
            score: self.score as f32,
            low: low as f32,
            high: high as f32,
        });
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

    /// Begins a shift, unless `case` only shows the active one changing in strength.
    fn begin(
        &mut self,
        case: Case,
        step: &Step,
        window: &[u8],
        settings: &Settings,
        mut report: Option<&mut Report>,
    ) {
        let before = self.episode.as_ref().map_or(&self.usual, |episode| &episode.learner);
        let Some((start, time, steps)) = before.evidence.onset(case, &before.baseline) else {
            return;
        };
        let present = self.usual.evidence.mean(case.steps - 1);
        let layer = if self.episode.is_some() { Layer::Shift } else { Layer::Usual };
        let compared = before.evidence.mean(case.steps - 1);
        let explanation = explain(window, &compared, &before.baseline, |tally| {
            self.vocabulary.surplus(tally, layer)
        });
        let signature = explanation.signature;
        let faint = strength(explanation.kind, &compared, &before.baseline) < 1.0;
        if let Some(mut earlier) = self.episode.take() {
            // The ups and downs of an incident are no news.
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
            if let Some(report) = &mut report {
                report.end(EndReason::Superseded, start, time);
            }
        }
        self.vocabulary.accept(Layer::Shift);
        let precedent = self.ledger.record(signature, step.time);
        let mut episode = Episode::new(signature, precedent, &self.usual.evidence, steps, step);
        // Bursts with silence between them are one incident from the second burst on.
        if let Some(gap) = self.paused.take().map(|paused| elapsed(paused, time))
            && gap < settings.settle
        {
            episode.expect_gap(gap);
        }
        self.episode = Some(episode);
        if let Some(report) = report {
            let usual = Reading {
                delta_ratio: self.usual.baseline.band(Measure::Delta).median,
                novelty: self.usual.baseline.band(Measure::Novelty).median,
            };
            report.begin(Beginning {
                kind: explanation.kind,
                examples: explanation.examples,
                start,
                time,
                score: self.score,
                usual,
                present: present.reading(),
                recurring: precedent.recurring,
            });
        }
    }

    /// Follows the active shift, if any, to its peak, its notification and its end.
    fn follow(
        &mut self,
        case: Case,
        step: &Step,
        settings: &Settings,
        mut report: Option<&mut Report>,
    ) {
        let Some(episode) = &mut self.episode else {
            return;
        };
        let at_peak = episode.note(case.score);
        episode.weigh(&self.usual, settings.sensitivity);
        let settled = match &mut report {
            Some(report) => {
                if at_peak {
                    report.peak(case.score, self.usual.evidence.mean(case.steps - 1).reading());
                }
                if !episode.notified
                    && (episode.is_strong()
                        || episode.has_lasted()
                            && self.ledger.allow_weak_notice(episode.signature.kind, step.time))
                {
                    episode.notified = true;
                    report.notify();
                }
                episode.has_settled(settings.settle)
            }
            None => episode.is_established(),
        };
        let (reason, (end, time)) = match episode.recovery() {
            Some(since) => (EndReason::Recovered, since),
            None if settled => (EndReason::Settled, (step.end, step.time)),
            None => return,
        };
        self.close(reason);
        if let Some(report) = report {
            report.end(reason, end, time);
        }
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
        } else if episode.precedent.seen_before && !episode.is_strong() && !episode.notified {
            self.vocabulary.adopt_shift();
            self.usual.baseline.allow(&episode.learner.baseline);
        } else {
            self.vocabulary.reject_shift();
        }
        if episode.is_harmless() {
            self.usual.note_unrest();
        }
        if reason == EndReason::Quiet {
            self.paused = self.usual.evidence.latest().next().map(|step| step.time);
            self.pace.discard();
        }
        self.usual.restart();
        self.score = 0.0;
    }

    fn adopt(&mut self, episode: &Episode) {
        self.vocabulary.adopt_shift();
        self.usual.adopt(&episode.learner);
    }

    /// Turns from the stream's past to its present. A shift that is still under way will be found
    /// again, if it goes on, from present windows alone.
    pub fn leave_past(&mut self) {
        self.close(EndReason::Superseded);
        self.usual.flush();
        self.score = 0.0;
    }

    pub fn quiet_at(&self) -> Option<SystemTime> {
        self.episode.as_ref().map(Episode::quiet_at)
    }

    fn band(&self) -> Option<Band> {
        (!self.usual.baseline.is_empty()).then(|| self.usual.baseline.band(Measure::Delta))
    }

    /// The part of the status that comes from measuring.
    pub fn status(&self) -> Status {
        Status {
            learning: self.usual.progress(),
            window: self.window,
            score: self.score,
            usual: self.band(),
            ..Status::default()
        }
    }

    pub fn history(&self) -> Vec<Point> {
        self.history.points()
    }
}
