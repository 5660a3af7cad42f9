//! Looks into a file before following it: is it text, and where do its recent lines begin?

use std::fs::File;
use std::io::{self, Read, Seek};
use std::path::Path;

use super::listing::Listing;
use super::place::{content_start, read_at};
use super::room;
use crate::decode::{Compression, Content, Format, HEAD_BYTES, classify};
use crate::health::Skip;

/// Login records, which are binary even while they are empty or mostly NULs.
const LOGIN_RECORDS: [&str; 6] = ["btmp", "faillog", "lastlog", "tallylog", "utmp", "wtmp"];
/// How far to look for the start of a line.
const LINE_SEARCH_BYTES: usize = 64 << 10;

pub type Unpacked = Box<dyn Read + Send>;

/// Whether a log that is new to us could be followed.
pub fn check_readable(listing: &Listing, format: Format) -> Result<(), Skip> {
    let member = listing.current().ok_or(Skip::Missing)?;
    let (file, metadata) =
        member.location.open().map_err(|skip| excuse_login_records(skip, &member.location.path))?;
    if takes_anything(listing, format) {
        return Ok(());
    }
    holds_text(&file, metadata.len(), &member.location.path).map(drop)
}

/// Whether the user has asked for this file to be measured even if it is not text.
pub fn takes_anything(listing: &Listing, format: Format) -> bool {
    listing.named && format == Format::Raw
}

/// `false` if the file is still empty, and an error if it holds something else.
pub fn holds_text(file: &File, size: u64, path: &Path) -> Result<bool, Skip> {
    login_records(path).map_or(Ok(()), Err)?;
    if size == 0 {
        return Ok(false);
    }
    match classify(&head(file, content_start(file, size)?.unwrap_or(0))?) {
        Content::Text => Ok(true),
        Content::Blank => Err(Skip::Blank),
        other => Err(Skip::Binary(other.to_string())),
    }
}

/// Being denied login records is no fault, and no reason to ask for the right to read them.
pub fn excuse_login_records(skip: Skip, path: &Path) -> Skip {
    login_records(path).filter(|_| skip == Skip::Denied).unwrap_or(skip)
}

pub fn login_records(path: &Path) -> Option<Skip> {
    LOGIN_RECORDS
        .iter()
        .any(|name| path.ends_with(name))
        .then(|| Skip::Binary("login records".to_owned()))
}

/// Without any room that was made in advance.
pub fn head(file: &File, start: u64) -> io::Result<Vec<u8>> {
    let mut buffer = [0; HEAD_BYTES];
    let head = read_at(file, start, &mut buffer)?;
    let length = room::text_length(head, start, head);
    // A binary file may begin with a few bytes and many NULs, too.
    let is_plain = |byte: &u8| !byte.is_ascii_control() || byte.is_ascii_whitespace();
    let is_room = length < head.len()
        && (head.contains(&b'\n') || head[..length].iter().all(is_plain))
        && !room::is_followed_by_text(file, start + length as u64 + 1)?;
    Ok(head[..if is_room { length } else { head.len() }].to_vec())
}

/// The start of the first line at or after `offset`, which is above 0; `offset` in a long line.
pub fn line_start(file: &File, offset: u64) -> io::Result<u64> {
    let mut buffer = vec![0; LINE_SEARCH_BYTES];
    let line_feed = memchr::memchr(b'\n', read_at(file, offset - 1, &mut buffer)?);
    Ok(offset + line_feed.unwrap_or(0) as u64)
}

/// The content of a compressed file, from its first byte.
pub fn unpack(mut file: File) -> io::Result<Unpacked> {
    let compression = Compression::of(read_at(&file, 0, &mut [0; 16])?);
    let compression = compression.ok_or_else(|| io::Error::other("not compressed"))?;
    file.rewind()?;
    Ok(compression.reader(Box::new(file)))
}

/// Up to `limit` bytes of a compressed file, as far as they are whole.
pub fn unpack_head(file: File, limit: usize) -> Vec<u8> {
    let mut head = Vec::new();
    // A file that is still being compressed ends too soon, and what comes before that is good.
    let _ = unpack(file).and_then(|content| content.take(limit as u64).read_to_end(&mut head));
    head
}

/// The length of `bytes` up to the end of its last line, which in UTF-16LE includes a NUL.
pub fn whole_lines(bytes: &[u8]) -> usize {
    memchr::memrchr(b'\n', bytes)
        .map_or(0, |at| at + 1 + usize::from(bytes.get(at + 1) == Some(&0)))
}
