//! Gives each line of a stream its time. The present is always an argument.
//!
//! A *stamp* is a time as a log writes it. A line is *live* if it is read as it is written, and
//! *stored* if it was written earlier. The [`Clock`] cuts bytes into lines, and for each line:
//!
//! 1. `finder` picks out the log's own stamp, by where it stands (`place`) and its form (`layout`).
//! 2. `calendar` fills in the zone, year or date that the stamp leaves out.
//! 3. `record_times` prefers the time of a container's record, if there is a good one.
//! 4. `order` decides whether to believe the time, given those before it.
//! 5. `stream_time` advances to it. For a live line, `present` also takes its arrival into account.
//!
//! See docs/time.md.

mod calendar;
mod cursor;
mod finder;
mod layout;
mod order;
mod place;
mod present;
mod record_times;
mod saved;
mod stream_time;
#[cfg(test)]
mod tests;
mod time;

use std::mem::take;
use std::time::{Duration, SystemTime};

use jiff::tz::TimeZone;

use self::calendar::Calendar;
use self::finder::Finder;
use self::record_times::RecordTimes;
use self::stream_time::{ReadContext, StreamTime};
pub use self::time::Now;
use self::time::{HOUR, Micros, SECOND, from_system, to_duration, to_system};
use crate::decode::RecordTime;
use crate::detect::Moment;

/// The rate assumed for a log with no stamps and no file times.
pub const BYTES_PER_SECOND: u64 = 1 << 10;
/// A line is held until its end, since JSON may have its time last. A longer one is cut into parts.
const MAX_LINE_BYTES: usize = 16 << 10;
/// Lines wait for the next stamp until there are this many bytes of them.
const MAX_WAITING_BYTES: usize = 64 << 10;
/// A log with fewer stamps than this, and then none for `MAX_WAITING_BYTES`, counts as having none:
/// those were only a banner.
const FEW_STAMPS: u8 = 3;

/// When bytes were written.
#[derive(Clone, Copy, Debug)]
pub enum Written {
    Now,
    /// Without a span, a log that has no stamps goes at [`BYTES_PER_SECOND`] from 1970.
    Earlier(Option<Span>),
}

/// What is known of the time of stored bytes, apart from their stamps.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Span {
    /// Guesses at when the first and the last of them were written.
    pub from: SystemTime,
    pub to: SystemTime,
    /// The last write to whatever holds them.
    pub modified: SystemTime,
}

/// Cuts decoded bytes into pieces that each have one [`Moment`], whatever reads they come in.
///
/// Every byte is given out once, in order. Two things are held back: a line without its end, and
/// lines whose time the next stamp will decide, until [`Self::release`].
#[derive(Clone)]
pub struct Clock {
    finder: Finder,
    calendar: Calendar,
    record_times: RecordTimes,
    stream_time: StreamTime,
    /// The start of a line whose end has not come.
    partial: Vec<u8>,
    /// The next bytes go on with a line that was too long to hold.
    is_mid_line: bool,
    /// Lines before the log's first stamp, or since `jump`.
    waiting: Vec<u8>,
    /// A time that is far ahead, until the next stamp confirms or refutes it.
    jump: Option<Micros>,
    /// How many bytes have been cut into lines.
    bytes: u64,
    /// How many stamps there have been, up to `FEW_STAMPS`, and `bytes` at the latest.
    stamps: (u8, u64),
    first_time: Option<Micros>,
    /// The latest call of [`Self::take`].
    read: Read,
}

#[derive(Clone, Copy)]
struct Read {
    context: ReadContext,
    /// Where it starts in the stream, and its length, in bytes.
    start: u64,
    length: u64,
    /// `from` and `to` of its span.
    guesses: Option<(Micros, Micros)>,
    /// None of its lines was written after this.
    end: Micros,
}

impl Default for Clock {
    fn default() -> Self {
        Self::in_zone(TimeZone::system())
    }
}

impl Clock {
    fn in_zone(zone: TimeZone) -> Self {
        let context = ReadContext { now: Now { system: 0, uptime: 0 }, is_live: false };
        Self {
            finder: Finder::default(),
            calendar: Calendar::new(zone),
            record_times: RecordTimes::default(),
            stream_time: StreamTime::default(),
            partial: Vec::new(),
            is_mid_line: false,
            waiting: Vec::new(),
            jump: None,
            bytes: 0,
            stamps: (0, 0),
            first_time: None,
            read: Read { context, start: 0, length: 0, guesses: None, end: 0 },
        }
    }

    /// A clock whose steady time starts at `now`, for a detector that has run without one.
    pub fn starting_at(now: Now) -> Self {
        let mut clock = Self::default();
        clock.stream_time.tick(now);
        clock
    }

    /// Takes the next bytes, with the times of the container records among them.
    pub fn take(
        &mut self,
        bytes: &[u8],
        records: &[RecordTime],
        written: Written,
        now: Now,
        emit: &mut impl FnMut(&[u8], Moment),
    ) {
        if bytes.is_empty() {
            return;
        }
        self.begin_read(bytes.len(), written, now);
        let mut at = 0;
        if !self.partial.is_empty() {
            let room = MAX_LINE_BYTES - self.partial.len();
            let Some(length) = line_length(bytes, room) else {
                return self.partial.extend_from_slice(bytes);
            };
            let mut line = take(&mut self.partial);
            line.extend_from_slice(&bytes[..length]);
            self.cut(&line, 0, &[], emit);
            at = length;
        }
        at = self.cut(bytes, at, records, emit);
        self.partial.extend_from_slice(&bytes[at..]);
    }

    pub fn has_waiting_lines(&self) -> bool {
        !self.waiting.is_empty()
    }

    /// Gives out the whole lines that are waiting, when no next stamp is to be expected soon.
    pub fn release(&mut self, emit: &mut impl FnMut(&[u8], Moment)) {
        self.settle(None, emit);
        // Stamps that are after the last write are in another zone, or on another day.
        if self.read.guesses.is_some() && self.stream_time.wall > self.read.end {
            self.stream_time.last_write = Some(self.read.end);
        }
    }

    /// Gives out all that is held back, at the end of the input, and returns the last moment.
    pub fn finish(&mut self, emit: &mut impl FnMut(&[u8], Moment)) -> Moment {
        let line = take(&mut self.partial);
        if !line.is_empty() {
            let time = self.time_of(&line, None);
            if time.is_some() {
                self.settle(time, emit);
            }
            if self.place(&line, time) {
                emit(&line, self.moment());
            }
        }
        self.release(emit);
        self.moment()
    }

    /// Says that the last line was written at `time`, whatever its stamp. The silence since then
    /// is all that lies between it and the stream's first live line.
    pub fn note_last_write(&mut self, time: SystemTime) {
        self.stream_time.last_write = Some(from_system(time));
    }

    /// Moves the time to the present. Call it only when nothing is left to read.
    pub fn tick(&mut self, now: Now) -> Moment {
        self.stream_time.tick(now);
        StreamTime::moment(self.stream_time.times())
    }

    /// How long it is until a tick would show the steady time `due`.
    pub fn time_until(&self, due: SystemTime, now: Now) -> Duration {
        if due <= self.moment().steady {
            return Duration::ZERO;
        }
        let due = due.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default();
        due.saturating_sub(to_duration(self.stream_time.present_at(now)))
    }

    /// The first and the latest time of the log's own, if it has any.
    pub fn period(&self) -> Option<(SystemTime, SystemTime)> {
        Some((to_system(self.first_time?), to_system(self.stream_time.order.latest?)))
    }

    fn begin_read(&mut self, length: usize, written: Written, now: Now) {
        let (is_live, span) = match written {
            Written::Now => (true, None),
            Written::Earlier(span) => (false, span),
        };
        self.read = Read {
            context: ReadContext { now, is_live },
            start: self.bytes + self.partial.len() as u64,
            length: length as u64,
            guesses: span.map(|span| (from_system(span.from), from_system(span.to))),
            end: span.map_or(now.system, |span| from_system(span.modified)),
        };
        if is_live {
            self.stream_time.begin_live(now);
        }
        self.stream_time.last_write = None;
    }

    /// Places the whole lines of `bytes` from `start` on, and returns where they end.
    fn cut(
        &mut self,
        bytes: &[u8],
        mut start: usize,
        records: &[RecordTime],
        emit: &mut impl FnMut(&[u8], Moment),
    ) -> usize {
        let mut records = records.iter().peekable();
        // The lines from `start` to `end` all have the current time, and go out as one piece.
        let mut end = start;
        while let Some(length) = line_length(&bytes[end..], MAX_LINE_BYTES) {
            let line = &bytes[end..end + length];
            while records.next_if(|record| record.index < end).is_some() {}
            let record = records.next_if(|record| record.index == end);
            let time = self.time_of(line, record.map(|record| record.micros));

            let is_undecided = self.jump.is_some() || !self.waiting.is_empty();
            if is_undecided && (time.is_some() || self.waiting.len() >= MAX_WAITING_BYTES) {
                self.emit(&bytes[start..end], self.stream_time.times(), emit);
                start = end;
                self.settle(time, emit);
            }
            let times = self.stream_time.times();
            let is_placed = self.place(line, time);
            if !is_placed || self.stream_time.times() != times {
                self.emit(&bytes[start..end], times, emit);
                start = if is_placed { end } else { end + length };
            }
            end += length;
        }
        self.emit(&bytes[start..end], self.stream_time.times(), emit);
        end
    }

    fn time_of(&mut self, line: &[u8], record: Option<Micros>) -> Option<Micros> {
        if std::mem::replace(&mut self.is_mid_line, !line.ends_with(b"\n")) {
            return None;
        }
        let Self { finder, calendar, record_times, stream_time, read, jump, .. } = self;
        // When summer time ends, an hour comes twice, and the time so far tells which is meant. An
        // unconfirmed jump counts as that time only if it is short.
        let latest = stream_time.order.latest;
        let before = jump.filter(|&jump| Some(jump - HOUR) <= latest).or(latest);
        record_times.choose(record, read.context.now.system, || {
            Some(calendar.resolve(finder.find(line)?, before, read.end))
        })
    }

    /// Moves the stream's time to the line's and returns true, or else makes the line wait.
    fn place(&mut self, line: &[u8], time: Option<Micros>) -> bool {
        let (context, (stamps, stamped_at)) = (self.read.context, self.stamps);
        let has_no_stamps = stamps == 0
            || (stamps < FEW_STAMPS && self.bytes - stamped_at > MAX_WAITING_BYTES as u64);
        let mut is_placed = true;
        if let Some(time) = time {
            self.stamps = (FEW_STAMPS.min(stamps + 1), self.bytes);
            self.first_time.get_or_insert(time);
            is_placed = self.stream_time.follow(time, context);
            self.jump = (!is_placed).then_some(time);
        } else if !self.waiting.is_empty() || self.stream_time.steady.is_none() {
            is_placed = false;
        } else if has_no_stamps && !context.is_live {
            self.stream_time.follow_guess(self.guess(self.bytes), context.now);
        } else {
            self.stream_time.pass(context);
        }
        if !is_placed {
            self.waiting.extend_from_slice(line);
        }
        self.bytes += line.len() as u64;
        is_placed
    }

    /// Decides the time of the waiting lines, by the `next` time if there is one.
    fn settle(&mut self, next: Option<Micros>, emit: &mut impl FnMut(&[u8], Moment)) {
        let (context, waiting) = (self.read.context, take(&mut self.waiting));
        match (self.jump.take(), next) {
            (Some(jump), Some(next)) if self.stream_time.order.refutes(jump, next) => {
                self.stream_time.pass(context)
            }
            // A live line can be timed by its arrival, so it goes out while its stamp stays
            // unconfirmed.
            (Some(jump), None) if context.is_live => {
                self.jump = Some(jump);
                self.stream_time.pass(context);
            }
            (Some(jump), _) => self.stream_time.jump(jump, context),
            (None, Some(first)) if !waiting.is_empty() => {
                self.stream_time.follow(first, context);
            }
            (None, _) => return self.emit_by_guesses(&waiting, emit),
        }
        self.emit(&waiting, self.stream_time.times(), emit);
    }

    /// Gives out `lines`, the last that were cut, each at a guessed time.
    fn emit_by_guesses(&mut self, mut lines: &[u8], emit: &mut impl FnMut(&[u8], Moment)) {
        while !lines.is_empty() {
            let guess = self.guess(self.bytes - lines.len() as u64);
            self.stream_time.follow_guess(guess, self.read.context.now);
            let (line, rest) =
                lines.split_at(line_length(lines, MAX_LINE_BYTES).unwrap_or(lines.len()));
            emit(line, self.moment());
            lines = rest;
        }
    }

    /// When the byte at this count was written, in a log without stamps.
    fn guess(&self, byte: u64) -> Micros {
        let Read { start, length, guesses, .. } = self.read;
        let Some((from, to)) = guesses else {
            return ((byte / BYTES_PER_SECOND) as Micros).saturating_mul(SECOND).min(time::LATEST);
        };
        let share = byte.saturating_sub(start) as f64 / length as f64;
        from + ((to - from) as f64 * share) as Micros
    }

    fn emit(&self, piece: &[u8], times: (Micros, Micros), emit: &mut impl FnMut(&[u8], Moment)) {
        if !piece.is_empty() {
            emit(piece, self.moment_of(times));
        }
    }

    fn moment(&self) -> Moment {
        self.moment_of(self.stream_time.times())
    }

    fn moment_of(&self, (steady, wall): (Micros, Micros)) -> Moment {
        // A guessed zone or date must not show a watched log's lines in the future.
        let latest = self.read.guesses.map_or(wall, |_| self.read.context.now.system);
        StreamTime::moment((steady, wall.min(latest)))
    }
}

/// The time of the first stamp in `text`, if it leaves no doubt about its day.
pub fn first_full_date(text: &[u8]) -> Option<SystemTime> {
    let mut finder = Finder::default();
    let stamp = text.split_inclusive(|&byte| byte == b'\n').find_map(|line| finder.find(line))?;
    let resolve = || Calendar::new(TimeZone::system()).resolve(stamp, None, time::LATEST);
    matches!(stamp.date, layout::Date::Full { .. }).then(resolve).map(to_system)
}

/// The length of the first line, cut to `limit`; `None` if it takes more bytes to tell.
fn line_length(bytes: &[u8], limit: usize) -> Option<usize> {
    let end = memchr::memchr(b'\n', &bytes[..bytes.len().min(limit)]);
    end.map(|at| at + 1).or((bytes.len() >= limit).then_some(limit))
}
