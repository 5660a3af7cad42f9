//! Tells text from archives and other binary files, by their first bytes.

use std::fmt;

use super::{Compression, Decoder, Format};
use crate::state::records;

/// How much of a file [`classify`] and [`Decoder::within`] want to see.
pub const HEAD_BYTES: usize = 4096;

/// Input that is still text after this many bytes stays text, whatever follows.
const JUDGED_BYTES: u32 = 1024;

/// A few stray controls do not make a text binary.
const MIN_CONTROLS: u32 = 8;

/// Random bytes have one control in 12, and text has next to none.
const BYTES_PER_CONTROL: u32 = 32;

/// Where each kind of archive has its signature, and what that is: zip, 7z, lz4, compress, and
/// the POSIX and GNU forms of tar.
const ARCHIVES: [(usize, &[u8]); 6] = [
    (0, b"PK\x03\x04"),
    (0, b"7z\xbc\xaf\x27\x1c"),
    (0, b"\x04\x22\x4d\x18"),
    (0, b"\x1f\x9d"),
    (257, b"ustar\0"),
    (257, b"ustar  \0"),
];

/// What a file holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Content {
    /// Nothing yet, or only NULs.
    Blank,
    Text,
    Journal,
    Compressed(Compression),
    Archive,
    Binary,
}

impl fmt::Display for Content {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Blank => f.write_str("no data"),
            Self::Text => f.write_str("text"),
            Self::Journal => f.write_str("systemd journal"),
            Self::Compressed(compression) => write!(f, "{compression} archive"),
            Self::Archive => f.write_str("archive"),
            Self::Binary => f.write_str("binary data"),
        }
    }
}

/// What the file that begins with `head` holds. Text after a hole of NULs is text.
pub fn classify(head: &[u8]) -> Content {
    let has = |(at, signature): (usize, &[u8])| {
        head.get(at..).is_some_and(|bytes| bytes.starts_with(signature))
    };
    let mut decoder = Decoder::new(Format::Auto);
    decoder.push(head, &mut Vec::new(), None);
    if head.iter().all(|&byte| byte == 0) {
        Content::Blank
    } else if let Some(compression) = Compression::of(head) {
        Content::Compressed(compression)
    } else if has((0, b"LPKSHHRH")) {
        Content::Journal
    } else if ARCHIVES.into_iter().any(has) {
        Content::Archive
    } else if decoder.is_binary() {
        Content::Binary
    } else {
        Content::Text
    }
}

/// Watches the first bytes of an input for the one that shows it to be binary.
///
/// A run of NULs counts as one byte, because a crash can leave one in any log, and leading NULs
/// do not count at all.
#[derive(Clone, Debug, Default)]
pub struct Judge {
    seen: u32,
    controls: u32,
    previous: u8,
    past_first_line: bool,
}

impl Judge {
    pub fn is_done(&self) -> bool {
        self.seen >= JUDGED_BYTES
    }

    /// The index of the byte that shows the input to be binary, if `bytes` holds it.
    pub fn see(&mut self, bytes: &[u8]) -> Option<usize> {
        for (index, &byte) in bytes.iter().enumerate() {
            if self.is_done() {
                break;
            }
            let is_binary = if byte == 0 && self.previous == 0 {
                // Padding in the first line marks a file of fixed-width records, such as wtmp.
                self.seen > 0 && !self.past_first_line
            } else {
                self.previous = byte;
                self.seen += 1;
                self.controls = self.controls.saturating_add(is_foreign_to_text(byte).into());
                self.past_first_line |= byte == b'\n';
                self.controls >= MIN_CONTROLS && self.controls > self.seen / BYTES_PER_CONTROL
            };
            if is_binary {
                self.seen = JUDGED_BYTES;
                return Some(index);
            }
        }
        None
    }

    pub fn to_record(&self) -> records::Judge {
        let Self { seen, controls, previous, past_first_line } = *self;
        records::Judge { seen, controls, previous, past_first_line }
    }

    pub fn from_record(record: records::Judge) -> Self {
        let records::Judge { seen, controls, previous, past_first_line } = record;
        Self { seen, controls, previous, past_first_line }
    }
}

/// Logs do hold white space, colour codes, and the field separators of FIX and JSON sequences.
fn is_foreign_to_text(byte: u8) -> bool {
    matches!(byte, 0 | 0x02..=0x06 | 0x0e..=0x1a | 0x1c | 0x1d)
}
