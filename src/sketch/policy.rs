//! Where effort goes: which lengths are awake, and how thinly each is sampled.
//!
//! Every decision follows from the bytes so far and is taken at a fixed offset, so results do not
//! depend on chunking, threads or time.

use std::ops::Range;

use super::census::Census;
use super::lengths::{Length, Lengths};
use super::params::EVERY_LENGTH_TO;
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
/// Below this, the next length is too far off to stand in for one that rests.
const FIRST_SPARE: u64 = 7;
/// Survivors fall as 1/k, so from this length on there is little to save.
const CHEAP_LENGTH: u64 = 128;
/// A spare length below 16 rests while its d_k/k cannot reach this share of δ̃.
const OFF_PEAK: f64 = 0.9;
/// A longer one has this many times the usual skip budget…
const SPARE_BUDGET: u64 = 5;
/// …once the input is this long. Before that the peak still moves quickly.
const SETTLED: u64 = 1 << 20;
/// Long lengths earn their cost when they beat the short ones by more than noise could.
const LONG_LEAD: f64 = 1.25;

/// What was decided at the last review. It holds for one epoch.
#[derive(Clone, Debug, Default)]
pub(super) struct Policy {
    pub epoch: Range<u64>,
    /// For each of the first short lengths, whether it is awake. The others sleep.
    awake: Vec<bool>,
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
        let count =
            lengths.grow_while(|k| k <= MAX_SHORT && self.must_wake(params, k, census, ahead));
        let highest = peak(&ratios);
        let best =
            ratios.iter().position(|&ratio| ratio == highest).map_or(1, |best| lengths[best].k);
        let awake = |index: usize| {
            let k = lengths[index].k;
            // Every other length only refines the peak, and can leave its work to the next.
            let spare = params.rests_lengths() && index.is_multiple_of(2) && k >= FIRST_SPARE;
            let rests = if k < EVERY_LENGTH_TO {
                let next =
                    ratios.get(index + 1).map_or(f64::INFINITY, |ratio| ratio * (k + 1) as f64);
                // The peak must be well beyond it: on DNA it climbs through these lengths one by one.
                best > EVERY_LENGTH_TO && next / (k as f64) < OFF_PEAK * self.delta as f64
            } else {
                census.bytes >= SETTLED && !self.must_wake(params, k * SPARE_BUDGET, census, ahead)
            };
            !(self.is_outgrown(k) || (spare && rests))
        };
        self.awake = (0..count).map(awake).collect();

        for (index, length) in lengths.iter_mut().enumerate() {
            let share = ratios.get(index).map_or(0.0, |ratio| ratio / self.delta as f64);
            // A floor makes a counter allocate its registers, which one that stays empty can do without.
            if share > 0.0 || self.awake.get(index) == Some(&true) {
                length.counter.raise_floor(self.floor(params, length.k, share));
            }
        }
    }

    pub fn awake<'a>(&self, lengths: &'a mut [Length]) -> Vec<&'a mut Length> {
        lengths
            .iter_mut()
            .zip(&self.awake)
            .filter_map(|(length, &awake)| awake.then_some(length))
            .collect()
    }

    /// Only 256^k strings of length k exist, so δ leaves the first lengths behind for good.
    fn is_outgrown(&self, k: u64) -> bool {
        k < 8 && (2 << (8 * k)) / k < self.delta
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
            _ if k > MAX_SHORT => generous,
            _ if k >= CHEAP_LENGTH || params.is_guaranteed() => leaving(8),
            0.85.. => leaving(8),
            0.65.. => leaving(4),
            0.4.. => leaving(2),
            _ => leaving(1),
        };
        thrifty.min(generous.max(CHEAP_FLOOR))
    }

    pub fn write(&self, out: &mut Writer) {
        for value in [self.epoch.start, self.epoch.end, self.awake.len() as u64] {
            out.number(value);
        }
        self.awake.iter().for_each(|&awake| out.flag(awake));
        out.number(self.delta);
        out.flag(self.long_leads);
    }

    pub fn read(input: &mut Reader<'_>, bytes: u64, lengths: &[Length]) -> Result<Self, Error> {
        let epoch = input.at_most(bytes)?..input.at_most(bytes + MAX_EPOCH)?;
        ensure(bytes <= epoch.end, "its epoch is over")?;
        let count = input.index(lengths.partition_point(|length| length.k <= MAX_SHORT))?;
        let awake = (0..count).map(|_| input.flag()).collect::<Result<_, _>>()?;
        Ok(Self { epoch, awake, delta: input.number()?, long_leads: input.flag()? })
    }
}
