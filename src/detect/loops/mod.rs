//! Finds loops: messages that come far more often than they do for most of the stream's time.
//!
//! Each line is filed under a *message* (`table`), whose `tracker` knows its `usual` rate. Lines
//! beyond that make a `run`. A run that passes one of the `rules` is a loop, and is described
//! together with the runs that keep step with it (`company`, `describe`). Only runs that were no loop are
//! learnt from.

mod company;
mod describe;
mod outburst;
mod rules;
mod run;
mod saved;
mod table;
mod tracker;
mod usual;

pub use self::describe::{InRun, Loop};
use self::rules::Case;
pub use self::run::Mark;
use self::run::{EXAMPLE_BYTES, Run};
use self::table::{Message, Table};
use self::tracker::{Rates, Tracker};
use super::line::{Author, Line, Shape, Topic};
use super::time::{DAY, HOUR, MINUTE, Seconds};
use super::{Fingerprint, Settings};

/// A log that has one error in more than this share of its time is used to them.
const TROUBLED_SHARE: f64 = 0.5;
/// All that was learnt is halved whenever it covers this long.
const MEMORY: Seconds = 28.0 * DAY;
/// A longer silence teaches no more.
const LONGEST_SILENCE: Seconds = 7.0 * DAY;
/// Frequent loops are learnt as a habit only in a stream that is this old.
const HABIT_AGE: Seconds = 3.0 * DAY;
/// An unusual line also counts as one of many different ones, until its own run has this many.
const SCATTERED_LINES: u64 = 4;
const SWEEP: Seconds = 5.0 * MINUTE;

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
    is_troubled: bool,
    /// The message of the latest line, to which a trace would belong.
    latest: Option<usize>,
    /// The start of the latest line that was not the service manager's.
    last_words: Vec<u8>,
}

/// A line that has added to a loop, or has nearly made one.
#[derive(Clone, Copy)]
pub struct Sighting {
    /// Valid until the next line.
    pub message: usize,
    pub score: f64,
    pub shift: Option<u64>,
    /// It is part of a shift, and has grown so much that it deserves another.
    pub has_outgrown: bool,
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
        let run = self.latest.and_then(|index| self.table.messages[index].run.as_deref_mut());
        let is_looping = sighting.is_some_and(|it| it.shift.is_some() || it.score >= 1.0);
        if !is_looping {
            self.last_ordinary = now;
        } else if now - self.last_ordinary > SWEEP {
            // A loop has crowded out the usual messages, which makes them no less usual.
            self.traffic.unlearnt = None;
        }
        // A turn to 5xx is spread over paths, each of which may be usual.
        let is_scattered = !is_looping
            && (shape.topic == Topic::ServerError
                || run.as_ref().is_some_and(|run| run.lines < SCATTERED_LINES))
            && !settings.mute.contains(&Fingerprint::of(shape.words));
        if shape.author != Author::SUPERVISOR {
            self.last_words.clear();
            self.last_words.extend_from_slice(&line[..line.len().min(EXAMPLE_BYTES)]);
        } else if let Some(run) = run.filter(|run| run.shift.is_none() && shape.topic.is_fault()) {
            run.note_last_words(&self.last_words);
        }
        let Some(all) = scattered(shape.topic).filter(|_| is_scattered) else { return sighting };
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
            self.is_troubled =
                self.table.messages.iter().any(|Message { shape, tracker, .. }| {
                    matches!(shape.topic, Topic::Error | Topic::ServerError)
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

    fn count(
        &mut self,
        index: usize,
        shape: Shape,
        line: &[u8],
        now: Seconds,
        mark: &dyn Fn() -> Mark,
        settings: &Settings,
    ) -> Option<Sighting> {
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
        let mut sighting = is_excess.then(|| self.judge(index, settings.sensitivity)).flatten()?;
        sighting.has_outgrown = self.table.messages[index].watch_for_outburst(mark);
        Some(sighting)
    }

    fn judge(&mut self, index: usize, sensitivity: f64) -> Option<Sighting> {
        self.mark_if_crash(index);
        let score = rules::score(self.case(index)?.evidence(), sensitivity);
        let score = if score >= 1.0 && self.mark_if_traffic(index) { 0.0 } else { score };
        let run = self.table.messages[index].run.as_ref()?;
        Some(Sighting {
            message: index,
            score,
            shift: run.shift,
            has_outgrown: false,
            period: run.rhythm.gaps[0].max(run.rhythm.gaps[1]),
        })
    }

    fn case(&self, index: usize) -> Option<Case<'_>> {
        let message = &self.table.messages[index];
        let usual = self.traffic.usual(self.usual_plain_time());
        Some(Case {
            run: message.run.as_ref()?,
            topic: message.topic(),
            is_scattered: message.is_scattered(),
            is_troubled: self.is_troubled,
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

    /// For when the list of muted messages has changed.
    pub fn reconfigure(&mut self) {
        self.table.forget_shortcuts();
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

    /// Ends a run that has come to nothing, and learns from what was no loop.
    fn review(&mut self, now: Seconds, slot: Seconds) {
        let topic = self.topic();
        let rate = self.tracker.rates_at(now)[0];
        self.run.take_if(|run| {
            // What may be the start of a surge must not be learnt as the way of the whole run.
            let is_rising = rate > 10.0 + 4.0 * run.lines_per_minute();
            run.shift.is_none() && !is_rising && rules::has_lapsed(run, topic, now)
        });
        if self.run.is_none() {
            self.tracker.learn_if_due(now, slot);
        }
    }
}
