//! Finds loops: messages that come far more often than they do for most of the stream's time.
//!
//! Each line is filed under a *message* (`table`), whose `tracker` knows its usual rate. Lines
//! beyond that make a `run`. A run that passes one of the `rules` is a loop, and is described
//! together with the runs that keep step with it (`describe`). Only runs that were no loop are
//! learnt from.

mod describe;
mod rules;
mod run;
mod saved;
mod table;
mod tracker;

pub use self::describe::{InRun, Loop};
use self::rules::{Case, LONGEST_PAUSE};
pub use self::run::Mark;
use self::run::{Before, Run};
use self::table::{Message, Table};
use self::tracker::{Rates, SCALES, Tracker};
use super::Settings;
use super::line::{Line, Shape, Topic};
use super::shift::Precedent;
use super::time::{DAY, HOUR, MINUTE, Seconds};

/// A message is usual if it is present in more than this share of the stream's time...
const USUAL_FAULT_SHARE: f64 = 0.1;
/// ...or, if it says nothing of trouble, of the time in which the stream wrote anything.
const USUAL_PLAIN_SHARE: f64 = 0.05;
/// A log that has one error in more than this share of its time is used to them.
const TROUBLED_SHARE: f64 = 0.5;
/// A usual message surges at this many times its usual peak.
const SURGE: f64 = 4.0;
/// All that was learnt is halved whenever it covers this long.
const MEMORY: Seconds = 28.0 * DAY;
/// A longer silence teaches no more.
const LONGEST_SILENCE: Seconds = 7.0 * DAY;
/// A fault that has lasted this long no longer keeps the rest of the stream from being learnt.
const CHRONIC: Seconds = 3.0 * DAY;
/// An unusual line also counts as one of many different ones, until its own run has this many.
const SCATTERED_LINES: u64 = 4;
/// Fewer lines than this in about 20 minutes are no flood.
const FLOOD_LINES: f64 = 1000.0;
const SWEEP: Seconds = 5.0 * MINUTE;

#[derive(Clone, Default)]
pub struct Loops {
    table: Table,
    /// All lines together.
    traffic: Tracker,
    /// How much of the stream's past is remembered, silence included.
    known: Seconds,
    /// When the latest line of a fault came.
    last_fault: Seconds,
    last_sweep: Seconds,
    /// The log had errors in much of its time, as of that sweep.
    is_troubled: bool,
    /// The message of the latest line, to which a trace would belong.
    latest: Option<usize>,
}

/// A line that has added to a loop, or has nearly made one.
#[derive(Clone, Copy)]
pub struct Sighting {
    /// Valid until the next line.
    pub message: usize,
    pub score: f64,
    pub shift: Option<u64>,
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
    ) -> Option<Sighting> {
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
        let sighting = count(self, shape);
        let run = self.latest.and_then(|index| self.table.messages[index].run.as_ref());
        match scattered(shape.topic).filter(|_| run.is_some_and(|run| run.lines < SCATTERED_LINES))
        {
            Some(all) if sighting.is_none_or(|sighting| sighting.shift.is_none()) => {
                let sighting = count(self, all);
                self.latest = Some(self.table.find_or_add(shape, &settings.mute, now));
                sighting
            }
            _ => sighting,
        }
    }

    /// The shift that the latest line, or the message that it continues, is part of.
    pub fn latest_shift(&self) -> Option<u64> {
        self.table.messages[self.latest?].run.as_ref()?.shift
    }

    /// When the latest line came.
    pub fn latest_line(&self) -> Seconds {
        self.traffic.last
    }

    /// Whether a fault is going on, other than one that has become the stream's way.
    pub fn is_in_fault(&self, now: Seconds) -> bool {
        now - self.last_fault < LONGEST_PAUSE
    }

    fn pass_time(&mut self, now: Seconds) {
        let is_first = self.traffic.rates == Rates::default();
        let slot = self.slot();
        if self.is_in_fault(now) {
            // A fault may crowd out the usual messages, which makes them no less usual.
            self.traffic.unlearnt = None;
        }
        if !is_first {
            self.known += (now - self.traffic.last).clamp(0.0, LONGEST_SILENCE);
        }
        self.traffic.learn_if_due(now, slot);
        self.traffic.count(now);
        if now - self.last_sweep >= SWEEP {
            self.last_sweep = now;
            self.table.messages.iter_mut().for_each(|message| message.review(now, slot));
            self.is_troubled =
                self.table.messages.iter().any(|Message { shape, tracker, .. }| {
                    shape.topic == Topic::Error
                        && tracker.time_present() > TROUBLED_SHARE * self.known
                });
        }
        if self.known > MEMORY {
            self.known /= 2.0;
            self.traffic.fade();
            self.table.messages.iter_mut().for_each(|message| message.tracker.fade());
        }
    }

    /// The time that one line stands for: an hour, but less in a young stream, so that it has
    /// learnt something within minutes.
    fn slot(&self) -> Seconds {
        (self.known / 16.0).clamp(MINUTE, HOUR)
    }

    /// How long a message must have been present to be usual.
    fn usual_time(&self, topic: Topic) -> Seconds {
        match topic.is_fault() {
            true => USUAL_FAULT_SHARE * self.known,
            false => USUAL_PLAIN_SHARE * self.traffic.time_present(),
        }
    }

    fn count(
        &mut self,
        index: usize,
        shape: Shape,
        line: &[u8],
        now: Seconds,
        mark: &dyn Fn() -> Mark,
        settings: &Settings,
    ) -> Option<Sighting> {
        let (slot, usual_time) = (self.slot(), self.usual_time(shape.topic));
        let message = &mut self.table.messages[index];
        message.review(now, slot);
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
        is_excess.then(|| self.judge(index, now, settings.sensitivity)).flatten()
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
        let is_occasional = tracker.time_present() < self.known / 3.0;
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
        // One that has been a loop before needs no past to be told from.
        let absence =
            if loops.is_some() && shape.topic.is_fault() { gap.max(HOUR) } else { absence };
        let [per_minute, recent] = self.traffic.rates;
        Before { precedent, absence, flood: if recent >= FLOOD_LINES { per_minute } else { 0.0 } }
    }

    fn judge(&mut self, index: usize, now: Seconds, sensitivity: f64) -> Option<Sighting> {
        let score = |loops: &Self| Some(rules::score(loops.case(index)?.evidence(), sensitivity));
        self.mark_if_crash(index);
        if score(self)? >= 1.0 {
            self.mark_if_traffic(index);
        }
        let score = score(self)?;
        let message = &self.table.messages[index];
        let run = message.run.as_ref()?;
        if run.shift.is_some() && message.topic().is_fault() && run.span() < CHRONIC {
            self.last_fault = now;
        }
        Some(Sighting {
            message: index,
            score,
            shift: run.shift,
            period: run.rhythm.gaps[0].max(run.rhythm.gaps[1]),
        })
    }

    fn case(&self, index: usize) -> Option<Case<'_>> {
        let message = &self.table.messages[index];
        let usual = self.traffic.usual(self.usual_time(Topic::Plain));
        Some(Case {
            run: message.run.as_ref()?,
            topic: message.topic(),
            is_scattered: message.is_scattered(),
            is_troubled: self.is_troubled,
            rates: message.tracker.rates,
            traffic: self.traffic.rates[0],
            usual_traffic: usual.map_or(f64::INFINITY, |usual| usual[0]),
        })
    }

    /// A program that crashes writes several errors each time. It is looked into once for a run.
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
    fn mark_if_traffic(&mut self, index: usize) {
        let message = &self.table.messages[index];
        let is_in_doubt = |run: &&Run| run.shift.is_none() && !run.is_regular();
        let Some(run) = message.run.as_deref().filter(is_in_doubt) else { return };
        if message.topic() != Topic::Plain {
            return;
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
        if others.len() >= 2 {
            for index in others.into_iter().chain([index]) {
                self.table.messages[index].run.iter_mut().for_each(|run| run.is_traffic = true);
            }
        }
    }

    fn runs(&self) -> impl Iterator<Item = (usize, &Message, &Run)> {
        let messages = self.table.messages.iter().enumerate();
        messages.filter_map(|(index, message)| Some((index, message, message.run.as_deref()?)))
    }

    /// Ends the runs of a shift.
    pub fn release(&mut self, shift: u64, verdict: Verdict, now: Seconds) {
        let (known, slot) = (self.known, self.slot());
        let usual_times = [Topic::Plain, Topic::Error].map(|topic| self.usual_time(topic));
        for message in &mut self.table.messages {
            let Some(run) = message.run.take_if(|run| run.shift == Some(shift)) else { continue };
            let is_frequent = message.loops.as_ref().is_some_and(|loops| {
                loops.ended > 0.0 && run.start.time - loops.began < 20.0 * HOUR
            });
            let loops = message.loops.get_or_insert_default();
            (loops.began, loops.ended) = (run.start.time, run.last);
            if verdict == Verdict::Usual {
                let usual_time = usual_times[usize::from(message.shape.topic.is_fault())];
                message.tracker.learn_for(run.span().max(2.0 * usual_time));
            } else if is_frequent && known >= CHRONIC {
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
            message.run.take_if(|run| run.shift.is_some_and(|shift| !is_open(shift)));
        }
    }

    /// For when the list of muted messages has changed.
    pub fn reconfigure(&mut self) {
        self.table.forget_shortcuts();
    }
}

/// The message that stands for all different lines of a topic, where there is one.
fn scattered(topic: Topic) -> Option<Shape> {
    let name: &[u8] = match topic {
        Topic::Error => b"<errors>",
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

    /// Ends a run that has come to nothing, and learns from what was no loop.
    fn review(&mut self, now: Seconds, slot: Seconds) {
        let topic = self.topic();
        self.run.take_if(|run| run.shift.is_none() && rules::has_lapsed(run, topic, now));
        if self.run.is_none() {
            self.tracker.learn_if_due(now, slot);
        }
    }
}
