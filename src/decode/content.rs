//! Tells text from archives and other binary files, by their first bytes.

use std::fmt;

use super::{Compression, Decoder, Format};

/// How much of a file [`classify`] and [`Decoder::within`] want to see.
pub const HEAD_BYTES: usize = 4096;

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
