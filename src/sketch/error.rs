use super::params::{MAX_EPSILON, MIN_EPSILON, Params};

/// Why a sketch could not be made, merged or read.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The ε asked for is out of range.
    #[error("epsilon must lie between {MIN_EPSILON} and {MAX_EPSILON}, not {0}")]
    Epsilon(f64),
    /// Two sketches were made with different parameters.
    #[error("made with {theirs}, so it cannot be combined with a sketch made with {ours}")]
    Incompatible {
        /// The parameters of the sketch that the method was called on.
        ours: Params,
        /// The parameters of the other one.
        theirs: Params,
    },
    /// The bytes do not begin as a sketch does.
    #[error("not a deltamon sketch")]
    NotASketch,
    /// A later release wrote the sketch.
    #[error("sketch format {version} is newer than this deltamon can read; upgrade deltamon")]
    NewerFormat {
        /// The format version found.
        version: u16,
    },
    /// The sketch is cut short or damaged.
    #[error("corrupt sketch: {0}")]
    Corrupt(&'static str),
    /// The sketch is larger than any that deltamon writes.
    #[error("too large for a sketch: the limit is {limit} bytes")]
    TooLarge {
        /// The largest size that is read.
        limit: usize,
    },
    /// `DELTAMON_KERNEL` names a kernel that cannot run here.
    #[error("DELTAMON_KERNEL={0}")]
    Kernel(String),
}
