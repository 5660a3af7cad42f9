//! Lists the places in a tile whose filter value passes a counter's floor.

use std::ops::Range;

use super::filter::TILE;
use super::kernel::{LANES, Simd};

const WORDS: usize = TILE / 64;

pub(super) struct Survivors {
    /// With room for the places that are written ahead and not kept.
    places: Box<[u16; TILE + 64]>,
}

impl Survivors {
    pub fn new() -> Self {
        Self { places: Box::new([0; TILE + 64]) }
    }

    /// The places in `wanted` at which the top `zeros` bits of the halves agree.
    #[inline(always)]
    pub fn find(
        &mut self,
        simd: impl Simd,
        halves: [&[u16; TILE]; 2],
        wanted: Range<usize>,
        zeros: u32,
    ) -> &[u16] {
        let words = wanted.start / 64..wanted.end.div_ceil(64);
        let [newer, older] =
            halves.map(|half| &half.as_chunks::<LANES>().0.as_chunks::<2>().0[words.clone()]);
        let top_bits = simd.splat(!(u16::MAX >> zeros));
        let mut masks = [0u64; WORDS];
        for (mask, (newer, older)) in masks[words.clone()].iter_mut().zip(newer.iter().zip(older)) {
            let low =
                simd.clear_under(simd.xor(simd.load(&newer[0]), simd.load(&older[0])), top_bits);
            let high =
                simd.clear_under(simd.xor(simd.load(&newer[1]), simd.load(&older[1])), top_bits);
            *mask = u64::from(low) | u64::from(high) << LANES;
        }
        masks[words.start] &= u64::MAX << (wanted.start % 64);
        masks[words.end - 1] &= u64::MAX >> (words.end * 64 - wanted.end);

        let occupied = simd.nonzero(&masks);
        let count = match zeros {
            ..=4 => self.list::<8>(&masks, occupied),
            5..=7 => self.list::<4>(&masks, occupied),
            _ => self.list::<2>(&masks, occupied),
        };
        &self.places[..count]
    }

    /// Writes `AHEAD` places at a time whether or not there are as many, which costs less than the
    /// mispredicted branch that would stop in time.
    #[inline(always)]
    fn list<const AHEAD: usize>(&mut self, masks: &[u64; WORDS], mut occupied: u64) -> usize {
        let mut count = 0;
        while occupied != 0 {
            let word = occupied.trailing_zeros() as usize % WORDS;
            occupied &= occupied - 1;
            let (mut mask, mut at) = (masks[word], count);
            count += mask.count_ones() as usize;
            loop {
                for place in &mut self.places[at % TILE..][..AHEAD] {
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
}
