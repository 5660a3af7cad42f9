//! Reads the rotated files that a new log learns from, a bounded step at a time.
//!
//! How far back the bound reaches depends on sizes that only unpacking tells. So the files are
//! first sized, newest first, and then read, oldest first. Sizing stops at any file that cannot be
//! used, since a gap in the past would pass for a silence.

use std::io::{self, Read, Seek, SeekFrom};

use super::handle::{self, ReadError};
use super::write_times::WriteTimes;
use crate::decode::{Content, Format, HEAD_BYTES, classify};
use crate::health::Skip;
use crate::limits::Permit;
use crate::source::file::Assignment;
use crate::source::file::content::{self, Unpacked};
use crate::source::file::listing::{Listing, Member, Role};
use crate::source::file::place::content_start;
use crate::source::{CHUNK_BYTES, Origin, OriginKind, Phase, Sink};

/// The most that a log learns from, unpacked, with what is read of its live files.
const PAST_BYTES: u64 = 8 << 20;
const MAX_FILES: usize = 16;
/// How long before the log's last write a file may have ended, in nanoseconds.
const MAX_AGE: i64 = 14 * 86_400 * 1_000_000_000;
/// The end of a compressed file is reached only through all of it, so a larger one is left out.
const MAX_UNPACKED_BYTES: u64 = 64 << 20;

#[derive(Default)]
pub struct Predecessors {
    /// Oldest first.
    to_size: Vec<Predecessor>,
    /// Newest first.
    to_read: Vec<Predecessor>,
    /// How many more bytes fit within the bound.
    room: u64,
    /// The file that is being sized or read, which is the last of its list.
    open: Option<OpenFile>,
}

struct Predecessor {
    member: Member,
    began: Option<i64>,
    /// The offsets in its content of the bytes to learn from, once it is sized.
    wanted: std::ops::Range<u64>,
}

struct OpenFile {
    content: Unpacked,
    head: Vec<u8>,
    /// How far `content` has been read.
    offset: u64,
    origin: Option<Origin>,
    /// The start of a line, which waits for the next step.
    rest: Vec<u8>,
    permit: Option<Permit>,
}

impl Predecessors {
    /// `rotated` are the files of `listing` before those that are read, which have `live_bytes`.
    pub fn new(rotated: &[&Member], listing: &Listing, live_bytes: u64) -> Self {
        let written = listing.members.iter().filter(|member| member.stat.size > 0);
        let last_write = written.map(|member| member.stat.modified).max().unwrap_or(0);
        // While a file is being compressed, it is there twice.
        let is_double = |member: &Member| {
            let original = member.real.with_extension("");
            member.role == Role::Compressed && rotated.iter().any(|other| other.real == original)
        };
        let mut to_size: Vec<Predecessor> = (rotated.iter().rev())
            .filter(|member| member.stat.size > 0 && !is_double(member))
            .take_while(|member| last_write.saturating_sub(member.stat.modified) <= MAX_AGE)
            .take(if live_bytes < PAST_BYTES { MAX_FILES } else { 0 })
            .map(|&member| Predecessor {
                member: member.clone(),
                began: WriteTimes::start_of(member, listing),
                wanted: 0..0,
            })
            .collect();
        to_size.reverse();
        Self { to_size, room: PAST_BYTES.saturating_sub(live_bytes), ..Self::default() }
    }

    pub fn is_empty(&self) -> bool {
        self.to_size.is_empty() && self.to_read.is_empty()
    }

    /// Does the next piece of work, and returns how many bytes it went through.
    pub fn step(&mut self, assignment: &Assignment, sink: &mut dyn Sink) -> usize {
        let mut bytes = 0;
        loop {
            // A file that cannot be read only leaves less to learn from.
            bytes += if self.to_size.is_empty() {
                self.read(assignment.format, sink).unwrap_or_else(|_| self.end_reading())
            } else {
                self.size().unwrap_or_else(|_| self.end_sizing())
            };
            let Some(open) = &mut self.open else { return bytes };
            // Without a descriptor to spare, the file is finished in this step.
            open.permit = open.permit.take().or_else(|| assignment.shared.descriptors.take());
            if open.permit.is_some() {
                return bytes;
            }
        }
    }

    fn size(&mut self) -> Result<usize, ReadError> {
        let Some(mut file) = self.to_size.pop() else { return Ok(0) };
        let mut open = self.open.take().map_or_else(|| OpenFile::new(&file.member, 0), Ok)?;
        let (start, end) = if file.member.role == Role::Compressed {
            let count = open.skip(CHUNK_BYTES as u64)?;
            if open.offset > MAX_UNPACKED_BYTES {
                return Ok(self.end_sizing());
            }
            if count == CHUNK_BYTES {
                self.to_size.push(file);
                self.open = Some(open);
                return Ok(count);
            }
            (0, open.offset)
        } else {
            (open.offset, file.member.stat.size)
        };
        file.wanted = end.saturating_sub(self.room).max(start)..end;
        self.room -= end.saturating_sub(file.wanted.start);
        self.to_read.push(file);
        Ok(if self.room == 0 { self.end_sizing() } else { 0 })
    }

    fn end_sizing(&mut self) -> usize {
        self.to_size.clear();
        0
    }

    fn read(&mut self, format: Format, sink: &mut dyn Sink) -> Result<usize, ReadError> {
        let Some(Predecessor { member, began, wanted }) = self.to_read.last() else { return Ok(0) };
        let mut open = self.open.take().map_or_else(|| OpenFile::new(member, wanted.start), Ok)?;
        let count = if open.offset < wanted.start {
            open.skip((wanted.start - open.offset).min(CHUNK_BYTES as u64))?
        } else {
            let times = WriteTimes::new(0..wanted.end, *began, member.stat.modified);
            open.hand_on(wanted.end, format, &times, sink)?
        };
        if count == 0 {
            return Ok(self.end_reading());
        }
        self.open = Some(open);
        Ok(count)
    }

    fn end_reading(&mut self) -> usize {
        self.to_read.pop();
        0
    }
}

impl OpenFile {
    /// A plain file is opened at `offset`, or after the hole that it begins with; a compressed one
    /// at its start.
    fn new(member: &Member, offset: u64) -> Result<Self, ReadError> {
        let mut file = handle::open(member)?;
        let (content, head, offset): (Unpacked, _, _) = if member.role == Role::Compressed {
            let head = content::unpack_head(handle::open(member)?, HEAD_BYTES);
            (content::unpack(file)?, head, 0)
        } else {
            let start = content_start(&file, member.stat.size)?.unwrap_or(0);
            let (head, offset) = (content::head(&file, start)?, offset.max(start));
            file.seek(SeekFrom::Start(offset))?;
            (Box::new(file), head, offset)
        };
        match classify(&head) {
            Content::Text | Content::Blank => {
                Ok(Self { content, head, offset, origin: None, rest: Vec::new(), permit: None })
            }
            other => Err(Skip::Binary(other.to_string()).into()),
        }
    }

    fn skip(&mut self, limit: u64) -> io::Result<usize> {
        let count = io::copy(&mut (&mut self.content).take(limit), &mut io::sink())?;
        self.offset += count;
        Ok(count as usize)
    }

    /// Reads a chunk of what comes before `end`, and gives its whole lines to `sink`.
    fn hand_on(
        &mut self,
        end: u64,
        format: Format,
        times: &WriteTimes,
        sink: &mut dyn Sink,
    ) -> io::Result<usize> {
        let mut bytes = std::mem::take(&mut self.rest);
        let mut offset = self.offset - bytes.len() as u64;
        let limit = end.saturating_sub(self.offset).min(CHUNK_BYTES as u64);
        let count = (&mut self.content).take(limit).read_to_end(&mut bytes)?;
        self.offset += count as u64;
        // An unfinished last line is left out, or it would run into the next file's first.
        match content::whole_lines(&bytes) {
            0 if count == CHUNK_BYTES => {}
            whole => self.rest = bytes.split_off(whole),
        }
        let mut lines = bytes.as_slice();
        if self.origin.is_none() && offset > 0 && !lines.starts_with(&self.head) {
            let cut_line = memchr::memchr(b'\n', lines).map_or(0, |at| at + 1);
            (lines, offset) = (&lines[cut_line..], offset + cut_line as u64);
        }
        if !lines.is_empty() {
            let origin = self.origin.get_or_insert_with(|| {
                let origin = Origin::new(OriginKind::Predecessor, format);
                sink.seek(&origin, &self.head, offset);
                origin
            });
            sink.take(origin, lines, Phase::Predecessor(times.span(offset, lines.len())));
        }
        Ok(count)
    }
}
