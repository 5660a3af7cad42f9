//! One file that we have read from, under whatever name it has, or none.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, Read};
use std::os::unix::fs::MetadataExt;
use std::sync::Arc;
use std::time::{Duration, Instant};

use tracing::debug;

use super::handle::{Handle, ReadError, open};
use super::losses::Loss;
use super::state::{Event, State};
use super::write_times::WriteTimes;
use crate::decode::Format;
use crate::limits::Quota;
use crate::source::file::Assignment;
use crate::source::file::listing::{FileId, Member, Role, Stat};
use crate::source::file::place::{END_BYTES, Place};
use crate::source::file::probe::Trace;
use crate::source::file::{content, room};
use crate::source::{Origin, OriginKind, Phase, Sink};
use crate::text::path_label;

/// How long half a line waits for its end, when another file's lines could land in it.
const HOLD_HALF_LINE: Duration = Duration::from_secs(5);
/// Text that is put into room through a memory map causes no event.
const POLL_ROOM: Duration = Duration::from_secs(1);

pub struct Tail {
    /// Only [`Self::apply`] changes it.
    pub state: State,
    pub id: FileId,
    /// Where it was last seen, without links.
    pub real: OsString,
    pub place: Place,
    /// Made at the first read, and dropped when no more bytes are expected.
    pub origin: Option<Origin>,
    /// Bytes before this offset were there before we watched.
    pub history_end: u64,
    /// The file's time of modification when it was last read to its end.
    pub modified: i64,
    /// The file took over from another, and the stream has yet to be told.
    pub is_successor: bool,
    /// It was the live file at the last save, and has not been seen since.
    pub was_live_at_stop: bool,
    pub loss: Option<Loss>,
    pub now: Access,
}

/// What we have of a file while it is reachable. It is not saved.
#[derive(Default)]
pub struct Access {
    /// Present while it is listed.
    pub member: Option<Member>,
    /// A listed file is opened again when it is needed.
    handle: Option<Handle>,
    /// There may be something to read.
    pub is_dirty: bool,
    size: u64,
    /// Bytes before this offset were written while we were not running, at about these times.
    pub stored: Option<(u64, WriteTimes)>,
    half_line_since: Option<Instant>,
    /// The file's size when all after the offset was last found to be room.
    room_until: Option<u64>,
    /// When it was first compared with the file whose place it took.
    pub compared: Option<Instant>,
    /// When to look again, whether or not anything is written.
    pub look_at: Option<Instant>,
    /// The last bytes that were handed on did not end a line.
    pub is_mid_line: bool,
}

impl Tail {
    pub fn new(member: &Member, is_current: bool, file: File, place: Place) -> Self {
        let mut tail = Self {
            state: State::Missing,
            id: member.stat.id,
            real: OsString::new(),
            place,
            origin: None,
            history_end: 0,
            modified: member.stat.modified,
            is_successor: false,
            was_live_at_stop: false,
            loss: None,
            now: Access::default(),
        };
        tail.move_to(member, file, listed(is_current));
        tail
    }

    /// Takes a transition of the table, and drops what the new state has no use for.
    pub fn apply(&mut self, event: Event) {
        let next = self.state.after(event);
        debug_assert!(next.is_some(), "{event:?} cannot happen in the state {:?}", self.state);
        #[cfg(test)]
        crate::source::file::model::note_transition(self.state, event);
        let Some(next) = next.filter(|&next| next != self.state) else { return };
        debug!(
            offset = self.place.offset(),
            "{} {}",
            path_label(self.real.as_ref()),
            event.describe()
        );
        if next.is_reachable() {
            self.loss.take_if(|loss| loss.size.is_none());
        } else if self.lag() > 0 && self.role() != Some(Role::Compressed) {
            self.loss = Some(Loss::new(Some(self.now.size)));
        }
        self.state = next;
        self.now.member.take_if(|_| !next.is_listed());
        self.origin.take_if(|_| next.is_settled());
        if !next.is_reachable() {
            self.now = Access::default();
        }
    }

    /// Takes note of the file's entry in a new listing.
    pub fn list(&mut self, member: &Member, event: Event) {
        self.now.is_dirty |= self.now.member.as_ref().is_none_or(|known| known.stat != member.stat);
        (self.id, self.real) = (member.stat.id, member.real.clone().into());
        (self.now.size, self.now.member) = (member.stat.size, Some(member.clone()));
        self.apply(event);
    }

    /// Takes note that a new listing lacks the file.
    pub fn unlist(&mut self) {
        if self.state.is_listed() {
            self.apply(Event::NotListed);
        }
        if !self.is_open() {
            self.close();
        }
    }

    /// Goes on from the same place in another file.
    pub fn move_to(&mut self, member: &Member, file: File, event: Event) {
        self.now = Access { stored: self.now.stored.take(), ..Access::default() };
        self.list(member, event);
        self.now.handle = Some(Handle::new(file));
    }

    /// For a missing file that was found outside the listing.
    pub fn reopen(&mut self, file: File) {
        self.apply(Event::Reopened);
        (self.now.handle, self.now.is_dirty) = (Some(Handle::new(file)), true);
    }

    pub fn close(&mut self) {
        (self.now.handle, self.now.look_at) = (None, None);
        if self.state == State::Unlisted {
            self.apply(Event::Closed);
        }
    }

    /// Also stops its timers, which would otherwise fire in a loop.
    pub fn close_after_error(&mut self) {
        (self.now.half_line_since, self.now.is_dirty) = (None, false);
        self.close();
    }

    pub fn is_open(&self) -> bool {
        self.now.handle.is_some()
    }

    /// When the file lost its last name, in nanoseconds since the epoch, if it has and is still open.
    pub fn deleted_at(&self) -> Option<i64> {
        let handle = self.now.handle.as_ref().filter(|_| self.state == State::Unlisted)?;
        let metadata = handle.file.metadata().ok().filter(|metadata| metadata.nlink() == 0)?;
        Some(Stat::of(&metadata).changed)
    }

    pub fn trace(&self) -> Trace {
        Trace { id: self.id, place: self.place.clone(), modified: self.modified }
    }

    pub fn role(&self) -> Option<Role> {
        self.now.member.as_ref().map(|member| member.role)
    }

    pub fn lag(&self) -> u64 {
        let is_room = self.now.room_until.is_some();
        if is_room { 0 } else { self.now.size.saturating_sub(self.place.offset()) }
    }

    /// Checks that the file still holds what was read from it, and returns it with its size.
    pub fn confirm(&mut self) -> Result<(&File, u64), ReadError> {
        let file = &Self::handle(&mut self.now)?.file;
        let size = file.metadata()?.len();
        self.place.peek(file, size, &mut [0; END_BYTES])?.ok_or(ReadError::Truncated)?;
        Ok((file, size))
    }

    pub fn jump(&mut self, offset: u64) -> Result<(), ReadError> {
        Ok(self.place.jump(&Self::handle(&mut self.now)?.file, offset)?)
    }

    /// The first `size` bytes of the file, less any room at their end.
    pub fn text_end(&mut self, size: u64) -> Result<u64, ReadError> {
        let file = &Self::handle(&mut self.now)?.file;
        Ok(room::text_end(file, self.place.start(), size, self.place.head())?)
    }

    /// Counts as a look at a file that is still empty.
    pub fn note_empty(&mut self) -> Result<(), ReadError> {
        let handle = Self::handle(&mut self.now)?;
        let metadata = handle.file.metadata()?;
        handle.note_look(&metadata, false);
        self.now.is_dirty = false;
        self.now.note_room(Some(metadata.len()).filter(|&size| size > 0));
        Ok(())
    }

    fn handle(now: &mut Access) -> Result<&mut Handle, ReadError> {
        let handle = match now.handle.take() {
            Some(handle) => handle,
            None => Handle::new(open(now.member.as_ref().ok_or(ReadError::Moved)?)?),
        };
        Ok(now.handle.insert(handle))
    }

    /// Reads one chunk into `sink`, and returns how many bytes that took. With `shares_stream`,
    /// half a line is held back for a while.
    pub fn read(
        &mut self,
        assignment: &Assignment,
        shares_stream: bool,
        buffer: &mut [u8],
        sink: &mut dyn Sink,
    ) -> Result<usize, ReadError> {
        let (format, room_until) = (assignment.format, self.now.room_until);
        if self.role() == Some(Role::Compressed) {
            return self.read_compressed(format, buffer, sink);
        }
        let handle = Self::handle(&mut self.now)?;
        let metadata = handle.file.metadata()?;
        let size = metadata.len();
        let peeked =
            self.place.peek(&handle.file, size, buffer)?.ok_or(ReadError::Truncated)?.len();
        let (fresh, is_before_room) = match assignment.takes_anything() {
            true => (self.place.peeked(buffer, peeked), false),
            false => room::text_at(&self.place, &handle.file, (size, room_until), buffer, peeked)?,
        };
        handle.note_look(&metadata, !fresh.is_empty());
        if !fresh.is_empty() && self.origin.is_none() {
            let head = content::head(&handle.file, self.place.start())?;
            self.begin(format, &head, sink);
        }
        let end = self.place.offset() + fresh.len() as u64;
        let is_last = fresh.is_empty() || is_before_room || end >= size;
        let length = self.now.chunk_length(fresh, is_last, shares_stream);
        self.now.size = if is_last { end } else { size };
        self.now.note_room(is_before_room.then_some(size));
        self.now.is_dirty = !is_last;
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
    ) -> Result<usize, ReadError> {
        let handle = Self::handle(&mut self.now)?;
        let (content, reached) = match &mut handle.unpacked {
            Some(unpacked) => unpacked,
            empty => empty.insert((content::unpack(handle.file.try_clone()?)?, 0)),
        };
        let count = fill(content, buffer)?;
        let known = self.place.offset().saturating_sub(*reached).min(count as u64) as usize;
        let is_head = std::mem::replace(reached, *reached + count as u64) == 0;
        if is_head && self.origin.is_none() {
            self.begin(format, &buffer[..count], sink);
        }
        self.hand_on(&buffer[known..count], sink);
        self.now.is_dirty = count > 0;
        Ok(count)
    }

    fn begin(&mut self, format: Format, head: &[u8], sink: &mut dyn Sink) {
        let origin = self.origin.insert(Origin::new(OriginKind::File, format));
        sink.seek(origin, head, self.place.offset());
    }

    fn hand_on(&mut self, bytes: &[u8], sink: &mut dyn Sink) {
        let Some(origin) = self.origin.as_ref().filter(|_| !bytes.is_empty()) else { return };
        let offset = self.place.offset();
        // First, so that bytes which make the sink panic are not read again and again.
        self.place.advance(bytes);
        self.now.is_mid_line = content::whole_lines(bytes) < bytes.len();

        let stored = self.now.stored.as_ref();
        let index = |end: u64| end.saturating_sub(offset).min(bytes.len() as u64) as usize;
        let past = index(self.history_end);
        let live = stored.map_or(0, |&(end, _)| index(end)).max(past);
        let span = |from: usize, to: usize| {
            stored.map(|(_, times)| times.span(offset + from as u64, to - from))
        };
        for (part, phase) in [
            (&bytes[..past], Phase::History(span(0, past))),
            (&bytes[past..live], Phase::Backlog(span(past, live))),
            (&bytes[live..], Phase::Present),
        ] {
            if !part.is_empty() {
                sink.take(origin, part, phase);
            }
        }
    }

    /// When the file should next be looked at without any event.
    pub fn next_look(&self) -> Option<Instant> {
        let half_line = self.now.half_line_since.map(|since| since + HOLD_HALF_LINE);
        let handle = self.now.handle.as_ref().filter(|_| self.state != State::Current);
        let old_file = handle.map(|handle| handle.next_look(self.state.is_listed()));
        half_line.into_iter().chain(old_file).chain(self.now.look_at).min()
    }

    /// Closes the file if it has gone quiet, or if its descriptor is needed.
    pub fn close_idle(&mut self, descriptors: &Arc<Quota>) {
        // Any other file could not be opened again at the same place.
        let can_reopen = matches!(self.role(), Some(Role::Live | Role::Rotated));
        let is_drained = !self.now.is_dirty && self.now.half_line_since.is_none();
        let Some(handle) = &mut self.now.handle else { return };
        if is_drained && self.state != State::Current && handle.has_gone_quiet() {
            (self.now.handle, self.now.look_at, self.origin) = (None, None, None);
            if self.state == State::Unlisted {
                self.apply(Event::WentQuiet);
            }
        } else if !handle.may_stay_open(descriptors) && can_reopen {
            self.now.handle = None;
        }
    }

    /// Makes it seem that the file has not grown for a long time.
    #[cfg(test)]
    pub fn age(&mut self) {
        self.now.handle.iter_mut().for_each(Handle::age);
    }

    /// Makes it seem that the time to look again has come.
    #[cfg(test)]
    pub fn end_wait(&mut self) {
        self.now.is_dirty |= self.now.look_at.is_some();
    }
}

pub fn listed(is_current: bool) -> Event {
    if is_current { Event::ListedAsCurrent } else { Event::ListedAsOlder }
}

impl Access {
    fn note_room(&mut self, until: Option<u64>) {
        (self.room_until, self.look_at) = (until, until.map(|_| Instant::now() + POLL_ROOM));
    }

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
}

fn fill(content: &mut impl Read, buffer: &mut [u8]) -> io::Result<usize> {
    let room = buffer.len() as u64;
    io::copy(&mut content.take(room), &mut &mut *buffer).map(|count| count as usize)
}
