//! Undoes packaging, so that a log measures the same however it was stored.
//!
//! A [`Decoder`] passes bytes through four stages, each of which may have nothing to do:
//! character encoding, syslog framing, line ends, and a wrapper (Docker, CRI or FASTA).
//! Compression is apart from these, because its state cannot be saved.

mod binary_check;
mod compression;
mod container;
mod content;
mod decoder;
mod encoding;
mod fasta;
mod format;
mod line_ends;
mod line_index;
mod syslog;
#[cfg(test)]
mod tests;
mod text_problems;
mod wrapper;

pub use compression::Compression;
pub use content::{Content, HEAD_BYTES, classify};
pub use decoder::{Decoder, whole};
pub use encoding::may_be_utf16;
pub use format::Format;
pub use line_index::{FilePosition, LineIndex, RecordTime};
pub use syslog::{MAX_OPENING, Opening};
pub use text_problems::TextProblems;
