//! The vector operations that the scan needs, for each instruction set, and the choice among them.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
#[cfg(all(target_arch = "aarch64", target_feature = "neon", target_endian = "little"))]
mod neon;
mod portable;

use std::sync::OnceLock;

use super::scan::{Scratch, Segment, scan};
use crate::sketch::Error;
use crate::sketch::keys::Keys;
use crate::sketch::lengths::Length;

pub(super) const LANES: usize = 32;

/// Operations on `LANES` values of 16 bits. Holding a `Simd` proves that the processor has them.
pub(super) trait Simd: Copy {
    type Vector: Copy;
    /// Whether vectors can multiply 64-bit lanes and count their leading zeros.
    const HAS_WIDE_LANES: bool = false;

    fn splat(self, value: u16) -> Self::Vector;
    fn load(self, values: &[u16; LANES]) -> Self::Vector;
    fn widen(self, bytes: &[u8; LANES]) -> Self::Vector;
    fn store(self, vector: Self::Vector, into: &mut [u16; LANES]);
    fn xor(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn add(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn min(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// The low half of each product.
    fn multiply(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// Each lane shifted right by 8.
    fn high_bytes(self, vector: Self::Vector) -> Self::Vector;
    /// A bit for each lane that has none of `bits` set.
    fn clear_under(self, vectors: [Self::Vector; 2], bits: Self::Vector) -> u64;
    /// Whether there is such a lane. `bits` are the top ones, and the same in every lane.
    fn any_clear_under(self, vector: Self::Vector, bits: Self::Vector) -> bool;

    /// A bit for each word that is not zero.
    #[inline(always)]
    fn nonzero(self, words: &[u64; 64]) -> u64 {
        words.iter().rev().fold(0, |bits, &word| bits << 1 | u64::from(word != 0))
    }
}

#[derive(Clone, Copy)]
pub(super) enum Kernel {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2(avx2::Avx2),
    #[cfg(target_arch = "x86_64")]
    Avx512(avx512::Avx512),
    #[cfg(all(target_arch = "aarch64", target_feature = "neon", target_endian = "little"))]
    Neon,
}

/// The name of the code path in use: `avx512`, `avx2`, `neon` or `portable`. All give the same
/// sketch.
///
/// It is the fastest that the processor supports, unless `DELTAMON_KERNEL` names another.
///
/// # Errors
///
/// [`Error::Kernel`] if that variable names none that can run here. Sketches then use the fastest.
pub fn kernel() -> Result<&'static str, Error> {
    Kernel::requested().map(Kernel::name)
}

impl Kernel {
    pub fn chosen() -> Self {
        static CHOSEN: OnceLock<Kernel> = OnceLock::new();
        *CHOSEN.get_or_init(|| Self::requested().unwrap_or_else(|_| Self::fastest()))
    }

    /// Slowest first.
    pub fn supported() -> impl Iterator<Item = Self> {
        [
            Some(Self::Portable),
            #[cfg(target_arch = "x86_64")]
            avx2::Avx2::detect().map(Self::Avx2),
            #[cfg(target_arch = "x86_64")]
            avx512::Avx512::detect().map(Self::Avx512),
            #[cfg(all(
                target_arch = "aarch64",
                target_feature = "neon",
                target_endian = "little"
            ))]
            Some(Self::Neon),
        ]
        .into_iter()
        .flatten()
    }

    fn fastest() -> Self {
        Self::supported().last().unwrap_or(Self::Portable)
    }

    fn requested() -> Result<Self, Error> {
        let Some(name) = std::env::var_os("DELTAMON_KERNEL").filter(|name| !name.is_empty()) else {
            return Ok(Self::fastest());
        };
        Self::supported().find(|kernel| name == kernel.name()).ok_or_else(|| {
            let names: Vec<&str> = Self::supported().map(Self::name).collect();
            Error::Kernel(format!(
                "{name:?} is not a kernel that this processor runs; choose from {}",
                names.join(", ")
            ))
        })
    }

    fn name(self) -> &'static str {
        match self {
            Self::Portable => "portable",
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(_) => "avx2",
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(_) => "avx512",
            #[cfg(all(target_arch = "aarch64", target_feature = "neon", target_endian = "little"))]
            Self::Neon => "neon",
        }
    }

    pub fn scan(self, segment: &Segment<'_>, lengths: &mut [&mut Length], keys: &Keys) {
        Scratch::with(|scratch| match self {
            Self::Portable => scan(portable::Portable, scratch, segment, lengths, keys),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(simd) => simd.run(
                #[inline(always)]
                || scan(simd, scratch, segment, lengths, keys),
            ),
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(simd) => simd.run(
                #[inline(always)]
                || scan(simd, scratch, segment, lengths, keys),
            ),
            #[cfg(all(target_arch = "aarch64", target_feature = "neon", target_endian = "little"))]
            Self::Neon => scan(neon::Neon, scratch, segment, lengths, keys),
        });
    }
}
