//! Finds the places in a tile whose filter value passes a counter's floor.

use std::ops::Range;

use super::filter::{Filter, NEWER_WEIGHT, TILE};
use super::kernel::{LANES, Simd};
use crate::sketch::counter::FILTER_BITS;
use crate::sketch::lengths::Length;

pub(super) const WORDS: usize = TILE / 64;
/// Lengths tested in one pass. They share the loads of the newer term.
pub(super) const GROUP: usize = 4;
/// If a group passes at no more than one place in this many, its least value is tested first.
const RARE: usize = 128;

#[repr(align(64))]
pub(super) struct Survivors {
    /// For each length of the group, a bit for each place that passed.
    masks: [[u64; WORDS]; GROUP],
    /// For each, a bit for each word of its mask that counts. The others are left over.
    occupied: [u64; GROUP],
    /// With room for the places that are written ahead and not kept.
    places: [u16; TILE + 64],
}

impl Survivors {
    pub fn new() -> Self {
        Self { masks: [[0; WORDS]; GROUP], occupied: [0; GROUP], places: [0; TILE + 64] }
    }

    /// Tests at least `places` for a group of lengths that the filter's level serves.
    #[inline(always)]
    pub fn test(
        &mut self,
        simd: impl Simd,
        filter: &Filter,
        group: &[&mut Length],
        places: Range<usize>,
    ) {
        let words = places.start / 64..places.end.div_ceil(64).min(WORDS);
        match group.len() {
            1 => self.test_each::<1>(simd, filter, group, words),
            2 => self.test_each::<2>(simd, filter, group, words),
            3 => self.test_each::<3>(simd, filter, group, words),
            _ => self.test_each::<GROUP>(simd, filter, group, words),
        }
    }

    #[inline(always)]
    fn test_each<const N: usize>(
        &mut self,
        simd: impl Simd,
        filter: &Filter,
        group: &[&mut Length],
        words: Range<usize>,
    ) {
        let (newer, weight) = (filter.newer(), simd.splat(NEWER_WEIGHT));
        let floor = |member: usize| group[member].counter.floor().min(FILTER_BITS);
        let top_bits = |floor: u32| !(u16::MAX >> floor);
        let (mut older, mut bits, mut lowest) = ([newer; N], [weight; N], FILTER_BITS);
        for member in 0..N {
            older[member] = filter.older(group[member].k);
            bits[member] = simd.splat(top_bits(floor(member)));
            lowest = lowest.min(floor(member));
        }
        if (1 << lowest) < RARE * N {
            for word in words {
                let values = values(simd, newer, &older, word);
                for member in 0..N {
                    self.masks[member][word] = simd.clear_under(values[member], bits[member]);
                }
            }
            for member in 0..N {
                self.occupied[member] = simd.nonzero(&self.masks[member]);
            }
            return;
        }

        let (loosest, mut promising) = (simd.splat(top_bits(lowest)), 0);
        for word in words.clone().rev() {
            let values = values(simd, newer, &older, word);
            let mut least = simd.min(values[0][0], values[0][1]);
            for [low, high] in &values[1..] {
                least = simd.min(least, simd.min(*low, *high));
            }
            promising = promising << 1 | u64::from(simd.any_clear_under(least, loosest));
        }
        let mut occupied = [0; GROUP];
        while promising != 0 {
            let word = (words.start + promising.trailing_zeros() as usize) % WORDS;
            promising &= promising - 1;
            let values = values(simd, newer, &older, word);
            for member in 0..N {
                let mask = simd.clear_under(values[member], bits[member]);
                self.masks[member][word] = mask;
                occupied[member] |= u64::from(mask != 0) << word;
            }
        }
        self.occupied = occupied;
    }

    /// Takes the places that have a bit in `places` out of those that passed for one member.
    #[inline(always)]
    pub fn remove(&mut self, simd: impl Simd, member: usize, places: &[u64]) {
        let masks = &mut self.masks[member];
        masks.iter_mut().zip(places).for_each(|(mask, places)| *mask &= !places);
        self.occupied[member] &= simd.nonzero(masks);
    }

    /// The places in `wanted`, which is not empty, that passed for one member of the group.
    #[inline(always)]
    pub fn list(&mut self, member: usize, wanted: Range<usize>, floor: u32) -> &[u16] {
        let (masks, mut occupied) = (&mut self.masks[member], self.occupied[member]);
        if wanted.len() < TILE {
            let (first, last) = (wanted.start / 64, (wanted.end - 1) / 64);
            masks[first] &= u64::MAX << (wanted.start % 64);
            masks[last] &= u64::MAX >> (63 - (wanted.end - 1) % 64);
            occupied &= u64::MAX << first & u64::MAX >> (63 - last);
        }
        let count = match floor {
            ..=4 => list::<8>(masks, occupied, &mut self.places),
            5..=7 => list::<4>(masks, occupied, &mut self.places),
            _ => list::<2>(masks, occupied, &mut self.places),
        };
        &self.places[..count]
    }
}

/// For each of `N` lengths, the filter values at the 64 places of a word.
#[inline(always)]
fn values<S: Simd, const N: usize>(
    simd: S,
    newer: &[u16; TILE],
    older: &[&[u16; TILE]; N],
    word: usize,
) -> [[S::Vector; 2]; N] {
    let ([low, high], weight) = (pair(newer, word), simd.splat(NEWER_WEIGHT));
    let (low, high) =
        (simd.multiply(simd.load(low), weight), simd.multiply(simd.load(high), weight));
    let mut values = [[low, high]; N];
    for member in 0..N {
        let [older_low, older_high] = pair(older[member], word);
        values[member] =
            [simd.add(low, simd.load(older_low)), simd.add(high, simd.load(older_high))];
    }
    values
}

#[inline(always)]
fn pair(values: &[u16; TILE], word: usize) -> &[[u16; LANES]; 2] {
    &values.as_chunks().0.as_chunks().0[word]
}

/// Writes `AHEAD` places at a time whether or not there are as many, which costs less than the
/// mispredicted branch that would stop in time.
#[inline(always)]
fn list<const AHEAD: usize>(
    masks: &[u64; WORDS],
    mut occupied: u64,
    places: &mut [u16; TILE + 64],
) -> usize {
    let mut count = 0;
    while occupied != 0 {
        let word = occupied.trailing_zeros() as usize % WORDS;
        occupied &= occupied - 1;
        let (mut mask, mut at) = (masks[word], count);
        count += mask.count_ones() as usize;
        loop {
            for place in &mut places[at % TILE..][..AHEAD] {
                *place = (word * 64) as u16 + mask.trailing_zeros() as u16;
                mask &= mask.wrapping_sub(1);
            }
            at += AHEAD;
            if mask == 0 {
                break;
            }
        }
    }
    count
}
