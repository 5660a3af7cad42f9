//! Plain arrays, in loops that the compiler turns into the target's baseline vectors.

use std::array::from_fn;
use std::hint::black_box;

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
        // Without a barrier the compiler vectorises across iterations, which is four times slower.
        black_box(());
    }

    #[inline(always)]
    fn xor(self, a: Self::Vector, b: Self::Vector) -> Self::Vector {
        from_fn(|lane| a[lane] ^ b[lane])
    }

    #[inline(always)]
    fn add(self, a: Self::Vector, b: Self::Vector) -> Self::Vector {
        from_fn(|lane| a[lane].wrapping_add(b[lane]))
    }

    #[inline(always)]
    fn min(self, a: Self::Vector, b: Self::Vector) -> Self::Vector {
        from_fn(|lane| a[lane].min(b[lane]))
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
    fn any_clear_under(self, vector: Self::Vector, bits: Self::Vector) -> bool {
        vector.iter().fold(false, |any, lane| any | (lane & bits[0] == 0))
    }

    #[inline(always)]
    fn clear_under(self, vectors: [Self::Vector; 2], bits: Self::Vector) -> u64 {
        let mut clear = [0u8; 2 * LANES];
        for (clear, lane) in clear.iter_mut().zip(vectors.as_flattened()) {
            *clear = u8::from(lane & bits[0] == 0);
        }
        let words: [u64; 8] = from_fn(|word| u64::from_le_bytes(clear.as_chunks().0[word]));
        if words.iter().fold(0, |any, word| any | word) == 0 {
            return 0;
        }
        // The product gathers the low bit of each byte in its top byte.
        words
            .iter()
            .rev()
            .fold(0, |mask, word| mask << 8 | word.wrapping_mul(0x0102_0408_1020_4080) >> 56)
    }
}
