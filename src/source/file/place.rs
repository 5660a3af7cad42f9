//! A position in a file, with enough of the bytes around it to tell when they are gone.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::time::Instant;

use super::listing;
use crate::state::{Invalid, ensure, records};

pub const HEAD_BYTES: usize = 512;
/// Many logs begin with one banner, so the head alone could miss a rewrite.
pub const END_BYTES: usize = 256;
pub const BLOCK_BYTES: usize = 4096;
/// Fewer NULs may be the start of UTF-16 or UTF-32.
pub const MIN_HOLE: u64 = 4;
/// At most about this many samples are spread over what was read of a file.
const SAMPLES: u64 = 16;

/// The checksum of the bytes before the offset `end`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Sample {
    pub end: u64,
    length: u16,
    checksum: u32,
}

impl Sample {
    pub const BYTES: u64 = END_BYTES as u64;

    fn new(end: u64, bytes: &[u8]) -> Self {
        Self { end, length: bytes.len() as u16, checksum: crc32fast::hash(bytes) }
    }

    /// `None` if the file is shorter than `end`.
    pub fn read(file: &File, end: u64) -> Option<Self> {
        let (length, mut buffer) = (end.min(Self::BYTES), [0; END_BYTES]);
        let bytes = read_at(file, end - length, &mut buffer[..length as usize]).ok()?;
        (bytes.len() as u64 == length).then(|| Self::new(end, bytes))
    }

    pub fn to_record(self) -> records::Sample {
        records::Sample { end: self.end, length: self.length, checksum: self.checksum }
    }

    pub fn from_record(record: records::Sample) -> Result<Self, Invalid> {
        let records::Sample { end, length, checksum } = record;
        let is_in_range = u64::from(length) <= end.min(Self::BYTES) && i64::try_from(end).is_ok();
        ensure(is_in_range, "a sample is out of range").map(|()| Self { end, length, checksum })
    }

    pub fn start(self) -> u64 {
        self.end.saturating_sub(self.length.into())
    }

    /// `None` if the file is too short to say.
    pub fn is_in(self, file: &File) -> Option<bool> {
        let mut buffer = [0; END_BYTES];
        let bytes = read_at(file, self.start(), &mut buffer[..self.length.into()]).ok()?;
        (bytes.len() == usize::from(self.length)).then(|| self.is_end_of(bytes))
    }

    pub fn is_end_of(self, bytes: &[u8]) -> bool {
        crc32fast::hash(&bytes[bytes.len().saturating_sub(self.length.into())..]) == self.checksum
    }

    /// Where it would be if the file lost its first `count` bytes, if it would still be there.
    pub fn moved_back(self, count: u64) -> Option<Self> {
        (self.start() >= count).then(|| Self { end: self.end - count, ..self })
    }
}

#[derive(Clone, Debug, Default)]
pub struct Place {
    /// Where the content begins, after any hole; unknown until there is some.
    start: Option<u64>,
    offset: u64,
    /// The first bytes of the content, read or not.
    head: Vec<u8>,
    /// The last bytes before `offset`.
    end: Vec<u8>,
    /// Evenly spaced between the two. They tell files apart that begin and end alike.
    pub middle: Vec<Sample>,
    /// When the head was first seen, if that was since the daemon started.
    head_seen: Option<(Instant, i64)>,
}

impl Place {
    /// For a file whose leading NULs are content rather than a hole.
    pub fn at_first_byte() -> Self {
        Self { start: Some(0), ..Self::default() }
    }

    /// For a file whose content is known to begin with `head`.
    pub fn before(head: &[u8]) -> Self {
        Self { head: head[..head.len().min(HEAD_BYTES)].to_vec(), ..Self::default() }
    }

    pub fn to_record(&self) -> records::Place {
        let Self { start, offset, head, end, .. } = self.clone();
        records::Place { start, offset, head, end }
    }

    pub fn from_record(record: records::Place) -> Result<Self, Invalid> {
        let records::Place { start, offset, head, end } = record;
        ensure(head.len() <= HEAD_BYTES && end.len() <= END_BYTES, "it holds too much of a file")?;
        let is_in_range = start.unwrap_or(0) <= offset && i64::try_from(offset).is_ok();
        ensure(is_in_range, "an offset is out of range")?;
        Ok(Self { start, offset, head, end, ..Self::default() })
    }

    pub fn restore_middle(&mut self, saved: Vec<records::Sample>) -> Result<(), Invalid> {
        let ends = saved.iter().map(|sample| sample.end).chain([self.offset]);
        let is_valid = saved.len() as u64 <= 2 * SAMPLES && ends.is_sorted();
        ensure(is_valid, "its samples are out of order")?;
        self.middle = saved.into_iter().map(Sample::from_record).collect::<Result<_, _>>()?;
        Ok(())
    }

    pub fn offset(&self) -> u64 {
        self.offset
    }

    pub fn start(&self) -> u64 {
        self.start.unwrap_or(0)
    }

    pub fn head(&self) -> &[u8] {
        &self.head
    }

    pub fn end(&self) -> &[u8] {
        &self.end
    }

    /// In order, up to the last bytes that were read.
    pub fn samples(&self) -> impl Iterator<Item = Sample> {
        self.middle.iter().copied().chain([Sample::new(self.offset, &self.end)])
    }

    pub fn is_blank(&self) -> bool {
        self.head.is_empty()
    }

    /// Whether the head was known at `time`, so that any truncation since then will be noticed.
    pub fn was_head_known_at(&self, time: Instant) -> bool {
        !self.is_blank() && self.head_seen.is_none_or(|(seen, _)| seen < time)
    }

    /// Whether the file may have got its head only after the file time `time`.
    pub fn may_have_begun_after(&self, time: i64) -> bool {
        self.head_seen.is_some_and(|(_, seen)| seen >= time)
    }

    /// The bytes after this place, as many as fit, or `None` if the file was cut or rewritten.
    /// `buffer` is at least [`END_BYTES`] long.
    pub fn peek<'a>(
        &mut self,
        file: &File,
        size: u64,
        buffer: &'a mut [u8],
    ) -> io::Result<Option<&'a [u8]>> {
        if self.start.is_none() {
            self.start = content_start(file, size)?;
            self.offset = self.start();
        }
        let Some(start) = self.start else {
            return Ok(Some(&[]));
        };
        if size < self.offset {
            return Ok(None);
        }
        // One read takes the old bytes with the new, so no truncation can come between them.
        let from = self.offset.saturating_sub(self.end.len() as u64);
        let wanted =
            usize::try_from(size - from).map_or(buffer.len(), |left| left.min(buffer.len()));
        let fresh = read_at(file, from, &mut buffer[..wanted])?.strip_prefix(self.end.as_slice());
        let mut head = [0; HEAD_BYTES];
        let head = read_at(file, start, &mut head)?;
        if fresh.is_none() || !head.starts_with(&self.head) {
            return Ok(None);
        }
        if self.is_blank() {
            self.head_seen = Some((Instant::now(), listing::now()));
        }
        // NULs at the end may yet be overwritten with text.
        self.head.extend_from_slice(without_trailing_nuls(&head[self.head.len()..]));
        Ok(fresh)
    }

    /// The `length` bytes that the last [`Self::peek`] into `buffer` returned.
    pub fn peeked<'a>(&self, buffer: &'a [u8], length: usize) -> &'a [u8] {
        &buffer[self.end.len()..][..length]
    }

    /// Moves past `bytes`, which come next.
    pub fn advance(&mut self, mut bytes: &[u8]) {
        let spacing = self.space_samples(self.offset + bytes.len() as u64);
        while !bytes.is_empty() {
            let to_sample = (spacing - self.offset % spacing).min(bytes.len() as u64);
            let piece;
            (piece, bytes) = bytes.split_at(to_sample as usize);
            self.offset += to_sample;
            let kept = &piece[piece.len().saturating_sub(END_BYTES)..];
            self.end.drain(..(self.end.len() + kept.len()).saturating_sub(END_BYTES));
            self.end.extend_from_slice(kept);
            if self.offset.is_multiple_of(spacing) {
                self.middle.push(Sample::new(self.offset, &self.end));
            }
        }
    }

    /// Moves forward to `offset` without reading up to it, unless the file is now shorter.
    pub fn jump(&mut self, file: &File, offset: u64) -> io::Result<()> {
        if self.start.is_none() || offset <= self.offset {
            return Ok(());
        }
        let from = offset.saturating_sub(END_BYTES as u64).max(self.start());
        let mut end = vec![0; (offset - from) as usize];
        if read_at(file, from, &mut end)?.len() == end.len() {
            let spacing = self.space_samples(offset);
            let skipped = (self.offset / spacing + 1..=offset / spacing).map(|step| step * spacing);
            self.middle.extend(skipped.filter_map(|end| Sample::read(file, end)));
            (self.offset, self.end) = (offset, end);
        }
        Ok(())
    }

    /// Thins the samples out for a file that is read up to `offset`, and returns their spacing.
    fn space_samples(&mut self, offset: u64) -> u64 {
        let spacing = (offset / SAMPLES).max(Sample::BYTES).next_power_of_two();
        self.middle.retain(|sample| sample.end.is_multiple_of(spacing));
        spacing
    }

    /// Whether this content and ours are the same for as far as both are known.
    pub fn begins_like(&self, head: &[u8]) -> bool {
        let shared = head.len().min(self.head.len());
        shared > 0 && head[..shared] == self.head[..shared]
    }
}

pub fn without_trailing_nuls(bytes: &[u8]) -> &[u8] {
    &bytes[..bytes.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1)]
}

/// Fills `buffer` as far as the file goes.
pub fn read_at<'a>(file: &File, offset: u64, buffer: &'a mut [u8]) -> io::Result<&'a [u8]> {
    let mut filled = 0;
    while filled < buffer.len() {
        match file.read_at(&mut buffer[filled..], offset + filled as u64) {
            Ok(0) => break,
            Ok(count) => filled += count,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    Ok(&buffer[..filled])
}

/// Where the first byte after a leading hole is; `None` while there are only NULs.
///
/// A writer that keeps its offset when its file is truncated leaves such a hole, of any size.
/// Bisecting finds its end at once, even where the file system does not track holes.
pub fn content_start(file: &File, size: u64) -> io::Result<Option<u64>> {
    let first_content = |block: u64| -> io::Result<Option<u64>> {
        let (at, mut buffer) = (block * BLOCK_BYTES as u64, [0; BLOCK_BYTES]);
        let index = read_at(file, at, &mut buffer)?.iter().position(|&byte| byte != 0);
        Ok(index.map(|index| at + index as u64))
    };
    if let Some(start) = first_content(0)? {
        return Ok(Some(if start < MIN_HOLE { 0 } else { start }));
    }
    let (mut in_hole, mut past_hole) = (0, size.saturating_sub(1) / BLOCK_BYTES as u64);
    let mut start = first_content(past_hole)?;
    while start.is_some() && past_hole - in_hole > 1 {
        let middle = in_hole.midpoint(past_hole);
        match first_content(middle)? {
            Some(found) => (past_hole, start) = (middle, Some(found)),
            None => in_hole = middle,
        }
    }
    Ok(start)
}
