//! Where effort goes: which lengths are awake, and how thinly each is sampled.
//!
//! Every decision follows from the bytes so far and is taken at a fixed offset, so results do not
//! depend on chunking, threads or time.

use std::ops::Range;

use super::census::Census;
use super::lengths::{Length, Lengths};
use super::short::MAX_SHORT;
use super::text::STEP;
use super::wire::{MAX_NUMBER, Reader, Writer, ensure};
use super::{Error, Params};

const FIRST_EPOCH: u64 = 1 << 10;
const MAX_EPOCH: u64 = 4 << 20;
/// Long lengths are dear, so while they are awake the policy looks more often.
const LONG_RANGE_EPOCH: u64 = 256 << 10;
/// From this floor on survivors are too rare to matter for speed, so nothing is thinned further.
const CHEAP_FLOOR: u32 = 8;
/// Long lengths earn their cost when they beat the short ones by more than noise could.
const LONG_LEAD: f64 = 1.25;

/// What was decided at the last review. It holds for one epoch.
#[derive(Clone, Debug, Default)]
pub(super) struct Policy {
    pub epoch: Range<u64>,
    /// The short lengths that are awake, by index.
    pub awake: Range<usize>,
    /// Whether a long length is clearly the best.
    pub long_leads: bool,
    /// The highest δ̃ seen at a review. δ never falls.
    delta: u64,
}

impl Policy {
    /// Starts the next epoch. `census` describes the string being read, up to here.
    pub fn review(&mut self, lengths: &mut Lengths, census: Census, long_awake: bool) {
        let ratios: Vec<f64> =
            lengths.iter().map(|l| l.counter.rough_estimate() / l.k as f64).collect();
        let (short, long) =
            ratios.split_at(lengths.partition_point(|length| length.k <= MAX_SHORT));
        let peak = |ratios: &[f64]| ratios.iter().copied().fold(1.0, f64::max);
        self.long_leads = peak(long) > peak(short) * LONG_LEAD;
        self.delta = self.delta.max(peak(&ratios) as u64).min(MAX_NUMBER);

        let size = match census.bytes {
            early if early < STEP => early.max(FIRST_EPOCH),
            later => (later / 4).next_multiple_of(STEP).min(MAX_EPOCH),
        };
        self.epoch = census.bytes..census.bytes + size;
        if long_awake {
            self.hurry(census.bytes);
        }

        let params = lengths.params();
        let ahead = self.epoch.end - self.epoch.start;
        let end =
            lengths.grow_while(|k| k <= MAX_SHORT && self.must_wake(params, k, census, ahead));
        // Only 256^k strings of length k exist, so δ outgrows the first lengths for good.
        let outgrown =
            |length: &Length| length.k < 8 && (2 << (8 * length.k)) / length.k < self.delta;
        self.awake = lengths[..end].partition_point(outgrown)..end;

        for (index, length) in lengths.iter_mut().enumerate() {
            let share = ratios.get(index).map_or(1.0, |ratio| ratio / self.delta as f64);
            length.counter.raise_floor(self.floor(params, length.k, share));
        }
    }

    /// Brings the next review close to `offset`, the end of a step.
    pub fn hurry(&mut self, offset: u64) {
        self.epoch.end = self.epoch.end.min(offset + LONG_RANGE_EPOCH);
    }

    /// Whether a length that slept from the start until `ahead` bytes from here could miss more
    /// than its budget of k·δ̃ / `skip_divisor` distinct substrings.
    pub fn must_wake(&self, params: Params, k: u64, census: Census, ahead: u64) -> bool {
        let unrepeated =
            u128::from(census.aperiodic) + u128::from(census.stretches) * u128::from(k);
        let missed = unrepeated.min(census.bytes.into()) + u128::from(ahead);
        missed * u128::from(params.skip_divisor()) > u128::from(k) * u128::from(self.delta)
    }

    /// A length matters only if d_k is near k·δ, so the floor leaves a sample of a set size at that
    /// count. The sample is smaller for a length whose d_k/k is a small `share` of δ̃: to become the
    /// best it must first grow, and its floor waits meanwhile.
    fn floor(&self, params: Params, k: u64, share: f64) -> u32 {
        let at_peak = u128::from(k) * u128::from(self.delta);
        let leaving = |quarter_registers: u128| {
            ((at_peak * 4 / quarter_registers) >> params.register_bits())
                .checked_ilog2()
                .unwrap_or(0)
        };
        let generous = leaving(16);
        let thrifty = match share {
            _ if params.is_guaranteed() => generous,
            0.7.. => leaving(8),
            0.4.. => leaving(4),
            0.1.. => leaving(2),
            _ => leaving(1),
        };
        thrifty.min(generous.max(CHEAP_FLOOR))
    }

    pub fn write(&self, out: &mut Writer) {
        let (epoch, awake) = (&self.epoch, &self.awake);
        for value in [epoch.start, epoch.end, awake.end as u64, awake.start as u64, self.delta] {
            out.number(value);
        }
        out.flag(self.long_leads);
    }

    pub fn read(input: &mut Reader<'_>, bytes: u64, lengths: &[Length]) -> Result<Self, Error> {
        let epoch = input.at_most(bytes)?..input.at_most(bytes + MAX_EPOCH)?;
        ensure(bytes <= epoch.end, "its epoch is over")?;
        let end = input.index(lengths.partition_point(|length| length.k <= MAX_SHORT))?;
        let awake = input.index(end)?..end;
        Ok(Self { epoch, awake, delta: input.number()?, long_leads: input.flag()? })
    }
}
