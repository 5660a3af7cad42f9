//! One file being read, under whatever name it has, or none.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, Read};
use std::os::unix::fs::MetadataExt;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::Sink;
use super::content;
use super::handle::{Fault, Handle, open};
use super::place::{END_BYTES, Place};
use super::spread::Spread;
use crate::decode::{Decoder, Format};
use crate::source::Phase;
use crate::source::file::listing::{FileId, Member, Role, Stat};
use crate::source::quota::Quota;

/// How long half a line waits for its end, when another file's lines could land in it.
const HOLD_HALF_LINE: Duration = Duration::from_secs(5);

pub struct Tail {
    pub id: FileId,
    /// Where it was last seen.
    pub real: OsString,
    pub place: Place,
    /// Made at the first read, and finished when the file has gone quiet for good.
    pub decoder: Option<Decoder>,
    /// Bytes before this offset were there before we watched.
    pub history_end: u64,
    /// The file's time of modification when it was last read to its end.
    pub modified: i64,
    /// The file was truncated, so only a copy can hold what comes after this place.
    pub is_cut: bool,
    /// There is no copy to look for: either we have looked, or we read the file to its end.
    pub is_settled: bool,
    /// The file took over from another, and the stream has yet to be told.
    pub is_successor: bool,
    pub now: Presence,
}

/// What is not saved of a tail.
#[derive(Default)]
pub struct Presence {
    pub member: Option<Member>,
    /// The log is being written to this file now.
    pub is_current: bool,
    /// There may be something to read.
    pub is_stirred: bool,
    pub size: u64,
    /// Bytes before this offset were written while we were not running, at about these times.
    pub stored: Option<(u64, Spread)>,
    handle: Option<Handle>,
    half_line_since: Option<Instant>,
    /// The last bytes that were handed on did not end a line.
    pub is_mid_line: bool,
}

impl Tail {
    pub fn new(member: &Member, file: File, place: Place) -> Self {
        let mut tail = Self {
            id: member.stat.id,
            real: OsString::new(),
            place,
            decoder: None,
            history_end: 0,
            modified: member.stat.modified,
            is_cut: false,
            is_settled: false,
            is_successor: false,
            now: Presence::default(),
        };
        tail.move_to(member, file);
        tail
    }

    /// Goes on from the same place in another file.
    pub fn move_to(&mut self, member: &Member, file: File) {
        self.now = Presence { stored: self.now.stored.take(), ..Presence::default() };
        self.see(member);
        self.hold(file);
    }

    /// Takes note of the file's entry in a new listing.
    pub fn see(&mut self, member: &Member) {
        self.now.is_stirred |=
            self.now.member.as_ref().is_none_or(|known| known.stat != member.stat);
        self.now.size = member.stat.size;
        self.now.member = Some(member.clone());
        (self.id, self.real) = (member.stat.id, member.real.clone().into());
        (self.is_cut, self.is_settled) = (false, false);
    }

    pub fn hold(&mut self, file: File) {
        self.now.handle = Some(Handle::new(file));
        self.now.is_stirred = true;
    }

    pub fn close(&mut self) {
        self.now.handle = None;
    }

    /// Lets go of the file, keeping only the place.
    pub fn detach(&mut self) {
        self.now = Presence::default();
    }

    pub fn is_open(&self) -> bool {
        self.now.handle.is_some()
    }

    pub fn is_lost(&self) -> bool {
        self.now.member.is_none() && !self.is_open()
    }

    /// When the file lost its last name, in nanoseconds since the epoch, if it has and is still open.
    pub fn deleted_at(&self) -> Option<i64> {
        let handle = self.now.handle.as_ref().filter(|_| self.now.member.is_none())?;
        let metadata = handle.file.metadata().ok().filter(|metadata| metadata.nlink() == 0)?;
        Some(Stat::of(&metadata).changed)
    }

    pub fn role(&self) -> Option<Role> {
        self.now.member.as_ref().map(|member| member.role)
    }

    pub fn lag(&self) -> u64 {
        self.now.size.saturating_sub(self.place.offset())
    }

    /// Checks that the file still holds what was read from it, and returns it with its size.
    pub fn confirm(&mut self) -> Result<(&File, u64), Fault> {
        let file = &Self::handle(&mut self.now)?.file;
        let size = file.metadata()?.len();
        self.place.peek(file, size, &mut [0; END_BYTES])?.ok_or(Fault::Cut)?;
        Ok((file, size))
    }

    pub fn jump(&mut self, offset: u64) -> Result<(), Fault> {
        Ok(self.place.jump(&Self::handle(&mut self.now)?.file, offset)?)
    }

    /// Counts as a look at a file that is still empty.
    pub fn find_nothing(&mut self) -> Result<(), Fault> {
        let handle = Self::handle(&mut self.now)?;
        handle.note_look(&handle.file.metadata()?, false);
        self.now.is_stirred = false;
        Ok(())
    }

    fn handle(now: &mut Presence) -> Result<&mut Handle, Fault> {
        let handle = match now.handle.take() {
            Some(handle) => handle,
            None => Handle::new(open(now.member.as_ref().ok_or(Fault::Moved)?)?),
        };
        Ok(now.handle.insert(handle))
    }

    /// Reads one chunk into `sink`, and returns how many bytes that took. With `shares_stream`,
    /// half a line is held back for a while.
    pub fn read(
        &mut self,
        format: Format,
        shares_stream: bool,
        buffer: &mut [u8],
        sink: &mut dyn Sink,
    ) -> Result<usize, Fault> {
        if self.role() == Some(Role::Compressed) {
            return self.read_compressed(format, buffer, sink);
        }
        let handle = Self::handle(&mut self.now)?;
        let metadata = handle.file.metadata()?;
        let fresh = self.place.peek(&handle.file, metadata.len(), buffer)?.ok_or(Fault::Cut)?;
        handle.note_look(&metadata, !fresh.is_empty());
        if !fresh.is_empty() && self.decoder.is_none() {
            let head = content::head(&handle.file, self.place.start())?;
            self.decoder = Some(Decoder::within(format, &head, self.place.offset()));
        }
        let is_last =
            fresh.is_empty() || self.place.offset() + fresh.len() as u64 >= metadata.len();
        let length = self.now.chunk_length(fresh, is_last, shares_stream);
        self.now.size = if fresh.is_empty() { self.place.offset() } else { metadata.len() };
        self.now.is_stirred = !is_last;
        self.hand_on(&fresh[..length], sink);
        if self.lag() == 0 {
            self.modified = Stat::of(&metadata).modified;
        }
        Ok(length)
    }

    /// Unpacks the part that was read before the file was compressed, then measures the rest.
    fn read_compressed(
        &mut self,
        format: Format,
        buffer: &mut [u8],
        sink: &mut dyn Sink,
    ) -> Result<usize, Fault> {
        let handle = Self::handle(&mut self.now)?;
        let (content, reached) = match &mut handle.unpacked {
            Some(unpacked) => unpacked,
            empty => empty.insert((content::unpack(handle.file.try_clone()?)?, 0)),
        };
        let count = fill(content, buffer)?;
        let known = self.place.offset().saturating_sub(*reached).min(count as u64) as usize;
        if *reached == 0 && self.decoder.is_none() {
            self.decoder = Some(Decoder::within(format, &buffer[..count], self.place.offset()));
        }
        *reached += count as u64;
        self.hand_on(&buffer[known..count], sink);
        self.now.is_stirred = count > 0;
        Ok(count)
    }

    fn hand_on(&mut self, bytes: &[u8], sink: &mut dyn Sink) {
        let Some(decoder) = self.decoder.as_mut().filter(|_| !bytes.is_empty()) else { return };
        let offset = self.place.offset();
        // First, so that bytes which make the sink panic are not read again and again.
        self.place.advance(bytes);
        self.now.is_mid_line = content::whole_lines(bytes) < bytes.len();

        let stored = self.now.stored.as_ref();
        let index = |end: u64| end.saturating_sub(offset).min(bytes.len() as u64) as usize;
        let past = index(self.history_end);
        let live = stored.map_or(0, |&(end, _)| index(end)).max(past);
        let span = |from: usize, to: usize| {
            stored.map(|(_, spread)| spread.span(offset + from as u64, to - from))
        };
        for (part, phase) in [
            (&bytes[..past], Phase::History(span(0, past))),
            (&bytes[past..live], Phase::Backlog(span(past, live))),
            (&bytes[live..], Phase::Present),
        ] {
            if !part.is_empty() {
                sink.take(decoder, part, phase);
            }
        }
    }

    /// When the file should next be looked at without any hint.
    pub fn next_look(&self) -> Option<Instant> {
        let half_line = self.now.half_line_since.map(|since| since + HOLD_HALF_LINE);
        let handle = self.now.handle.as_ref().filter(|_| !self.now.is_current);
        let old_file = handle.map(|handle| handle.next_look(self.now.member.is_some()));
        half_line.into_iter().chain(old_file).min()
    }

    /// Closes the file if it is done with, or if its descriptor is needed. Returns whether it is
    /// done with.
    pub fn rest(&mut self, descriptors: &Arc<Quota>) -> bool {
        // Any other file could not be opened again at the same place.
        let can_reopen = matches!(self.role(), Some(Role::Live | Role::Rotated));
        let is_drained = !self.now.is_stirred && self.now.half_line_since.is_none();
        let Some(handle) = &mut self.now.handle else { return false };
        if is_drained && !self.now.is_current && handle.has_lingered() {
            self.close();
            self.is_settled = self.is_lost();
            return true;
        }
        if !handle.may_stay_open(descriptors) && can_reopen {
            self.close();
        }
        false
    }
}

impl Presence {
    /// How much of `fresh` to hand on now: whole lines, where that is possible.
    fn chunk_length(&mut self, fresh: &[u8], is_last: bool, shares_stream: bool) -> usize {
        let whole = content::whole_lines(fresh);
        let waiting_since = self.half_line_since.take().filter(|_| whole == 0);
        if !is_last {
            return if whole > 0 { whole } else { fresh.len() };
        }
        let is_overdue = waiting_since.is_some_and(|since| since.elapsed() >= HOLD_HALF_LINE);
        if !shares_stream || whole == fresh.len() || is_overdue || (whole == 0 && self.is_mid_line)
        {
            return fresh.len();
        }
        self.half_line_since = waiting_since.or_else(|| Some(Instant::now()));
        whole
    }

    /// After a failure, so that its timers do not fire in a loop.
    pub fn give_up(&mut self) {
        (self.handle, self.half_line_since, self.is_stirred) = (None, None, false);
    }
}

fn fill(content: &mut impl Read, buffer: &mut [u8]) -> io::Result<usize> {
    let room = buffer.len() as u64;
    io::copy(&mut content.take(room), &mut &mut *buffer).map(|count| count as usize)
}
