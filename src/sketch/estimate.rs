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
    /// that they slept through most of the input.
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
                length.covered >= census.bytes / 2 || point(length).ratio() >= delta * PLATEAU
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

/// Bounds d_k/k in each gap between sampled lengths by the length that closes it: a part has only
/// one substring that cannot be extended, so d_k ≤ d_(k+1) + parts. Each bound is highest at the
/// gap's first length.
fn upper_bound(lengths: &[Length], census: Census) -> f64 {
    let mut bound: f64 = 0.0;
    let mut first = 1;
    for length in lengths {
        let missed = census.bytes.saturating_sub(length.covered) as f64;
        let unextended = census.parts as f64 * (length.k - first) as f64;
        let distinct = length.counter.upper_bound() + missed + unextended;
        bound = bound.max(distinct.min(census.max_distinct(first) as f64) / first as f64);
        first = length.k + 1;
    }
    // 256^k/k is the one cap that rises with k, and it no longer applies from 8 on.
    let beyond = (first..=first.max(8)).map(|k| census.max_distinct(k) as f64 / k as f64);
    beyond.fold(bound, f64::max)
}
