//! How much of a run makes a loop. docs/detector.md has these bars as a table.

use super::run::Run;
use super::tracker::Rates;
use crate::detect::line::Topic;
use crate::detect::shift::Precedent;
use crate::detect::time::{DAY, HOUR, MINUTE, Seconds};

/// One way to qualify as a loop: a run must reach all of these minimums.
#[derive(Clone, Copy)]
struct Bar {
    lines: f64,
    beats: f64,
    rounds: f64,
    span: Seconds,
    /// Lines in about the last 20 minutes, so that a trickle does not add up to a storm.
    recent: f64,
    /// The traits below that the run must have, all of them.
    needs: u8,
}

const ANY: u8 = 0;
/// A timer seems to drive it.
const REGULAR: u8 = 1;
/// The log is not used to such lines.
const SURPRISING: u8 = 2;
/// The log is known to have gone without it for [`LONG_ABSENCE`].
const LONG_ABSENT: u8 = 4;
/// As that, and it has never come but in loops.
const NOVEL: u8 = 8;
/// Stack traces follow it.
const TRACED: u8 = 16;

const fn bar(lines: f64, beats: f64, span: Seconds, needs: u8) -> Bar {
    Bar { lines, beats, rounds: 0.0, span, recent: 0.65 * lines, needs }
}

const fn slow(rounds: f64, span: Seconds, recent: f64, needs: u8) -> Bar {
    Bar { lines: rounds, beats: 0.0, rounds, span, recent, needs }
}

const ERRORS: &[Bar] = &[
    bar(500.0, 0.0, 0.0, ANY),
    bar(150.0, 90.0, 2.0 * MINUTE, ANY),
    bar(20.0, 15.0, 3.0 * MINUTE, REGULAR),
    bar(25.0, 0.0, 0.0, SURPRISING | TRACED),
    bar(60.0, 4.0, 4.0, SURPRISING),
    bar(30.0, 10.0, MINUTE, SURPRISING),
    bar(15.0, 10.0, MINUTE, SURPRISING | REGULAR),
    bar(15.0, 10.0, MINUTE, SURPRISING | LONG_ABSENT),
    slow(8.0, 10.0 * MINUTE, 2.0, SURPRISING | REGULAR),
    slow(8.0, 10.0 * MINUTE, 4.0, SURPRISING | LONG_ABSENT),
    slow(12.0, 3.0 * HOUR, 0.0, NOVEL),
];
const WARNINGS: &[Bar] = &[
    bar(1000.0, 0.0, 0.0, ANY),
    bar(200.0, 40.0, 2.0 * MINUTE, ANY),
    bar(100.0, 10.0, 30.0, SURPRISING),
    bar(30.0, 8.0, 3.0 * MINUTE, NOVEL),
    bar(20.0, 10.0, 2.0 * MINUTE, REGULAR),
    slow(7.0, 10.0 * MINUTE, 2.0, REGULAR),
];
const ENCODED: &[Bar] = &[
    bar(100.0, 10.0, 30.0, ANY),
    bar(15.0, 12.0, 3.0 * MINUTE, SURPRISING),
    slow(8.0, 10.0 * MINUTE, 2.0, SURPRISING),
];
const PLAIN: &[Bar] = &[
    bar(200.0, 60.0, 2.0 * MINUTE, ANY),
    bar(100.0, 30.0, MINUTE, SURPRISING),
    bar(30.0, 25.0, 5.0 * MINUTE, NOVEL),
    bar(20.0, 20.0, 3.0 * MINUTE, REGULAR),
    slow(7.0, 10.0 * MINUTE, 2.0, REGULAR),
];
const VISITS: &[Bar] = &[bar(400.0, 120.0, 4.0 * MINUTE, ANY)];
/// Higher than for one message, since a boot has many different errors.
const SCATTERED: &[Bar] = &[
    bar(200.0, 100.0, 5.0 * MINUTE, ANY),
    bar(40.0, 30.0, 4.0 * MINUTE, SURPRISING),
    bar(40.0, 30.0, 4.0 * MINUTE, REGULAR),
];

/// A run of harmless lines is judged only if the log went this long without them. Otherwise it
/// could be a heartbeat.
pub const SHORTEST_ABSENCE: Seconds = 10.0 * MINUTE;
const LONG_ABSENCE: Seconds = 2.0 * HOUR;
/// A message was absent, and not just between two lines, after this many of its periods.
const ABSENT_PERIODS: f64 = 8.0;
/// Lines a minute.
const FAST: f64 = 10.0;
/// A longer pause ends a run that is not yet part of a shift.
pub const LONGEST_PAUSE: Seconds = 15.0 * MINUTE;

/// A run, and what else decides whether it is a loop.
pub struct RunFacts<'a> {
    pub run: &'a Run,
    /// As [`topic_of`] gives it.
    pub topic: Topic,
    /// The run is of lines that have nothing in common but their topic.
    pub is_scattered: bool,
    /// The log has errors in most of its hours.
    pub has_frequent_errors: bool,
    pub is_routine: bool,
    pub rates: Rates,
    /// The stream's lines a minute, and the most that it usually has.
    pub traffic: f64,
    pub usual_traffic: f64,
}

/// What a run of a message about `topic` is judged as.
pub fn topic_of(run: &Run, topic: Topic) -> Topic {
    match topic {
        Topic::Plain | Topic::Warning if run.has_trace => Topic::Error,
        Topic::Plain if run.is_traffic => Topic::Visit,
        _ => topic,
    }
}

/// Whether a run has had its chance to become a loop, and may be learnt from.
pub fn has_lapsed(run: &Run, topic: Topic, now: Seconds) -> bool {
    let (longest_pause, longest_span) = match topic {
        // An hourly job can fail in a loop too.
        Topic::Error if is_novel(run) && run.before.absence >= DAY => (75.0 * MINUTE, 16.0 * HOUR),
        _ if !topic.is_fault() && run.before.absence < SHORTEST_ABSENCE => (LONGEST_PAUSE, MINUTE),
        // The errors that a log began with must be learnt soon, or a surge of them could not be told.
        _ if run.before.absence < SHORTEST_ABSENCE
            && run.rhythm.beats >= 12
            && !run.is_regular()
            && !run.is_crash =>
        {
            (LONGEST_PAUSE, SHORTEST_ABSENCE)
        }
        _ => (LONGEST_PAUSE, 2.0 * HOUR),
    };
    now - run.last > longest_pause || run.span() > longest_span
}

fn is_novel(run: &Run) -> bool {
    matches!(run.before.precedent, Precedent::Never | Precedent::Looped { .. })
        && run.before.absence >= LONG_ABSENCE
}

impl RunFacts<'_> {
    /// How far the run has come towards the nearest bar; 1 is there.
    pub fn evidence(&self) -> f64 {
        let Self { run, topic, .. } = *self;
        let bars = match topic {
            Topic::Error | Topic::Encoded if self.is_scattered => SCATTERED,
            Topic::Error | Topic::ServerError => ERRORS,
            Topic::Warning => WARNINGS,
            Topic::Encoded => ENCODED,
            Topic::Plain => PLAIN,
            Topic::Visit => VISITS,
        };
        let is_regular = run.is_regular();
        let traits = [
            (is_regular, REGULAR),
            (self.is_surprising(), SURPRISING),
            (run.before.absence >= LONG_ABSENCE, LONG_ABSENT),
            (is_novel(run), NOVEL),
            (run.has_trace, TRACED),
        ];
        let traits =
            traits.into_iter().fold(ANY, |all, (has, one)| all | if has { one } else { ANY });
        let applies = |bar: &&Bar| bar.needs & traits == bar.needs;
        let progress = |bar: &Bar| {
            let counts = [
                (run.lines as f64, bar.lines),
                (run.rhythm.beats as f64, bar.beats),
                (run.rhythm.rounds as f64, bar.rounds),
                (run.span(), bar.span),
                (self.rates[1], bar.recent),
            ];
            let asked = counts.into_iter().filter(|&(_, needed)| needed > 0.0);
            asked.map(|(count, needed)| count / needed).fold(f64::INFINITY, f64::min)
        };
        match self.stands_out(is_regular) {
            true => bars.iter().filter(applies).map(progress).fold(0.0, f64::max),
            false => 0.0,
        }
    }

    fn is_surprising(&self) -> bool {
        match self.run.before.precedent {
            _ if self.topic == Topic::ServerError && self.is_scattered => true,
            Precedent::Unknown | Precedent::Never => true,
            Precedent::Looped { .. } => self.topic.is_fault(),
            Precedent::Seldom => {
                self.topic.is_fault() && (self.is_scattered || !self.has_frequent_errors)
            }
            Precedent::Usually { per_hour } => {
                per_hour < 1.0 && self.run.has_trace && !self.has_frequent_errors
            }
        }
    }

    /// Whether the run is a change from what came before it.
    fn stands_out(&self, is_regular: bool) -> bool {
        let before = self.run.before;
        let is_surge = matches!(before.precedent, Precedent::Usually { .. });
        let was_absent = before.absence >= ABSENT_PERIODS * self.run.period().max(2.0);
        let is_known_absent = was_absent && before.absence >= SHORTEST_ABSENCE;
        let share = self.rates[0] / self.traffic;
        let is_most = share > 0.5 && self.rates[0] >= 6.0 * FAST;
        let is_fast = self.rates[0] >= FAST;
        match self.topic {
            // Scanners come and go. They matter when they dwarf all that the log usually has.
            Topic::Visit => {
                is_known_absent && share > 0.5 && self.rates[0] > 4.0 * self.usual_traffic
            }
            // A release brings new INFO lines, which come as its users do.
            Topic::Plain if self.is_routine && !is_regular && !is_surge && !is_most => false,
            // Lines that appear as a flood ends are only the ordinary traffic returning.
            Topic::Plain => is_known_absent && self.traffic > before.flood / 2.0,
            _ if was_absent || is_surge => true,
            // With no past to compare with, errors that are few or far between count as usual.
            Topic::Error | Topic::ServerError => {
                is_regular || self.run.is_crash || share > 1.0 / 3.0 && is_fast
            }
            Topic::Warning => share > 0.5 && (is_regular || is_fast),
            Topic::Encoded => false,
        }
    }
}

/// 1 is the threshold. Evidence grows for as long as a loop lasts, so beyond that it is compressed.
pub fn score(evidence: f64, sensitivity: f64) -> f64 {
    sensitivity * if evidence < 1.0 { evidence } else { 1.0 + libm::log(evidence) }
}
