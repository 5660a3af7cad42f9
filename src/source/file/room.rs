//! NULs at the end of a file. They are room that was made in advance, or an append that NFS has yet
//! to show, and become data only if text follows them.

use std::fs::File;
use std::io;

use super::place::{BLOCK_BYTES, MIN_HOLE, Place, read_at, without_trailing_nuls};

/// How far to look for text after NULs, besides at the very end of the file.
const LOOK_AHEAD: u64 = 1 << 20;

/// The length of `bytes` without the NULs at their end that may be room. They are at `offset` in a
/// file that begins with `head`.
pub fn text_length(bytes: &[u8], offset: u64, head: &[u8]) -> usize {
    let length = without_trailing_nuls(bytes).len();
    // In UTF-16, NULs are halves of characters.
    let is_wide = without_trailing_nuls(head).contains(&0);
    if ((bytes.len() - length) as u64) < MIN_HOLE && (is_wide || length > 0) {
        return bytes.len();
    }
    length + usize::from(is_wide && (offset + length as u64) % 2 == 1)
}

/// Of the `peeked` bytes at `place`, those that are data by now, and whether only room follows them.
/// The file has `size` bytes, and had `room_until` when room was last found there.
pub fn text_at<'a>(
    place: &Place,
    file: &File,
    (size, room_until): (u64, Option<u64>),
    buffer: &'a mut [u8],
    peeked: usize,
) -> io::Result<(&'a [u8], bool)> {
    let (offset, fresh) = (place.offset(), place.peeked(buffer, peeked));
    let length = text_length(fresh, offset, place.head());
    if length == peeked {
        return Ok((place.peeked(buffer, peeked), place.is_blank() && peeked == 0 && size > 0));
    }
    let after = offset + peeked as u64;
    let is_data = after < size
        && match room_until == Some(size) {
            true => ends_in_text(file, size)?,
            false => is_followed_by_text(file, after)?,
        };
    // A writer may have overtaken our read, and has then filled in the NULs that we saw behind it.
    if is_data || fresh[..length].contains(&0) {
        let length = if is_data { peeked } else { length };
        read_at(file, offset, &mut buffer[place.end().len()..][..length])?;
    }
    Ok((place.peeked(buffer, if is_data { peeked } else { length }), !is_data))
}

fn ends_in_text(file: &File, size: u64) -> io::Result<bool> {
    Ok(last_text(file, size.saturating_sub(1) / BLOCK_BYTES as u64)?.is_some())
}

/// Whether there is anything but NULs soon after `offset`, or after it at the end of the file.
pub fn is_followed_by_text(file: &File, offset: u64) -> io::Result<bool> {
    let block = |offset: u64| offset / BLOCK_BYTES as u64;
    let last = block(file.metadata()?.len().saturating_sub(1));
    for block in [last].into_iter().chain(block(offset)..last.min(block(offset + LOOK_AHEAD))) {
        if last_text(file, block)?.is_some_and(|end| end > offset) {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Where the room begins in the first `size` bytes of a file whose content begins at `start`.
pub fn text_end(file: &File, start: u64, size: u64, head: &[u8]) -> io::Result<u64> {
    let block_bytes = BLOCK_BYTES as u64;
    let (mut in_text, mut in_room) = (start / block_bytes, size.saturating_sub(1) / block_bytes);
    if last_text(file, in_room)?.is_some() {
        in_text = in_room;
    }
    while in_room.saturating_sub(in_text) > 1 {
        let middle = in_text.midpoint(in_room);
        *(if last_text(file, middle)?.is_some() { &mut in_text } else { &mut in_room }) = middle;
    }
    let (from, mut buffer) = (in_text * block_bytes, [0; 2 * BLOCK_BYTES]);
    let wanted = size.saturating_sub(from).min(2 * block_bytes) as usize;
    Ok(from + text_length(read_at(file, from, &mut buffer[..wanted])?, from, head) as u64)
}

/// The offset after the last byte of a block that is not NUL.
fn last_text(file: &File, block: u64) -> io::Result<Option<u64>> {
    let (from, mut buffer) = (block * BLOCK_BYTES as u64, [0; BLOCK_BYTES]);
    let length = without_trailing_nuls(read_at(file, from, &mut buffer)?).len();
    Ok((length > 0).then_some(from + length as u64))
}
