//! Finds loops: messages that come far more often than they do for most of the stream's time.
//!
//! Lines that are alike but for their numbers are one *message* (`table`), whose `tracker` knows
//! its usual rate. Lines beyond that rate make a `run`. A run that passes one of the `rules` is a
//! *loop*, and is reported together with the runs that keep step with it (`describe`). The usual
//! rate is learnt only from runs that were no loop.

mod describe;
mod rules;
mod run;
mod saved;
mod table;
mod tracker;

pub use self::describe::{InRun, Loop};
use self::rules::{LONGEST_PAUSE, RunFacts};
pub use self::run::Mark;
use self::run::{Before, EXAMPLE_BYTES, Run};
use self::table::{Message, Table};
use self::tracker::{Rates, SCALES, Tracker};
use super::line::{Author, Line, Shape, Topic};
use super::shift::Precedent;
use super::time::{DAY, HOUR, MINUTE, Seconds};
use super::{Fingerprint, Settings};

/// A log has frequent errors if one error message is present in more than this share of its time.
const FREQUENT_ERRORS_SHARE: f64 = 0.5;
/// All that was learnt is halved whenever it covers this long.
const MEMORY: Seconds = 28.0 * DAY;
/// A longer silence counts as this long.
const LONGEST_SILENCE: Seconds = 7.0 * DAY;
/// Frequent loops are learnt as a habit only in a stream that is this old.
const HABIT_AGE: Seconds = 3.0 * DAY;
/// An unusual line also counts as one of many different ones, until its own run has this many.
const SCATTERED_LINES: u64 = 4;
/// All messages are reviewed this often.
const SWEEP: Seconds = 5.0 * MINUTE;

/// An error or a warning is usual if it is present in more than this share of the stream's time.
const USUAL_FAULT_SHARE: f64 = 0.1;
/// Any other message is usual above this share of the time in which the stream wrote anything.
const USUAL_PLAIN_SHARE: f64 = 0.05;
/// A usual message surges at this many times its usual peak.
const SURGE: f64 = 4.0;
/// Fewer lines than this in about 20 minutes are no flood.
const FLOOD_LINES: f64 = 1000.0;

/// Only a loop this old can escalate into a new shift. A younger one has only just been reported.
const ESCALATION_AGE: Seconds = 6.0 * HOUR;
/// A loop escalates at this many times its mean rate, kept up for this time and these lines.
const ESCALATION_FACTOR: f64 = 30.0;
const ESCALATION_LENGTH: (Seconds, u64) = (2.0 * MINUTE, 200);

#[derive(Clone, Default)]
pub struct Loops {
    table: Table,
    /// All lines together.
    traffic: Tracker,
    /// How much of the stream's past is remembered, silence included.
    known: Seconds,
    /// When the latest line came that was part of no shift.
    last_ordinary: Seconds,
    last_sweep: Seconds,
    /// The log had errors in much of its time, as of that sweep.
    has_frequent_errors: bool,
    /// The message of the latest line, to which a trace would belong.
    latest: Option<usize>,
    /// The start of the latest line that was not the service manager's.
    program_line: Vec<u8>,
}

/// A line that has added to a run, and how near that run is to being a loop.
#[derive(Clone, Copy)]
pub struct RunLine {
    /// Valid until the next line.
    pub message: usize,
    pub score: f64,
    pub shift: Option<u64>,
    /// It is part of a shift, and has grown so much that it deserves another.
    pub has_escalated: bool,
    /// How soon the next line is to be expected.
    pub period: Seconds,
}

/// How a loop is learnt from when its shift ends.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Verdict {
    Unusual,
    Usual,
}

impl Loops {
    /// Takes a line, without its line feed. `mark` is asked for only if the line begins a run.
    pub fn observe(
        &mut self,
        line: &[u8],
        now: Seconds,
        mark: &dyn Fn() -> Mark,
        settings: &Settings,
    ) -> Option<RunLine> {
        let shape = match Line::read(line) {
            Line::Message(shape) => shape,
            Line::Frame => {
                let latest = self.latest.and_then(|index| self.table.messages[index].run.as_mut());
                latest.into_iter().for_each(|run| run.has_trace = true);
                return None;
            }
            Line::Other => return None,
        };
        // A word alone, such as "[stacktrace]", is likely to belong to the line before.
        if shape.topic == Topic::Plain
            && shape.words.count() < 2
            && self.latest.is_some_and(|at| self.table.messages[at].is_error_at(now))
        {
            return None;
        }
        self.pass_time(now);
        let count = |loops: &mut Self, shape: Shape| {
            let index = loops.table.find_or_add(shape, &settings.mute, now);
            loops.latest = Some(index);
            loops.count(index, shape, line, now, mark, settings)
        };
        let run_line = count(self, shape);
        let run = self.latest.and_then(|index| self.table.messages[index].run.as_deref_mut());
        let is_looping = run_line.is_some_and(|it| it.shift.is_some() || it.score >= 1.0);
        if !is_looping {
            self.last_ordinary = now;
        } else if now - self.last_ordinary > SWEEP {
            // A loop has crowded out the usual messages, which makes them no less usual.
            self.traffic.unlearnt = None;
        }
        // A rise in 5xx is spread over many paths, each of which may look usual, so they are also
        // counted together.
        let is_scattered = !is_looping
            && (shape.topic == Topic::ServerError
                || run.as_ref().is_some_and(|run| run.lines < SCATTERED_LINES))
            && !settings.mute.contains(&Fingerprint::of(shape.words));
        if shape.author != Author::SUPERVISOR {
            self.program_line.clear();
            self.program_line.extend_from_slice(&line[..line.len().min(EXAMPLE_BYTES)]);
        } else if let Some(run) = run.filter(|run| run.shift.is_none() && shape.topic.is_fault()) {
            run.note_program_line(&self.program_line);
        }
        let Some(all) = scattered(shape.topic).filter(|_| is_scattered) else { return run_line };
        let of_all = count(self, all);
        self.latest = Some(self.table.find_or_add(shape, &settings.mute, now));
        of_all
    }

    /// The shift that the latest line, or the message that it continues, is part of.
    pub fn latest_shift(&self) -> Option<u64> {
        self.table.messages[self.latest?].run.as_ref()?.shift
    }

    /// When the latest line came.
    pub fn latest_line(&self) -> Seconds {
        self.traffic.last
    }

    fn pass_time(&mut self, now: Seconds) {
        let is_first = self.traffic.rates == Rates::default();
        let slot = self.slot();
        if !is_first {
            self.known += (now - self.traffic.last).clamp(0.0, LONGEST_SILENCE);
        }
        self.traffic.learn_if_due(now, slot);
        self.traffic.count(now);
        if now - self.last_sweep >= SWEEP {
            self.last_sweep = now;
            self.table.messages.iter_mut().for_each(|message| message.review(now, slot));
            self.has_frequent_errors =
                self.table.messages.iter().any(|Message { shape, tracker, .. }| {
                    matches!(shape.topic, Topic::Error | Topic::ServerError)
                        && tracker.time_present() > FREQUENT_ERRORS_SHARE * self.known
                });
        }
        if self.known > MEMORY {
            self.known /= 2.0;
            self.traffic.fade();
            self.table.messages.iter_mut().for_each(|message| message.tracker.fade());
        }
    }

    /// How long one line counts as its message being present: an hour, but less in a young stream,
    /// so that it learns something within minutes.
    fn slot(&self) -> Seconds {
        (self.known / 16.0).clamp(MINUTE, HOUR)
    }

    fn count(
        &mut self,
        index: usize,
        shape: Shape,
        line: &[u8],
        now: Seconds,
        mark: &dyn Fn() -> Mark,
        settings: &Settings,
    ) -> Option<RunLine> {
        let (slot, usual_time) = (self.slot(), self.usual_time(&self.table.messages[index]));
        let message = &mut self.table.messages[index];
        message.review(now, slot);
        message.unsettle_if_it_stopped(now);
        let is_new = message.tracker.rates == Rates::default();
        let gap = message.tracker.count(now);
        let usual = message.tracker.usual(usual_time);
        let is_excess =
            usual.is_none_or(|usual| self.surges(index, usual, gap, settings.sensitivity));

        let message = &mut self.table.messages[index];
        match &mut message.run {
            Some(run) if is_excess => run.add(now, shape.words, line),
            Some(run) => run.lines_between = run.lines_between.saturating_add(1),
            None if is_excess => {
                let before = self.before(index, is_new, usual.is_some(), gap);
                self.table.messages[index].run =
                    Some(Box::new(Run::new(mark(), before, shape.words)));
            }
            None => {}
        }
        let mut run_line = is_excess.then(|| self.judge(index, settings.sensitivity)).flatten()?;
        run_line.has_escalated = self.table.messages[index].check_escalation(mark);
        Some(run_line)
    }

    fn judge(&mut self, index: usize, sensitivity: f64) -> Option<RunLine> {
        self.mark_if_crash(index);
        let score = rules::score(self.facts(index)?.evidence(), sensitivity);
        let score = if score >= 1.0 && self.mark_if_traffic(index) { 0.0 } else { score };
        let run = self.table.messages[index].run.as_ref()?;
        Some(RunLine {
            message: index,
            score,
            shift: run.shift,
            has_escalated: false,
            period: run.rhythm.gaps[0].max(run.rhythm.gaps[1]),
        })
    }

    fn facts(&self, index: usize) -> Option<RunFacts<'_>> {
        let message = &self.table.messages[index];
        let usual = self.traffic.usual(self.usual_plain_time());
        Some(RunFacts {
            run: message.run.as_ref()?,
            topic: message.topic(),
            is_scattered: message.is_scattered(),
            has_frequent_errors: self.has_frequent_errors,
            is_routine: message.shape.is_routine,
            rates: message.tracker.rates,
            traffic: self.traffic.rates[0],
            usual_traffic: usual.map_or(f64::INFINITY, |usual| usual[0]),
        })
    }

    /// Ends the runs of a shift.
    pub fn release(&mut self, shift: u64, verdict: Verdict, now: Seconds) {
        let (known, slot) = (self.known, self.slot());
        let usual_time = self.usual_plain_time();
        for message in &mut self.table.messages {
            let Some(run) = message.run.take_if(|run| run.shift == Some(shift)) else { continue };
            let is_frequent = message.loops.as_ref().is_some_and(|loops| {
                loops.ended > 0.0 && run.start.time - loops.began < 20.0 * HOUR
            });
            let loops = message.loops.get_or_insert_default();
            (loops.began, loops.ended) = (run.start.time, run.last);
            loops.has_settled = verdict == Verdict::Usual;
            if verdict == Verdict::Usual {
                message.tracker.learn_for(run.span().max(2.0 * usual_time));
            } else if is_frequent && known >= HABIT_AGE {
                // Loops that come several times a day, day after day, add up to a habit.
                message.tracker.learn(now, slot, 2.0 * HOUR);
            } else {
                message.tracker.unlearnt = None;
            }
        }
    }

    /// Ends the runs of shifts that are not `open`, which only damaged state has.
    pub fn release_all_but(&mut self, is_open: impl Fn(u64) -> bool) {
        for message in &mut self.table.messages {
            if message.run.take_if(|run| run.shift.is_some_and(|shift| !is_open(shift))).is_some() {
                message.tracker.unlearnt = None;
            }
        }
    }

    /// Makes the escalated part of a message's run a run of its own, which is part of no shift.
    pub fn split_off_escalation(&mut self, index: usize) {
        let Some(run) = self.table.messages[index].run.as_deref_mut() else { return };
        let Some((start, lines_before)) = run.escalation.take() else { return };
        let per_hour = lines_before as f64 * HOUR / (start.time - run.start.time).max(MINUTE);
        run.before.precedent = Precedent::Usually { per_hour };
        *run = Run {
            start,
            lines: run.lines.saturating_sub(lines_before),
            shift: None,
            ..run.clone()
        };
    }

    /// For when the list of muted messages has changed.
    pub fn reconfigure(&mut self) {
        self.table.forget_shortcuts();
    }
}

// Whether a message is usual, whether it surges, and what was known of it when its run began.
impl Loops {
    /// As [`Self::usual_time`], for a message that is no error or warning.
    fn usual_plain_time(&self) -> Seconds {
        USUAL_PLAIN_SHARE * self.traffic.time_present()
    }

    /// How long a message must have been present to be usual.
    fn usual_time(&self, Message { shape, tracker, .. }: &Message) -> Seconds {
        let active = self.traffic.time_present();
        match shape.topic.is_fault() {
            false => self.usual_plain_time(),
            // An error that is a small part of ordinary traffic is measured against the time with
            // traffic, so that an idle weekend does not make it unusual.
            true if 3.0 * tracker.lines < self.traffic.lines => {
                (USUAL_FAULT_SHARE * self.known).min(active / 2.0)
            }
            true => USUAL_FAULT_SHARE * self.known,
        }
    }

    /// Whether a usual message has come far more often than it does, and not with all the others.
    fn surges(&self, index: usize, usual: Rates, gap: Seconds, sensitivity: f64) -> bool {
        let Message { shape, tracker, run, .. } = &self.table.messages[index];
        // Half as much keeps a run going, so that one near the limit is not cut into pieces.
        let factor = (SURGE / sensitivity).max(2.0) / if run.is_some() { 2.0 } else { 1.0 };
        // A rate stays high for a while after a burst, but the gaps do not stay short. One short gap
        // may begin a run, but a shift is not kept going by chance.
        let is_in_shift = run.as_ref().is_some_and(|run| run.shift.is_some());
        let gap = if is_in_shift { tracker.gap } else { gap / 2.0 };
        let is_over = |factor: f64| {
            (0..SCALES.len()).find(|&scale| {
                let limit = factor * usual[scale];
                let at_present_pace = tracker.rates[0] * SCALES[scale] / SCALES[0];
                tracker.rates[scale].min(at_present_pace) > limit && gap * limit < SCALES[scale]
            })
        };
        let share = tracker.rates[0] / self.traffic.rates[0];
        let usual_share = f64::from(tracker.lines / self.traffic.lines.max(1.0));
        // What matters of 5xx is how many of the requests get them.
        let has_turned = shape.topic == Topic::ServerError && share > (20.0 * usual_share).max(0.1);
        let Some(scale) = is_over(if has_turned { factor / 2.0 } else { factor }) else {
            return false;
        };
        let odds = |part: f64, all: f64| part / ((all - part).max(0.0) + 1.0);
        let usual_odds = odds(tracker.lines.into(), self.traffic.lines.into());
        let has_gained_share =
            odds(tracker.rates[scale], self.traffic.rates[scale]) > 4.0 * usual_odds;
        // A message that is mostly absent is not part of any traffic that could have grown.
        let present = tracker.time_present();
        let is_occasional =
            present < self.known / 3.0 && f64::from(tracker.lines) < present / (5.0 * MINUTE);
        has_gained_share
            || is_occasional
            || shape.topic.is_fault() && is_over(4.0 * factor).is_some()
    }

    fn before(&self, index: usize, is_new: bool, is_usual: bool, gap: Seconds) -> Before {
        let Message { shape, tracker, loops, .. } = &self.table.messages[index];
        let precedent = match loops {
            _ if is_usual => {
                let per_hour = f64::from(tracker.lines) * HOUR / self.known.max(MINUTE);
                Precedent::Usually { per_hour }
            }
            Some(loops) if tracker.last - gap <= loops.ended + LONGEST_PAUSE => {
                Precedent::Looped { ago: gap }
            }
            _ if !is_new || self.table.may_have_dropped(shape.words) => Precedent::Seldom,
            _ if self.known < rules::SHORTEST_ABSENCE => Precedent::Unknown,
            _ => Precedent::Never,
        };
        let absence = if is_new || is_usual { self.known } else { gap.min(self.known) };
        // A fault that has looped before counts as absent for at least an hour, however young the
        // stream.
        let absence =
            if loops.is_some() && shape.topic.is_fault() { gap.max(HOUR) } else { absence };
        let [per_minute, recent] = self.traffic.rates;
        Before { precedent, absence, flood: if recent >= FLOOD_LINES { per_minute } else { 0.0 } }
    }
}

// What other runs show of a run: that it is part of a crash, or only of new traffic.
impl Loops {
    /// Marks a run as a crash if it says so, or if several errors keep step with it. This is
    /// checked only at its 8th beat.
    fn mark_if_crash(&mut self, index: usize) {
        let message = &self.table.messages[index];
        let is_due = |run: &&Run| run.rhythm.beats == 8 && !run.is_crash && run.lines <= 64;
        let Some(run) = message.run.as_deref().filter(is_due) else { return };
        let is_error_in_step = |(_, other, its_run): &(usize, &Message, &Run)| {
            other.shape.topic == Topic::Error
                && !other.is_scattered()
                && its_run.keeps_step_with(run)
        };
        let is_crash = message.shape.topic == Topic::Error
            && (message.shape.tells_of_crash()
                || self.runs().filter(is_error_in_step).count() >= 3);
        self.table.messages[index].run.iter_mut().for_each(|run| run.is_crash = is_crash);
    }

    /// A release brings many new messages at once, each at a pace of its own. A loop has one pace.
    /// Returns whether the run has turned out to be one of those.
    fn mark_if_traffic(&mut self, index: usize) -> bool {
        let message = &self.table.messages[index];
        let is_in_doubt = |run: &&Run| run.shift.is_none() && !run.is_regular();
        let Some(run) = message.run.as_deref().filter(is_in_doubt) else { return false };
        if message.topic() != Topic::Plain {
            return false;
        }
        let began_with = |other: &Run| {
            (other.start.time - run.start.time).abs() < MINUTE.max(5.0 * run.period())
                && other.rhythm.beats > run.rhythm.beats / 4
        };
        let others: Vec<usize> = self
            .runs()
            .filter(|(_, message, other)| {
                !message.topic().is_fault() && began_with(other) && !other.keeps_step_with(run)
            })
            .map(|(index, ..)| index)
            .collect();
        let is_traffic = others.len() >= 2;
        if is_traffic {
            for index in others.into_iter().chain([index]) {
                self.table.messages[index].run.iter_mut().for_each(|run| run.is_traffic = true);
            }
        }
        is_traffic
    }

    fn runs(&self) -> impl Iterator<Item = (usize, &Message, &Run)> {
        let messages = self.table.messages.iter().enumerate();
        messages.filter_map(|(index, message)| Some((index, message, message.run.as_deref()?)))
    }
}

/// The message that stands for all different lines of a topic, where there is one.
fn scattered(topic: Topic) -> Option<Shape> {
    let name: &[u8] = match topic {
        Topic::Error => b"<errors>",
        Topic::ServerError => b"<5xx>",
        Topic::Encoded => b"<data>",
        _ => return None,
    };
    Some(Shape { rank: 0, ..Shape::named(name, topic) })
}

impl Message {
    fn topic(&self) -> Topic {
        self.run.as_ref().map_or(self.shape.topic, |run| rules::topic_of(run, self.shape.topic))
    }

    fn is_error_at(&self, now: Seconds) -> bool {
        self.shape.topic == Topic::Error && self.tracker.last == now
    }

    fn is_scattered(&self) -> bool {
        self.shape.rank == 0 && scattered(self.shape.topic).is_some()
    }

    /// A change that settled, stopped within a day and has now come back was a loop after all.
    fn unsettle_if_it_stopped(&mut self, now: Seconds) {
        let Some(loops) = self.loops.as_mut().filter(|loops| loops.has_settled) else { return };
        let (last, gap) = (self.tracker.last, self.tracker.gap);
        if last - loops.began > DAY {
            loops.has_settled = false;
        } else if now - last > HOUR.max(20.0 * gap) {
            (loops.has_settled, loops.ended) = (false, last);
            self.tracker.forget();
        }
    }

    /// Takes the latest line into account, and returns whether the loop has escalated.
    fn check_escalation(&mut self, mark: &dyn Fn() -> Mark) -> bool {
        let Some(run) = self.run.as_mut().filter(|run| run.shift.is_some()) else { return false };
        let is_fast = self.tracker.rates[0] > ESCALATION_FACTOR * run.lines_per_minute().max(1.0);
        if !is_fast || run.span() < ESCALATION_AGE {
            run.escalation = None;
            return false;
        }
        let (start, lines_before) = *run.escalation.get_or_insert_with(|| (mark(), run.lines - 1));
        run.last - start.time >= ESCALATION_LENGTH.0
            && run.lines.saturating_sub(lines_before) >= ESCALATION_LENGTH.1
    }

    /// Ends a run that did not become a loop, and learns from its lines.
    fn review(&mut self, now: Seconds, slot: Seconds) {
        let topic = self.topic();
        let rate = self.tracker.rates_at(now)[0];
        self.run.take_if(|run| {
            // A run whose rate is rising may be the start of a surge, and must not be learnt yet.
            let is_rising = rate > 10.0 + 4.0 * run.lines_per_minute();
            run.shift.is_none() && !is_rising && rules::has_lapsed(run, topic, now)
        });
        if self.run.is_none() {
            self.tracker.learn_if_due(now, slot);
        }
    }
}
