//! Undoes packaging, so that a log measures the same however it was stored.
//!
//! A [`Decoder`] passes bytes through four stages, each of which may have nothing to do:
//! character encoding, syslog framing, line ends, and a wrapper (Docker, CRI or FASTA).
//! Compression is apart from these, because its state cannot be saved.

mod compression;
mod container;
mod content;
mod decoded;
mod decoder;
mod encoding;
mod fasta;
mod line_ends;
mod oddities;
mod syslog;
#[cfg(test)]
mod tests;
mod trail;
mod wrapper;

use std::fmt;

use clap::ValueEnum;
use serde::Deserialize;

pub use compression::Compression;
pub use content::{Content, HEAD_BYTES, classify};
pub use decoded::{Decoded, Notes};
pub use decoder::Decoder;
pub use encoding::may_be_utf16;
pub use oddities::Oddities;
pub use trail::{Position, RecordTime, Trail};

use crate::state::records;

/// Decodes an input that is all in memory.
pub fn whole(format: Format, stored: &[u8]) -> Vec<u8> {
    let (mut decoder, mut scratch) = (Decoder::new(format), Vec::new());
    let mut decoded = decoder.push(stored, &mut scratch, None).to_vec();
    decoded.extend_from_slice(decoder.finish(&mut scratch, None));
    decoded
}

/// What packaging to undo.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Format {
    /// Decide from the first lines
    #[default]
    Auto,
    /// Nothing: the bytes as they are, even if compressed
    Raw,
    /// A byte-order mark, UTF-16 and CRLF
    Text,
    /// Text, and the JSON that Docker puts around each line
    Docker,
    /// Text, and the prefix that Kubernetes runtimes put before each line
    Cri,
    /// Text, and the octet count before each message
    Syslog,
    /// Text, and sequence headers, line breaks and case
    Fasta,
}

impl Format {
    fn to_record(self) -> records::Format {
        match self {
            Self::Auto => records::Format::Auto,
            Self::Raw => records::Format::Raw,
            Self::Text => records::Format::Text,
            Self::Docker => records::Format::Docker,
            Self::Cri => records::Format::Cri,
            Self::Syslog => records::Format::Syslog,
            Self::Fasta => records::Format::Fasta,
        }
    }

    fn from_record(record: records::Format) -> Self {
        match record {
            records::Format::Auto => Self::Auto,
            records::Format::Raw => Self::Raw,
            records::Format::Text => Self::Text,
            records::Format::Docker => Self::Docker,
            records::Format::Cri => Self::Cri,
            records::Format::Syslog => Self::Syslog,
            records::Format::Fasta => Self::Fasta,
        }
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.to_possible_value().map_or(Ok(()), |value| f.write_str(value.get_name()))
    }
}
