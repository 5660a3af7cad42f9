//! AVX-512: one register holds all the lanes.
#![allow(unsafe_code)]

use std::arch::x86_64::*;

use super::{LANES, Simd};

/// Made only by `detect`, so it proves that the processor has these instructions.
#[derive(Clone, Copy)]
pub struct Avx512(());

impl Avx512 {
    pub fn detect() -> Option<Self> {
        (is_x86_feature_detected!("avx512f")
            && is_x86_feature_detected!("avx512bw")
            && is_x86_feature_detected!("avx512cd")
            && is_x86_feature_detected!("avx512dq")
            && is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("bmi2")
            && is_x86_feature_detected!("lzcnt")
            && is_x86_feature_detected!("popcnt"))
        .then_some(Self(()))
    }

    /// Runs `work`, compiled for these instructions as far as it is inlined.
    pub fn run(self, work: impl FnOnce()) {
        #[target_feature(enable = "avx512f,avx512bw,avx512cd,avx512dq,bmi1,bmi2,lzcnt,popcnt")]
        fn enabled(work: impl FnOnce()) {
            work();
        }
        // SAFETY: `self` proves that `detect` found every feature named above.
        unsafe { enabled(work) }
    }
}

impl Simd for Avx512 {
    type Vector = __m512i;
    const HAS_WIDE_LANES: bool = true;

    #[inline(always)]
    fn splat(self, value: u16) -> Self::Vector {
        // SAFETY: `self` proves the instructions.
        unsafe { _mm512_set1_epi16(value as i16) }
    }

    #[inline(always)]
    fn load(self, values: &[u16; LANES]) -> Self::Vector {
        // SAFETY: `self` proves the instructions, and the reference covers the 64 bytes read.
        unsafe { _mm512_loadu_si512(values.as_ptr().cast()) }
    }

    #[inline(always)]
    fn widen(self, bytes: &[u8; LANES]) -> Self::Vector {
        // SAFETY: `self` proves the instructions, and the reference covers the 32 bytes read.
        unsafe { _mm512_cvtepu8_epi16(_mm256_loadu_si256(bytes.as_ptr().cast())) }
    }

    #[inline(always)]
    fn store(self, vector: Self::Vector, into: &mut [u16; LANES]) {
        // SAFETY: `self` proves the instructions, and the reference covers the 64 bytes written.
        unsafe { _mm512_storeu_si512(into.as_mut_ptr().cast(), vector) }
    }

    #[inline(always)]
    fn xor(self, a: Self::Vector, b: Self::Vector) -> Self::Vector {
        // SAFETY: `self` proves the instructions.
        unsafe { _mm512_xor_si512(a, b) }
    }

    #[inline(always)]
    fn add(self, a: Self::Vector, b: Self::Vector) -> Self::Vector {
        // SAFETY: `self` proves the instructions.
        unsafe { _mm512_add_epi16(a, b) }
    }

    #[inline(always)]
    fn min(self, a: Self::Vector, b: Self::Vector) -> Self::Vector {
        // SAFETY: `self` proves the instructions.
        unsafe { _mm512_min_epu16(a, b) }
    }

    #[inline(always)]
    fn multiply(self, a: Self::Vector, b: Self::Vector) -> Self::Vector {
        // SAFETY: `self` proves the instructions.
        unsafe { _mm512_mullo_epi16(a, b) }
    }

    #[inline(always)]
    fn high_bytes(self, vector: Self::Vector) -> Self::Vector {
        // SAFETY: `self` proves the instructions.
        unsafe { _mm512_srli_epi16::<8>(vector) }
    }

    #[inline(always)]
    fn any_clear_under(self, vector: Self::Vector, bits: Self::Vector) -> bool {
        // SAFETY: `self` proves the instructions.
        unsafe { _mm512_testn_epi16_mask(vector, bits) != 0 }
    }

    #[inline(always)]
    fn clear_under(self, vectors: [Self::Vector; 2], bits: Self::Vector) -> u64 {
        // SAFETY: `self` proves the instructions.
        unsafe {
            let low = _mm512_testn_epi16_mask(vectors[0], bits);
            u64::from(low) | u64::from(_mm512_testn_epi16_mask(vectors[1], bits)) << LANES
        }
    }

    #[inline(always)]
    fn nonzero(self, words: &[u64; 64]) -> u64 {
        // SAFETY: `self` proves the instructions, and each load reads one whole chunk.
        unsafe {
            let mut bits = 0;
            for chunk in words.as_chunks::<8>().0.iter().rev() {
                let eight = _mm512_loadu_si512(chunk.as_ptr().cast());
                bits = bits << 8 | u64::from(_mm512_test_epi64_mask(eight, eight));
            }
            bits
        }
    }
}
