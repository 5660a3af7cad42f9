//! How often a message comes now, and how often it usually does.

use crate::detect::time::{MINUTE, Seconds};

/// Rates are counts that fade over these times: a short one to notice a surge soon, and a long one
/// to notice a slow one at all.
pub const SCALES: [Seconds; 2] = [MINUTE, 20.0 * MINUTE];
/// Level n is for rates up to 2^n. The last has no upper end.
pub const LEVELS: usize = 16;

pub type Rates = [f64; SCALES.len()];

#[derive(Clone, Debug, Default)]
pub struct Tracker {
    /// When the latest line came.
    pub last: Seconds,
    /// As of that line.
    pub rates: Rates,
    /// The time between its last few lines.
    pub gap: Seconds,
    pub unlearnt: Option<Stretch>,
    /// By scale and level, how many minutes of the stream's time the rate peaked there. Time, not
    /// lines, is counted, or one flood would outweigh a quiet month.
    pub minutes: [[u16; LEVELS]; SCALES.len()],
    /// How many lines those minutes held.
    pub lines: f32,
}

/// The latest lines, which are learnt from once it is known that they were no loop.
#[derive(Clone, Copy, Debug)]
pub struct Stretch {
    pub since: Seconds,
    pub peaks: Rates,
    pub lines: u64,
}

impl Tracker {
    /// Counts a line, and returns how long it was since the one before.
    pub fn count(&mut self, now: Seconds) -> Seconds {
        let gap = (now - self.last).max(0.0);
        self.rates = self.rates_at(now).map(|rate| rate + 1.0);
        self.last = now;
        self.gap += (gap.min(SCALES[1]) - self.gap) / 4.0;
        let empty = Stretch { since: now, peaks: Rates::default(), lines: 0 };
        let stretch = self.unlearnt.get_or_insert(empty);
        stretch.peaks = std::array::from_fn(|scale| stretch.peaks[scale].max(self.rates[scale]));
        stretch.lines = stretch.lines.saturating_add(1);
        gap
    }

    pub fn rates_at(&self, now: Seconds) -> Rates {
        if now <= self.last {
            return self.rates;
        }
        std::array::from_fn(|scale| {
            self.rates[scale] * libm::exp((self.last - now) / SCALES[scale])
        })
    }

    /// Learns from the latest stretch, if it has filled a `slot` of time.
    pub fn learn_if_due(&mut self, now: Seconds, slot: Seconds) {
        if self.unlearnt.is_some_and(|stretch| now - stretch.since >= slot) {
            self.learn(now, slot, Seconds::INFINITY);
        }
    }

    /// Learns from the latest stretch, for `at_most` this long. One line stands for a `slot`.
    pub fn learn(&mut self, now: Seconds, slot: Seconds, at_most: Seconds) {
        if let Some(stretch) = self.unlearnt {
            self.learn_for((now.min(self.last + slot) - stretch.since).min(at_most));
        }
    }

    /// Learns from the latest stretch as if it had lasted for `time`.
    pub fn learn_for(&mut self, time: Seconds) {
        let Some(stretch) = self.unlearnt.take() else { return };
        for (minutes, peak) in self.minutes.iter_mut().zip(stretch.peaks) {
            let level = &mut minutes[(libm::log2(peak).ceil() as usize).min(LEVELS - 1)];
            *level = level.saturating_add((time / MINUTE).round().max(1.0) as u16);
        }
        self.lines += stretch.lines as f32;
    }

    /// How long the message is known to have been coming.
    pub fn time_present(&self) -> Seconds {
        self.minutes[0].iter().map(|&minutes| f64::from(minutes)).sum::<f64>() * MINUTE
    }

    /// The rates that it has passed for no more than `time`; none if it was not present for longer.
    pub fn usual(&self, time: Seconds) -> Option<Rates> {
        let of_scale = |minutes: &[u16; LEVELS]| {
            let mut above = 0.0;
            let level = minutes.iter().rposition(|&minutes| {
                above += f64::from(minutes) * MINUTE;
                above > time
            })?;
            Some(if level == LEVELS - 1 { f64::INFINITY } else { f64::from(1 << level) })
        };
        Some([of_scale(&self.minutes[0])?, of_scale(&self.minutes[1])?])
    }

    pub fn forget(&mut self) {
        (self.unlearnt, self.minutes, self.lines) = Default::default();
    }

    /// Makes the past count half as much.
    pub fn fade(&mut self) {
        self.minutes.as_flattened_mut().iter_mut().for_each(|minutes| *minutes /= 2);
        self.lines /= 2.0;
    }
}
