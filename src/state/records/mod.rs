//! What is saved, as plain data. [`Section`](super::Section) says how a record may change.
//!
//! Format 1 shares the types that are marked so. Copy one into `v1` before changing it.

mod clock;
mod decoders;
pub mod loops;
mod paths;
mod positions;
pub mod shifts;
mod stream;
pub mod windows;

pub use self::clock::*;
pub use self::decoders::*;
pub use self::paths::*;
pub use self::positions::*;
pub use self::stream::*;
