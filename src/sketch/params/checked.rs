//! Parameters to and from values that must be checked: a user's ε, and a saved sketch's bytes.

use super::{Accuracy, MAX_EPSILON, MILLION, MIN_EPSILON, Params};
use crate::sketch::Error;
use crate::sketch::wire::{Reader, Writer, ensure};

impl Params {
    /// Parameters under which δ̃ lies within (1 ± ε)·δ on any input, with high probability over
    /// the seed. Memory grows as ε⁻³.
    ///
    /// # Errors
    ///
    /// [`Error::Epsilon`] unless 0.01 ≤ ε ≤ 0.5.
    pub fn with_epsilon(epsilon: f64) -> Result<Self, Error> {
        if !(MIN_EPSILON..=MAX_EPSILON).contains(&epsilon) {
            return Err(Error::Epsilon(epsilon));
        }
        let millionths = (epsilon * MILLION as f64).round() as u64;
        Ok(Self::of(Accuracy::Guaranteed { millionths }))
    }

    pub(in crate::sketch) fn write(self, out: &mut Writer) {
        match self.accuracy {
            Accuracy::Standard => out.number(0),
            Accuracy::Precise => out.number(1),
            Accuracy::Guaranteed { millionths } => out.number(millionths),
        }
        out.word(self.seed);
    }

    pub(in crate::sketch) fn read(input: &mut Reader<'_>) -> Result<Self, Error> {
        let params = match input.number()? {
            0 => Self::default(),
            1 => Self::precise(),
            millionths => {
                let epsilon = millionths as f64 / MILLION as f64;
                ensure((MIN_EPSILON..=MAX_EPSILON).contains(&epsilon), "unknown accuracy")?;
                Self::of(Accuracy::Guaranteed { millionths })
            }
        };
        Ok(params.with_seed(input.word()?))
    }
}
