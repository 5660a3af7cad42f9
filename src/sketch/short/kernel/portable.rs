//! Plain arrays, in loops that the compiler turns into the target's baseline vectors.

use std::array::from_fn;

use super::{LANES, Simd};

#[derive(Clone, Copy)]
pub struct Portable;

impl Simd for Portable {
    type Vector = [u16; LANES];

    #[inline(always)]
    fn splat(self, value: u16) -> Self::Vector {
        [value; LANES]
    }

    #[inline(always)]
    fn load(self, values: &[u16; LANES]) -> Self::Vector {
        *values
    }

    #[inline(always)]
    fn widen(self, bytes: &[u8; LANES]) -> Self::Vector {
        from_fn(|lane| bytes[lane].into())
    }

    #[inline(always)]
    fn store(self, vector: Self::Vector, into: &mut [u16; LANES]) {
        *into = vector;
    }

    #[inline(always)]
    fn xor(self, a: Self::Vector, b: Self::Vector) -> Self::Vector {
        from_fn(|lane| a[lane] ^ b[lane])
    }

    #[inline(always)]
    fn multiply(self, a: Self::Vector, b: Self::Vector) -> Self::Vector {
        from_fn(|lane| a[lane].wrapping_mul(b[lane]))
    }

    #[inline(always)]
    fn high_bytes(self, vector: Self::Vector) -> Self::Vector {
        from_fn(|lane| vector[lane] >> 8)
    }

    #[inline(always)]
    fn clear_under(self, vector: Self::Vector, bits: Self::Vector) -> u32 {
        let half = |first: usize| {
            let bit =
                |lane: usize| u16::from(vector[first + lane] & bits[first + lane] == 0) << lane;
            u32::from((0..16).fold(0, |mask, lane| mask | bit(lane)))
        };
        half(0) | half(16) << 16
    }
}
