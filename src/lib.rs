//! A streaming sketch of δ, the normalised substring complexity.
//!
//! δ is the maximum over k of d<sub>k</sub>/k, where d<sub>k</sub> counts the distinct substrings
//! of length k. It tracks what a dictionary compressor such as xz would make of the data. A
//! [`Sketch`] estimates it in one pass and a few hundred kilobytes, by the algorithm of Becker,
//! Canton, Cenzato, Kim, Kodric and Prezza (*Sketching and Streaming for Dictionary Compression*,
//! DCC 2024).
//!
//! ```
//! use deltamon::Sketch;
//!
//! let mut sketch = Sketch::default();
//! std::io::copy(&mut &b"abracadabra"[..], &mut sketch)?;
//! let estimate = sketch.estimate();
//! assert_eq!((estimate.delta, estimate.best_k), (5.0, 1));
//! # Ok::<(), std::io::Error>(())
//! ```
//!
//! With `default-features = false` the crate is the sketch alone. The feature `exact` adds the
//! true δ, from a suffix array.

mod sketch;

#[cfg(feature = "exact")]
pub use sketch::exact;
pub use sketch::{Error, Estimate, Params, ProfilePoint, Sketch, kernel};
