//! 16-bit hashes of every substring whose length is a power of two, by doubling.
//!
//! With g a keyed bijection, h_2a(i) = g(h_a(i)) ^ h_a(i − a). For a < k ≤ 2a the filter value of
//! the k bytes that end at i is 3·h_a(i) + h_a(i − (k − a)): one addition, and it depends on those
//! bytes alone.

use super::MAX_SHORT;
use super::kernel::{LANES, Simd};
use crate::sketch::keys::FILTER_LEVELS;

pub(super) const TILE: usize = 4096;
/// The furthest that a level looks back.
const MARGIN: usize = MAX_SHORT as usize / 2;
/// Makes a filter value differ when its halves are swapped.
pub(super) const NEWER_WEIGHT: u16 = 3;

type LevelKeys = [u16; FILTER_LEVELS];

/// The tile's hashes, after those of the positions before it. Aligned to cache lines.
#[repr(align(64))]
struct Hashes([u16; MARGIN + TILE]);

pub(super) struct Filter {
    /// The present level, and room for the next.
    hashes: [Box<Hashes>; 2],
    /// At a..2a, the last a values of h_a in the previous tile.
    carried: Box<[u16]>,
    level: usize,
    width: usize,
}

impl Filter {
    pub fn new() -> Self {
        Self {
            hashes: [(); 2].map(|()| Box::new(Hashes([0; MARGIN + TILE]))),
            carried: vec![0; 2 * MARGIN].into(),
            level: 0,
            width: 0,
        }
    }

    /// Starts on a tile of whole vectors, with a = 1.
    #[inline(always)]
    pub fn load(&mut self, simd: impl Simd, tile: &[u8], keys: &LevelKeys) {
        (self.level, self.width) = (0, tile.len());
        let hashes = self.hashes[0].0[MARGIN..].as_chunks_mut().0;
        for (bytes, hash) in tile.as_chunks::<LANES>().0.iter().zip(hashes) {
            // Twice, because bytes are far from random.
            simd.store(mix(simd, mix(simd, simd.widen(bytes), keys[0]), keys[1]), hash);
        }
        self.carry();
    }

    /// The longest length that the present level serves.
    #[inline(always)]
    pub fn reach(&self) -> u64 {
        2 << self.level
    }

    #[inline(always)]
    pub fn double(&mut self, simd: impl Simd, keys: &LevelKeys) {
        let key = keys[self.level + 2];
        let [present, next] = &mut self.hashes;
        let newer = present.0[MARGIN..][..self.width].as_chunks().0;
        let older = present.0[MARGIN - (1 << self.level)..].as_chunks().0;
        for ((newer, older), hash) in
            newer.iter().zip(older).zip(next.0[MARGIN..].as_chunks_mut().0)
        {
            simd.store(simd.xor(mix(simd, simd.load(newer), key), simd.load(older)), hash);
        }
        self.hashes.swap(0, 1);
        self.level += 1;
        self.carry();
    }

    /// Puts the previous tile's last hashes before this one's, and keeps this one's for the next.
    #[inline(always)]
    fn carry(&mut self) {
        let a = 1 << self.level;
        let (carried, hashes) = (&mut self.carried[a..2 * a], &mut self.hashes[0].0[MARGIN - a..]);
        hashes[..a].copy_from_slice(carried);
        if self.width == TILE {
            carried.copy_from_slice(&hashes[TILE..]);
        }
    }

    /// h_a at each place in the tile.
    #[inline(always)]
    pub fn newer(&self) -> &[u16; TILE] {
        self.lagging(0)
    }

    /// The other term of the filter value of length `k`, at each place in the tile.
    #[inline(always)]
    pub fn older(&self, k: u64) -> &[u16; TILE] {
        self.lagging(k as usize - (1 << self.level))
    }

    #[inline(always)]
    fn lagging(&self, lag: usize) -> &[u16; TILE] {
        self.hashes[0].0[MARGIN - lag..].first_chunk().expect("a whole tile follows the margin")
    }
}

/// A bijection on 16 bits.
#[inline(always)]
fn mix<S: Simd>(simd: S, value: S::Vector, key: u16) -> S::Vector {
    let product = simd.multiply(simd.xor(value, simd.splat(key)), simd.splat(0x88b5));
    simd.xor(product, simd.high_bytes(product))
}
