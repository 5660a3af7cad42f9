//! What a user chooses, and every tuning value that follows from it.
//!
//! Saved sketches store only the choice, so the lengths and counter sizes derived here are part of
//! the file format. They use integer arithmetic, to be the same on every platform.

mod checked;

use std::fmt;

pub(super) const MIN_EPSILON: f64 = 0.01;
pub(super) const MAX_EPSILON: f64 = 0.5;
const MILLION: u64 = 1_000_000;
const DEFAULT_SEED: u64 = 0;
/// The peak of d_k/k is sharp on DNA, so no length up to this one is left out.
pub(super) const EVERY_LENGTH_TO: u64 = 16;

/// How a [`Sketch`](crate::Sketch) trades accuracy for time and memory, and its hash seed.
///
/// Sketches merge only when their parameters are equal. The default is about 1% off on real data.
///
/// ```
/// use deltamon::{Params, Sketch};
///
/// let sketch = Sketch::new(Params::with_epsilon(0.05)?.with_seed(7));
/// assert_eq!(sketch.params().to_string(), "epsilon 0.05 and seed 7");
/// # Ok::<(), deltamon::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Params {
    accuracy: Accuracy,
    seed: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Accuracy {
    Standard,
    Precise,
    Guaranteed { millionths: u64 },
}

impl Default for Params {
    fn default() -> Self {
        Self::of(Accuracy::Standard)
    }
}

impl Params {
    fn of(accuracy: Accuracy) -> Self {
        Self { accuracy, seed: DEFAULT_SEED }
    }

    /// Half the error of the default, and exact counts for inputs of up to 4 KiB: for distances.
    pub fn precise() -> Self {
        Self::of(Accuracy::Precise)
    }

    /// The same parameters with another hash seed.
    #[must_use]
    pub fn with_seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// The hash seed.
    pub fn seed(self) -> u64 {
        self.seed
    }

    /// Whether the bound must hold on any input, which rules out every shortcut that can lose more.
    pub(super) fn is_guaranteed(self) -> bool {
        matches!(self.accuracy, Accuracy::Guaranteed { .. })
    }

    /// Whether lengths far from the peak may be left to their neighbours.
    pub(super) fn rests_lengths(self) -> bool {
        self.accuracy == Accuracy::Standard
    }

    /// log2 of the registers in a counter. Under ε, the standard error is about ε/6.
    pub(super) fn register_bits(self) -> u32 {
        match self.accuracy {
            Accuracy::Standard => 12,
            Accuracy::Precise => 14,
            Accuracy::Guaranteed { millionths } => {
                let registers = 26 * MILLION * MILLION / (millionths * millionths);
                registers.next_power_of_two().ilog2().max(12)
            }
        }
    }

    /// The sampled length after `k`. Under ε, lengths are a factor 1 + ε/4 apart.
    pub(super) fn length_after(self, k: u64) -> u64 {
        let gap = match self.accuracy {
            _ if k < EVERY_LENGTH_TO => 1,
            Accuracy::Standard | Accuracy::Precise => k / 5,
            Accuracy::Guaranteed { millionths } => k / (4 * MILLION).div_ceil(millionths),
        };
        k + gap.max(1)
    }

    /// A length may sleep while what it misses lowers d_k/k by no more than δ̃ over this.
    pub(super) fn skip_divisor(self) -> u64 {
        match self.accuracy {
            Accuracy::Standard | Accuracy::Precise => 16,
            Accuracy::Guaranteed { millionths } => (8 * MILLION).div_ceil(millionths),
        }
    }
}

impl fmt::Display for Params {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.accuracy {
            Accuracy::Standard => write!(f, "standard accuracy")?,
            Accuracy::Precise => write!(f, "precise accuracy")?,
            Accuracy::Guaranteed { millionths } => {
                write!(f, "epsilon {}", millionths as f64 / MILLION as f64)?;
            }
        }
        write!(f, " and seed {}", self.seed)
    }
}
