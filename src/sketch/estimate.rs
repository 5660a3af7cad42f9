//! From counters to δ̃, the best k and an upper bound.

use std::ops::RangeInclusive;

use super::census::Census;
use super::counter::Counter;
use super::lengths::Length;

/// Lengths whose d_k/k is within this factor of δ̃ are as good as the best, given the noise.
const PLATEAU: f64 = 0.95;

/// What a [`Sketch`](crate::Sketch) says of its input. Empty input gives zeros throughout.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The number of bytes measured.
    pub bytes: u64,
    /// δ̃: the highest d<sub>k</sub>/k in the profile.
    pub delta: f64,
    /// What the true δ does not exceed, with high probability.
    pub upper_bound: f64,
    /// The smallest k at which d<sub>k</sub>/k is highest.
    pub best_k: u64,
    /// The lengths around `best_k` at which d<sub>k</sub>/k stays within 5% of δ̃.
    pub plateau: RangeInclusive<u64>,
    /// d<sub>k</sub> at the sampled lengths, in rising order, but for lengths so far from the peak
    /// that they slept, and may be more than a tenth too low.
    pub profile: Vec<ProfilePoint>,
}

/// The number of distinct substrings of one length.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct ProfilePoint {
    /// The length.
    pub k: u64,
    /// d<sub>k</sub>.
    pub distinct: f64,
}

impl ProfilePoint {
    /// d<sub>k</sub>/k.
    pub fn ratio(&self) -> f64 {
        self.distinct / self.k as f64
    }

    pub(super) fn counted(k: u64, counter: &Counter, census: Census) -> Self {
        Self { k, distinct: counter.estimate().min(census.max_distinct(k) as f64) }
    }
}

impl Default for Estimate {
    fn default() -> Self {
        Self {
            bytes: 0,
            delta: 0.0,
            upper_bound: 0.0,
            best_k: 0,
            plateau: 0..=0,
            profile: Vec::new(),
        }
    }
}

impl Estimate {
    pub(super) fn of(lengths: &[Length], census: Census) -> Self {
        let point = |length: &Length| ProfilePoint::counted(length.k, &length.counter, census);
        let delta = lengths.iter().map(|length| point(length).ratio()).fold(0.0, f64::max);
        let profile = lengths
            .iter()
            .filter(|length| {
                missed(length, census) <= length.counter.estimate() / 10.0
                    || point(length).ratio() >= delta * PLATEAU
            })
            .map(point)
            .filter(|point| point.distinct > 0.0)
            .collect();
        Self::from_profile(census.bytes, profile, upper_bound(lengths, census))
    }

    pub(super) fn from_profile(bytes: u64, profile: Vec<ProfilePoint>, upper_bound: f64) -> Self {
        let delta = profile.iter().map(ProfilePoint::ratio).fold(0.0, f64::max);
        let Some(best) = profile.iter().position(|point| point.ratio() == delta) else {
            return Self { bytes, upper_bound, ..Self::default() };
        };
        let level = |point: &&ProfilePoint| point.ratio() >= delta * PLATEAU;
        let below = profile[..best].iter().rev().take_while(level).count();
        let above = profile[best + 1..].iter().take_while(level).count();
        Self {
            bytes,
            delta,
            upper_bound: upper_bound.max(delta),
            best_k: profile[best].k,
            plateau: profile[best - below].k..=profile[best + above].k,
            profile,
        }
    }
}

/// How many distinct substrings the length's counter may never have been offered.
fn missed(length: &Length, census: Census) -> f64 {
    census.bytes.saturating_sub(length.covered) as f64
}

/// A part has only one substring that cannot be extended, so d_k ≤ d_(k+1) + parts. Each counter
/// therefore bounds every shorter length too, most loosely at the start of a gap.
fn upper_bound(lengths: &[Length], census: Census) -> f64 {
    let cap = |k: u64| census.max_distinct(k) as f64;
    // 256^k/k is the one cap that rises with k, and it no longer applies from 8 on.
    let unsampled = lengths.last().map_or(1, |length| length.k + 1);
    let mut bound = (unsampled..=unsampled.max(8)).map(|k| cap(k) / k as f64).fold(0.0, f64::max);
    let (mut distinct, mut known_at) = (f64::INFINITY, unsampled);
    for (index, length) in lengths.iter().enumerate().rev() {
        let first = index.checked_sub(1).map_or(1, |previous| lengths[previous].k + 1);
        let unextended = |from: u64| census.parts as f64 * (from - first) as f64;

        let counted = length.counter.upper_bound() + missed(length, census) + unextended(length.k);
        distinct = counted.min(distinct + unextended(known_at));
        known_at = first;
        bound = bound.max(distinct.min(cap(first)) / first as f64);
    }
    bound
}
