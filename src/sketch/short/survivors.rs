//! Finds the places in a tile whose filter value passes a counter's floor.

use std::ops::Range;

use super::filter::{Filter, NEWER_WEIGHT, TILE};
use super::kernel::{LANES, Simd};
use crate::sketch::counter::FILTER_BITS;
use crate::sketch::lengths::Length;

const WORDS: usize = TILE / 64;
/// Lengths tested in one pass. They share the loads of the newer term.
pub(super) const GROUP: usize = 4;

#[repr(align(64))]
pub(super) struct Survivors {
    /// For each length of the group, a bit for each place that passed.
    masks: [[u64; WORDS]; GROUP],
    /// With room for the places that are written ahead and not kept.
    places: [u16; TILE + 64],
}

impl Survivors {
    pub fn new() -> Self {
        Self { masks: [[0; WORDS]; GROUP], places: [0; TILE + 64] }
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
        let (mut older, mut top_bits) = ([newer; N], [weight; N]);
        for member in 0..N {
            older[member] = filter.older(group[member].k);
            top_bits[member] =
                simd.splat(!(u16::MAX >> group[member].counter.floor().min(FILTER_BITS)));
        }
        for word in words {
            let [low, high] = pair(newer, word);
            let (low, high) =
                (simd.multiply(simd.load(low), weight), simd.multiply(simd.load(high), weight));
            for member in 0..N {
                let [older_low, older_high] = pair(older[member], word);
                let values =
                    [simd.add(low, simd.load(older_low)), simd.add(high, simd.load(older_high))];
                self.masks[member][word] = simd.clear_under(values, top_bits[member]);
            }
        }
    }

    /// The places in `wanted`, which is not empty, that passed for one member of the group.
    #[inline(always)]
    pub fn list(
        &mut self,
        simd: impl Simd,
        member: usize,
        wanted: Range<usize>,
        floor: u32,
    ) -> &[u16] {
        let (masks, words) = (&mut self.masks[member], wanted.start / 64..wanted.end.div_ceil(64));
        if wanted.len() < TILE {
            masks[..words.start].fill(0);
            masks[words.start] &= u64::MAX << (wanted.start % 64);
            masks[words.end - 1] &= u64::MAX >> (words.end * 64 - wanted.end);
            masks[words.end..].fill(0);
        }
        let occupied = simd.nonzero(masks);
        let count = match floor {
            ..=4 => list::<8>(masks, occupied, &mut self.places),
            5..=7 => list::<4>(masks, occupied, &mut self.places),
            _ => list::<2>(masks, occupied, &mut self.places),
        };
        &self.places[..count]
    }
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
