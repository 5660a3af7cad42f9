//! AVX2: two registers hold the lanes.
#![allow(unsafe_code)]

use std::arch::x86_64::*;

use super::{LANES, Simd};

/// Made only by `detect`, so it proves that the processor has these instructions.
#[derive(Clone, Copy)]
pub struct Avx2(());

impl Avx2 {
    pub fn detect() -> Option<Self> {
        (is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("bmi2")
            && is_x86_feature_detected!("lzcnt")
            && is_x86_feature_detected!("popcnt"))
        .then_some(Self(()))
    }

    /// Runs `work`, compiled for these instructions as far as it is inlined.
    pub fn run(self, work: impl FnOnce()) {
        #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
        fn enabled(work: impl FnOnce()) {
            work();
        }
        // SAFETY: `self` proves that `detect` found every feature named above.
        unsafe { enabled(work) }
    }
}

impl Simd for Avx2 {
    type Vector = [__m256i; 2];

    #[inline(always)]
    fn splat(self, value: u16) -> Self::Vector {
        // SAFETY: `self` proves the instructions.
        unsafe { [_mm256_set1_epi16(value as i16); 2] }
    }

    #[inline(always)]
    fn load(self, values: &[u16; LANES]) -> Self::Vector {
        // SAFETY: `self` proves the instructions, and the reference covers the 64 bytes read.
        unsafe {
            let halves: *const __m256i = values.as_ptr().cast();
            [_mm256_loadu_si256(halves), _mm256_loadu_si256(halves.add(1))]
        }
    }

    #[inline(always)]
    fn widen(self, bytes: &[u8; LANES]) -> Self::Vector {
        // SAFETY: `self` proves the instructions, and the reference covers the 32 bytes read.
        unsafe {
            let halves: *const __m128i = bytes.as_ptr().cast();
            [
                _mm256_cvtepu8_epi16(_mm_loadu_si128(halves)),
                _mm256_cvtepu8_epi16(_mm_loadu_si128(halves.add(1))),
            ]
        }
    }

    #[inline(always)]
    fn store(self, vector: Self::Vector, into: &mut [u16; LANES]) {
        // SAFETY: `self` proves the instructions, and the reference covers the 64 bytes written.
        unsafe {
            let halves: *mut __m256i = into.as_mut_ptr().cast();
            _mm256_storeu_si256(halves, vector[0]);
            _mm256_storeu_si256(halves.add(1), vector[1]);
        }
    }

    #[inline(always)]
    fn xor(self, a: Self::Vector, b: Self::Vector) -> Self::Vector {
        // SAFETY: `self` proves the instructions.
        unsafe { [_mm256_xor_si256(a[0], b[0]), _mm256_xor_si256(a[1], b[1])] }
    }

    #[inline(always)]
    fn add(self, a: Self::Vector, b: Self::Vector) -> Self::Vector {
        // SAFETY: `self` proves the instructions.
        unsafe { [_mm256_add_epi16(a[0], b[0]), _mm256_add_epi16(a[1], b[1])] }
    }

    #[inline(always)]
    fn min(self, a: Self::Vector, b: Self::Vector) -> Self::Vector {
        // SAFETY: `self` proves the instructions.
        unsafe { [_mm256_min_epu16(a[0], b[0]), _mm256_min_epu16(a[1], b[1])] }
    }

    #[inline(always)]
    fn multiply(self, a: Self::Vector, b: Self::Vector) -> Self::Vector {
        // SAFETY: `self` proves the instructions.
        unsafe { [_mm256_mullo_epi16(a[0], b[0]), _mm256_mullo_epi16(a[1], b[1])] }
    }

    #[inline(always)]
    fn high_bytes(self, vector: Self::Vector) -> Self::Vector {
        // SAFETY: `self` proves the instructions.
        unsafe { [_mm256_srli_epi16::<8>(vector[0]), _mm256_srli_epi16::<8>(vector[1])] }
    }

    #[inline(always)]
    fn any_clear_under(self, vector: Self::Vector, bits: Self::Vector) -> bool {
        // SAFETY: `self` proves the instructions.
        unsafe {
            let least = _mm256_and_si256(_mm256_min_epu16(vector[0], vector[1]), bits[0]);
            _mm256_movemask_epi8(_mm256_cmpeq_epi16(least, _mm256_setzero_si256())) != 0
        }
    }

    #[inline(always)]
    fn clear_under(self, vectors: [Self::Vector; 2], bits: Self::Vector) -> u64 {
        let mut mask = 0;
        for [low, high] in [vectors[1], vectors[0]] {
            // SAFETY: `self` proves the instructions.
            let clear = unsafe {
                // Saturation keeps a lane zero or not. The permute undoes the pack's interleaving.
                let packed = _mm256_packs_epi16(
                    _mm256_and_si256(low, bits[0]),
                    _mm256_and_si256(high, bits[1]),
                );
                let clear = _mm256_cmpeq_epi8(packed, _mm256_setzero_si256());
                _mm256_movemask_epi8(_mm256_permute4x64_epi64::<0b11_01_10_00>(clear))
            };
            mask = mask << LANES | u64::from(clear as u32);
        }
        mask
    }

    #[inline(always)]
    fn nonzero(self, words: &[u64; 64]) -> u64 {
        // SAFETY: `self` proves the instructions, and each load reads one whole chunk.
        unsafe {
            let mut zero = 0;
            for chunk in words.as_chunks::<4>().0.iter().rev() {
                let equal = _mm256_cmpeq_epi64(
                    _mm256_loadu_si256(chunk.as_ptr().cast()),
                    _mm256_setzero_si256(),
                );
                zero = zero << 4 | _mm256_movemask_pd(_mm256_castsi256_pd(equal)) as u64;
            }
            !zero
        }
    }
}
