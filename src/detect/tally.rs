//! A loop's lines over time, in a bounded number of counts.

use std::time::{Duration, SystemTime};

use super::time::{DAY, HOUR, MINUTE, Seconds};
use crate::state::records::shifts as record;
use crate::state::{Invalid, check_numbers, check_time, ensure};

/// Enough for a chart. When a loop outgrows them, they are summed into longer steps.
const MAX_COUNTS: usize = 80;
/// Round lengths, each a multiple of the one before. Beyond the last, a step doubles.
const STEPS: [Seconds; 10] = [
    5.0,
    10.0,
    30.0,
    MINUTE,
    5.0 * MINUTE,
    10.0 * MINUTE,
    30.0 * MINUTE,
    HOUR,
    4.0 * HOUR,
    DAY / 2.0,
];

/// How many lines came in each `step` since a loop's first.
#[derive(Clone, Debug, PartialEq)]
pub struct Tally {
    pub counts: Vec<u32>,
    pub step: Seconds,
    /// The true time of the latest line.
    pub latest: SystemTime,
    /// From the first line to the latest, on the steady scale.
    span: Seconds,
}

impl Tally {
    /// Of a loop that has just been found. Its lines so far were counted but not timed, so they are
    /// taken to have come evenly.
    pub(super) fn even(lines: u64, span: Seconds, latest: SystemTime) -> Self {
        let mut tally = Self { counts: Vec::new(), step: 1.0, latest, span };
        let last = tally.make_room(span);
        let gaps = lines.saturating_sub(1) as f64;
        let lines_before = |index: usize| match index {
            0 => 0,
            _ if index > last => lines,
            _ => (gaps * index as f64 * tally.step / span).ceil() as u64,
        };
        for (index, count) in tally.counts.iter_mut().enumerate() {
            *count = narrow(lines_before(index + 1).saturating_sub(lines_before(index)));
        }
        tally
    }

    /// Counts lines that came `span` after the first.
    pub(super) fn add(&mut self, lines: u64, span: Seconds, time: SystemTime) {
        let index = self.make_room(span);
        self.counts[index] = self.counts[index].saturating_add(narrow(lines));
        (self.span, self.latest) = (span, time);
    }

    /// When the first count begins. It is reckoned back from the latest line, since lines that
    /// arrive at once are spaced by their stamps, and were written before they arrived.
    pub fn began(&self) -> SystemTime {
        let span = Duration::try_from_secs_f64(self.span).unwrap_or_default();
        self.latest.checked_sub(span).unwrap_or(SystemTime::UNIX_EPOCH)
    }

    /// Returns the index of the count that `span` falls in.
    fn make_room(&mut self, span: Seconds) -> usize {
        while span / self.step >= MAX_COUNTS as f64 {
            let longer = STEPS.into_iter().find(|&it| it > self.step).unwrap_or(2.0 * self.step);
            let sum = |counts: &[u32]| counts.iter().copied().fold(0, u32::saturating_add);
            self.counts =
                self.counts.chunks((longer / self.step).ceil() as usize).map(sum).collect();
            self.step = longer;
        }
        let index = (span / self.step) as usize;
        self.counts.resize(self.counts.len().max(index + 1), 0);
        index
    }

    pub(super) fn to_record(&self) -> record::Tally {
        let Self { counts, step, latest, span } = self.clone();
        record::Tally { counts, step, latest, span }
    }

    pub(super) fn from_record(saved: record::Tally) -> Result<Self, Invalid> {
        let record::Tally { counts, step, latest, span } = saved;
        check_numbers([step, span])?;
        ensure(step >= 1.0 && counts.len() <= MAX_COUNTS, "a tally is too fine")?;
        Ok(Self { counts, step, latest: check_time(latest)?, span })
    }
}

fn narrow(count: u64) -> u32 {
    count.try_into().unwrap_or(u32::MAX)
}

#[cfg(test)]
mod tests {
    use super::*;

    const TIME: SystemTime = SystemTime::UNIX_EPOCH;

    #[test]
    fn the_first_lines_are_spread_evenly() {
        assert_eq!(Tally::even(3, 4.0, TIME).counts, [1, 0, 1, 0, 1]);
        assert_eq!(Tally::even(500, 0.0, TIME).counts, [500]);
        assert_eq!(Tally::even(26, 2.5, TIME).counts, [10, 10, 6]);
    }

    #[test]
    fn counts_stay_few_and_lose_no_line() {
        let mut tally = Tally::even(1, 0.0, TIME);
        for line in 1..100_000_u32 {
            tally.add(1, f64::from(line).powf(1.5), TIME);
            assert!(tally.counts.len() <= MAX_COUNTS);
        }
        assert!(tally.counts.len() > MAX_COUNTS / 2);
        assert_eq!(tally.counts.iter().sum::<u32>(), 100_000);
    }

    #[test]
    fn a_saved_step_that_could_never_grow_is_refused() {
        let saved = record::Tally { step: 0.0, ..Tally::even(3, 4.0, TIME).to_record() };
        assert!(Tally::from_record(saved).is_err());
    }
}
