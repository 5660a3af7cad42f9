//! Lengths beyond the filter. They cost work at every byte, so they run only when the skip budget
//! demands it, which real logs never do.

mod engine;
mod rlbwt;
mod run_tree;

use self::engine::Engine;
use super::census::Census;
use super::keys::Keys;
use super::lengths::{Length, Lengths};
use super::period::{PeriodTracker, Stretch};
use super::policy::Policy;
use super::short::MAX_SHORT;
use super::text::{STEP, Text};
use super::wire::{Reader, Writer};
use super::{Error, Params};

const MIN_WINDOW: u64 = 64 << 10;
/// Input bytes on which long lengths may work in a stream's life, unless ε is guaranteed…
const ALLOWANCE: u64 = 64 << 20;
/// …where a byte counts this many times while no long length is the best, as in a flood.
const FRUITLESS_RATE: u64 = 16;
/// How much of a skipped stretch is gone through again on waking, unless ε is guaranteed.
const MAX_REPLAY: u64 = 256 << 10;

#[derive(Clone, Debug, Default)]
pub(super) struct LongRange {
    engine: Engine,
    spent: u64,
    /// The last end of a step at which the engine was awake.
    covered_to: u64,
    /// After its runs passed the threshold, the RLBWT stays off until this offset.
    bwt_barred_to: u64,
}

impl LongRange {
    pub fn is_awake(&self) -> bool {
        self.engine.awake() > 0
    }

    pub fn extend(&mut self, bytes: &[u8], lengths: &mut [Length], keys: &Keys) {
        if self.is_awake() {
            self.engine.extend(bytes, long_part(lengths), keys);
        }
    }

    /// Decides, at the end of a step, which long lengths are awake during the next. `recent` is the
    /// history, and `stretch` the one that the step before ended in.
    pub fn steer(
        &mut self,
        lengths: &mut Lengths,
        keys: &Keys,
        policy: &Policy,
        periods: &PeriodTracker,
        recent: Text<'_>,
        stretch: Option<Stretch>,
    ) {
        let (params, offset, was_awake) = (lengths.params(), recent.end(), self.is_awake());
        let census = periods.census(offset);
        if was_awake {
            self.covered_to = offset;
            self.spend(STEP, policy);
        } else {
            // An unbroken stretch has cost nothing yet, because waking can replay it.
            let broken = census.stretches.saturating_sub(periods.is_in_stretch().into());
            if !policy.must_wake(params, MAX_SHORT, Census { stretches: broken, ..census }, 0) {
                return;
            }
        }
        if self.spent >= ALLOWANCE && !params.is_guaranteed() {
            return self.engine.set_awake(0, long_part(lengths));
        }

        let window = window_size(params, offset);
        self.engine.widen(window, long_part(lengths));
        if self.engine.runs() >= max_runs(offset) {
            self.bwt_barred_to = 2 * offset;
            self.engine.set_awake(self.engine.windowed(), long_part(lengths));
        }
        let longest = if offset < self.bwt_barred_to { window } else { u64::MAX };
        let needed = |k: u64| k <= longest && policy.must_wake(params, k, census, STEP);
        // A length sleeps again only once its budget is twice what it needs, so it does not flap.
        let kept = long_part(lengths)[..self.engine.awake()]
            .partition_point(|length| needed(length.k / 2));
        let count = lengths.grow_while(|k| k <= MAX_SHORT || needed(k)) - first_long(lengths);
        self.engine.set_awake(count.max(kept), long_part(lengths));

        if !was_awake {
            let limit = if params.is_guaranteed() { offset } else { MAX_REPLAY };
            let from = self.covered_to.max(offset.saturating_sub(limit));
            let replayed = self.replay(from, recent, stretch, lengths, keys);
            self.spend(replayed, policy);
        }
    }

    /// Feeds the engine what is known of the input since `from`: the history and, where that
    /// begins inside a stretch, the stretch before it. Returns the number of bytes.
    fn replay(
        &mut self,
        from: u64,
        recent: Text<'_>,
        stretch: Option<Stretch>,
        lengths: &mut [Length],
        keys: &Keys,
    ) -> u64 {
        let (known_from, period) =
            stretch.map_or((recent.start, 1), |s| (s.range.start - s.period, s.period));
        let byte_at = |offset: u64| match offset.checked_sub(recent.start) {
            Some(index) => recent.bytes[index as usize],
            None => recent.bytes[((period - (recent.start - offset) % period) % period) as usize],
        };
        let from = from.max(known_from.min(recent.start));
        for start in (from..recent.end()).step_by(STEP as usize) {
            let bytes: Vec<u8> = (start..recent.end().min(start + STEP)).map(byte_at).collect();
            self.extend(&bytes, lengths, keys);
        }
        recent.end() - from
    }

    fn spend(&mut self, bytes: u64, policy: &Policy) {
        let rate = if policy.long_leads { 1 } else { FRUITLESS_RATE };
        self.spent = self.spent.saturating_add(bytes.saturating_mul(rate)).min(ALLOWANCE);
    }

    pub fn write(&self, out: &mut Writer) {
        for value in [self.spent, self.covered_to, self.bwt_barred_to] {
            out.number(value);
        }
        self.engine.write(out);
    }

    pub fn read(input: &mut Reader<'_>, offset: u64, lengths: &[Length]) -> Result<Self, Error> {
        Ok(Self {
            spent: input.at_most(ALLOWANCE)?,
            covered_to: input.at_most(offset)?,
            bwt_barred_to: input.number()?,
            engine: Engine::read(input, &lengths[first_long(lengths)..])?,
        })
    }

    #[cfg(test)]
    pub fn runs(&self) -> u64 {
        self.engine.runs()
    }
}

fn first_long(lengths: &[Length]) -> usize {
    lengths.partition_point(|length| length.k <= MAX_SHORT)
}

fn long_part(lengths: &mut [Length]) -> &mut [Length] {
    let first = first_long(lengths);
    &mut lengths[first..]
}

fn root_n_log_n(n: u64) -> u64 {
    n.isqrt() * u64::from(n.ilog2())
}

/// K. A guarantee widens it, so that the budget covers every longer length when the RLBWT goes.
fn window_size(params: Params, n: u64) -> u64 {
    let factor = if params.is_guaranteed() { params.skip_divisor() } else { 1 };
    (root_n_log_n(n) * factor).max(MIN_WINDOW)
}

/// The paper's threshold, 8·n·log²n / K for K = √n·log n. So many runs prove that δ ≥ √n / log n.
fn max_runs(n: u64) -> u64 {
    8 * root_n_log_n(n)
}
