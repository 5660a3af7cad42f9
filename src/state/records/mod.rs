//! What is saved, as plain data. [`Section`](super::Section) says how a record may change.
//!
//! Format 1 shares the types that are marked so. Copy one into `v1` before changing it.

mod clock;
mod decoders;
mod paths;
mod positions;
mod stream;

pub use self::clock::*;
pub use self::decoders::*;
pub use self::paths::*;
pub use self::positions::*;
pub use self::stream::*;
