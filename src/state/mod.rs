//! Saved state: the directory, the formats of its files, and the migration between them.
//!
//! The [`Store`] keeps one file for each key. A file is a header and *sections* (`layout`), which a
//! [`Writer`] makes from the plain types in [`records`] and a [`Reader`] gives back one at a time,
//! so that a bad section costs only itself. A file of format 1 is converted as it is opened (`v1`).
//!
//! Nothing here knows what the records mean. Their owners convert them to and from runtime types,
//! and check them on the way in. `docs/state.md` describes the bytes.

mod copies;
mod flush;
pub mod layout;
mod reader;
pub mod records;
mod section;
mod store;
#[cfg(test)]
mod tests;
mod v1;
mod writer;

pub use self::reader::Reader;
pub use self::section::{Invalid, Section, check_counts, check_numbers, check_time, ensure};
pub use self::store::{Loaded, Store, stream_key};
pub use self::writer::Writer;

/// What the key of each stream's file begins with.
const STREAM_PREFIX: &str = "stream-";
/// The key of the file that holds [`records::Paths`].
pub const PATHS_KEY: &str = "paths";
/// The key of the file that holds [`records::Cursors`].
pub const CURSORS_KEY: &str = "cursors";
