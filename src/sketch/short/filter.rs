//! 16-bit hashes of every substring whose length is a power of two, by doubling.
//!
//! With g a keyed bijection, h_2a(i) = g(h_a(i)) ^ h_a(i − a). For a < k ≤ 2a the filter value of
//! the k bytes that end at i is g(h_a(i)) ^ h_a(i − (k − a)): one XOR, and it depends on those
//! bytes alone.

use super::MAX_SHORT;
use super::kernel::{LANES, Simd};
use crate::sketch::keys::FILTER_LEVELS;

pub(super) const TILE: usize = 4096;
/// The furthest that a level looks back, and at least a vector.
const MARGIN: usize = MAX_SHORT as usize / 2;

type LevelKeys = [[u16; 2]; FILTER_LEVELS];

/// Aligned, so that a vector at a multiple of its width lies in one cache line.
#[repr(align(64))]
struct Aligned<const N: usize>([u16; N]);

pub(super) struct Filter {
    /// h_a of the tile after that of the positions before it; and room for the next level.
    hashes: [Box<Aligned<{ MARGIN + TILE }>>; 2],
    /// g(h_a) of the tile.
    mixed: Box<Aligned<TILE>>,
    /// At a..2a, the last a values of h_a in the previous tile.
    carried: Box<[u16]>,
    level: usize,
    width: usize,
}

impl Filter {
    pub fn new() -> Self {
        Self {
            hashes: [(); 2].map(|()| Box::new(Aligned([0; MARGIN + TILE]))),
            mixed: Box::new(Aligned([0; TILE])),
            carried: vec![0; 2 * MARGIN].into(),
            level: 0,
            width: 0,
        }
    }

    /// Starts on a tile of whole vectors, with a = 1.
    #[inline(always)]
    pub fn load(&mut self, simd: impl Simd, tile: &[u8], keys: &LevelKeys) {
        (self.level, self.width) = (0, tile.len());
        let outputs =
            vectors_mut(&mut self.hashes[0].0[MARGIN..]).zip(vectors_mut(&mut self.mixed.0));
        for (bytes, (hash, mixed)) in tile.as_chunks().0.iter().zip(outputs) {
            let value = mix(simd, simd.widen(bytes), keys[0]);
            simd.store(value, hash);
            simd.store(mix(simd, value, keys[1]), mixed);
        }
        self.carry();
    }

    /// The longest length that the present level serves.
    #[inline(always)]
    pub fn reach(&self) -> usize {
        2 << self.level
    }

    #[inline(always)]
    pub fn double(&mut self, simd: impl Simd, keys: &LevelKeys) {
        let key = keys[self.level + 2];
        let [present, next] = &mut self.hashes;
        let older = present.0[MARGIN - (1 << self.level)..][..self.width].as_chunks().0;
        let outputs = vectors_mut(&mut next.0[MARGIN..]).zip(vectors_mut(&mut self.mixed.0));
        for (older, (hash, mixed)) in older.iter().zip(outputs) {
            let value = simd.xor(simd.load(mixed), simd.load(older));
            simd.store(value, hash);
            simd.store(mix(simd, value, key), mixed);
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

    /// Two arrays whose XOR is the filter value of length `k` at each place in the tile.
    #[inline(always)]
    pub fn halves(&self, k: usize) -> [&[u16; TILE]; 2] {
        let older = self.hashes[0].0[MARGIN - (k - (1 << self.level))..].first_chunk();
        [&self.mixed.0, older.expect("a whole tile follows the margin")]
    }
}

#[inline(always)]
fn vectors_mut(values: &mut [u16]) -> impl Iterator<Item = &mut [u16; LANES]> {
    values.as_chunks_mut().0.iter_mut()
}

/// A bijection on 16 bits whose top bits, the ones that are tested, depend on all of them.
#[inline(always)]
fn mix<S: Simd>(simd: S, value: S::Vector, [first, second]: [u16; 2]) -> S::Vector {
    let product = simd.multiply(simd.xor(value, simd.splat(first)), simd.splat(0x88b5));
    let folded = simd.xor(simd.xor(product, simd.splat(second)), simd.high_bytes(product));
    simd.multiply(folded, simd.splat(0xdb2d))
}
