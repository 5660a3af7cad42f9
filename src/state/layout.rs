//! The bytes of a state file: a prefix, a header that lists the sections, and their contents.

use serde::{Deserialize, Serialize};

use super::section::{Invalid, ensure, parse};

const MAGIC: &[u8; 8] = b"DMSTATE\n";
/// Goes up only with a change to this file's layout. Sections have versions of their own.
pub const VERSION: u32 = 2;
/// Far more than any release writes. It bounds the warnings that one file can cause.
const MAX_SECTIONS: usize = 64;

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum Unusable {
    #[error(transparent)]
    Corrupt(#[from] Invalid),
    #[error("was written by a newer deltamon")]
    Newer,
}

#[derive(Serialize, Deserialize)]
pub struct Header {
    /// The stream's name, or the key of any other file. No section could be placed without it.
    pub name: String,
    /// In the order of their contents.
    pub sections: Vec<Entry>,
}

#[derive(Serialize, Deserialize)]
pub struct Entry {
    pub tag: String,
    pub version: u32,
    pub length: usize,
    /// The CRC-32 of the content.
    pub checksum: u32,
}

/// What follows the prefix, with its own checksum verified.
pub enum Body<'a> {
    V1(&'a [u8]),
    /// The header, and the contents of its sections.
    V2(Header, &'a [u8]),
}

pub fn join(header: &Header, contents: &[u8]) -> postcard::Result<Vec<u8>> {
    let header = postcard::to_stdvec(header)?;
    let [version, checksum, length] =
        [VERSION, crc32fast::hash(&header), header.len() as u32].map(u32::to_le_bytes);
    Ok([&MAGIC[..], &version, &checksum, &length, &header, contents].concat())
}

pub fn split(file: &[u8]) -> Result<Body<'_>, Unusable> {
    let mut rest = file.strip_prefix(MAGIC).ok_or_else(|| invalid("it is not a state file"))?;
    let version = take_number(&mut rest)?;
    if version > VERSION {
        return Err(Unusable::Newer);
    }
    ensure(version > 0, "it has no version")?;
    let checksum = take_number(&mut rest)?;
    if version == 1 {
        ensure(crc32fast::hash(rest) == checksum, "its checksum is wrong")?;
        return Ok(Body::V1(rest));
    }
    let length = take_number(&mut rest)? as usize;
    let (header, contents) = rest.split_at_checked(length).ok_or_else(cut_short)?;
    ensure(crc32fast::hash(header) == checksum, "its header's checksum is wrong")?;
    let header: Header = parse(header)?;
    ensure(header.sections.len() <= MAX_SECTIONS, "it has too many sections")?;
    Ok(Body::V2(header, contents))
}

fn take_number(bytes: &mut &[u8]) -> Result<u32, Invalid> {
    let (number, rest) = bytes.split_first_chunk().ok_or_else(cut_short)?;
    *bytes = rest;
    Ok(u32::from_le_bytes(*number))
}

pub(super) fn cut_short() -> Invalid {
    invalid("it is cut short")
}

fn invalid(reason: &str) -> Invalid {
    Invalid(reason.to_owned())
}
