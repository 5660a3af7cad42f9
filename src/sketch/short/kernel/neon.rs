//! NEON, on 64-bit ARM: four registers hold the lanes.
#![allow(unsafe_code)]

use std::arch::aarch64::*;
use std::array::from_fn;

use super::{LANES, Simd};

/// This module is built only for targets that always have NEON, so there is nothing to detect.
#[derive(Clone, Copy)]
pub struct Neon;

impl Simd for Neon {
    type Vector = [uint16x8_t; 4];

    #[inline(always)]
    fn splat(self, value: u16) -> Self::Vector {
        // SAFETY: the target has NEON.
        unsafe { [vdupq_n_u16(value); 4] }
    }

    #[inline(always)]
    fn load(self, values: &[u16; LANES]) -> Self::Vector {
        let eights = values.as_chunks::<8>().0;
        // SAFETY: the target has NEON, and each load reads one whole chunk.
        from_fn(|part| unsafe { vld1q_u16(eights[part].as_ptr()) })
    }

    #[inline(always)]
    fn widen(self, bytes: &[u8; LANES]) -> Self::Vector {
        let eights = bytes.as_chunks::<8>().0;
        // SAFETY: the target has NEON, and each load reads one whole chunk.
        from_fn(|part| unsafe { vmovl_u8(vld1_u8(eights[part].as_ptr())) })
    }

    #[inline(always)]
    fn store(self, vector: Self::Vector, into: &mut [u16; LANES]) {
        for (eight, part) in into.as_chunks_mut::<8>().0.iter_mut().zip(vector) {
            // SAFETY: the target has NEON, and each store writes one whole chunk.
            unsafe { vst1q_u16(eight.as_mut_ptr(), part) }
        }
    }

    #[inline(always)]
    fn xor(self, a: Self::Vector, b: Self::Vector) -> Self::Vector {
        // SAFETY: the target has NEON.
        from_fn(|part| unsafe { veorq_u16(a[part], b[part]) })
    }

    #[inline(always)]
    fn add(self, a: Self::Vector, b: Self::Vector) -> Self::Vector {
        // SAFETY: the target has NEON.
        from_fn(|part| unsafe { vaddq_u16(a[part], b[part]) })
    }

    #[inline(always)]
    fn min(self, a: Self::Vector, b: Self::Vector) -> Self::Vector {
        // SAFETY: the target has NEON.
        from_fn(|part| unsafe { vminq_u16(a[part], b[part]) })
    }

    #[inline(always)]
    fn multiply(self, a: Self::Vector, b: Self::Vector) -> Self::Vector {
        // SAFETY: the target has NEON.
        from_fn(|part| unsafe { vmulq_u16(a[part], b[part]) })
    }

    #[inline(always)]
    fn high_bytes(self, vector: Self::Vector) -> Self::Vector {
        // SAFETY: the target has NEON.
        from_fn(|part| unsafe { vshrq_n_u16::<8>(vector[part]) })
    }

    #[inline(always)]
    fn any_clear_under(self, [a, b, c, d]: Self::Vector, bits: Self::Vector) -> bool {
        // SAFETY: the target has NEON.
        unsafe { vminvq_u16(vandq_u16(vminq_u16(vminq_u16(a, b), vminq_u16(c, d)), bits[0])) == 0 }
    }

    #[inline(always)]
    fn clear_under(self, vectors: [Self::Vector; 2], bits: Self::Vector) -> u64 {
        let parts = vectors.as_flattened();
        // SAFETY: the target has NEON.
        let set = |part: usize| unsafe { vreinterpretq_u8_u16(vtstq_u16(parts[part], bits[0])) };
        // SAFETY: the target has NEON. The two bytes of a lane are equal, so every other one will do.
        !bit_for_each_byte(from_fn(|pair| unsafe { vuzp1q_u8(set(2 * pair), set(2 * pair + 1)) }))
    }
}

/// Each byte is 0 or 255. NEON has no instruction for this, so each byte keeps its own bit of eight,
/// and neighbours are added three times over.
#[inline(always)]
fn bit_for_each_byte(bytes: [uint8x16_t; 4]) -> u64 {
    // SAFETY: the target has NEON.
    unsafe {
        let places = vreinterpretq_u8_u64(vdupq_n_u64(0x8040_2010_0804_0201));
        let [a, b, c, d] = bytes.map(|part| vandq_u8(part, places));
        let fours = vpaddq_u8(vpaddq_u8(a, b), vpaddq_u8(c, d));
        vgetq_lane_u64::<0>(vreinterpretq_u64_u8(vpaddq_u8(fours, fours)))
    }
}
