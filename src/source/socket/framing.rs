//! Cuts one client's bytes into messages: lines, or the two syslog framings of RFC 6587.
//!
//! The messages don't depend on where reads end.

use std::mem;

use crate::decode::{MAX_OPENING, Opening};

/// A count above this is not believed, so that a bad one cannot swallow the messages after it.
pub const MAX_DECLARED_BYTES: usize = 16 << 20;

/// What may be left at the end of a datagram or a counted frame, from the last byte inwards.
const WHOLE_MESSAGE_ENDS: &[u8] = b"\0\n\r";
/// More empty lines than this after a syslog message's first line are dropped.
const MAX_EMPTY_LINES: usize = 16;
const BOM: &[u8] = b"\xef\xbb\xbf";

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Framing {
    /// Lines, with every byte as it came.
    Raw,
    /// Lines, each ended by one LF.
    Lines,
    /// As `Lines`, but a syslog message may also have an octet count before it, or end in NUL.
    Syslog,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Event<'a> {
    /// A message without its framing, and what to put after it. One that is longer than the
    /// limit comes in pieces, of which only the first has `starts` set.
    Text { text: &'a [u8], ending: &'static [u8], starts: bool },
    /// The next message is longer than the limit.
    LongLine,
    /// The next message declares more than `MAX_DECLARED_BYTES`, and is read as a line.
    LongFrame,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum State {
    /// Too little of a message has come to tell its framing.
    Opening,
    Line,
    Counted {
        left: usize,
    },
}

#[derive(Debug)]
pub struct Framer {
    framing: Framing,
    max_length: usize,
    state: State,
    /// The message so far; never more than `max_length`.
    held: Vec<u8>,
    /// Whether a piece of this message has been given out.
    begun: bool,
    /// Whether this line, or the one just ended, began or ended a syslog message. Some senders end
    /// those twice, as with LF and NUL.
    after_syslog: bool,
    /// Whether a syslog message has begun that a NUL may yet end. Python's `SysLogHandler` sends a
    /// traceback as one message, so the lines before that NUL need not look like syslog.
    awaits_nul: bool,
    /// Those after a syslog line: part of its message if that goes on, or else a second ending.
    empty_lines: usize,
}

impl Framer {
    pub fn new(framing: Framing, max_length: usize) -> Self {
        Self {
            framing,
            max_length: max_length.max(MAX_OPENING),
            state: State::Opening,
            held: Vec::new(),
            begun: false,
            after_syslog: false,
            awaits_nul: false,
            empty_lines: 0,
        }
    }

    pub fn push(&mut self, mut input: &[u8], emit: &mut impl FnMut(Event)) {
        while !input.is_empty() {
            input = match self.state {
                State::Opening => self.open(input, emit),
                State::Line => self.read_line(input, emit),
                State::Counted { left } => self.read_counted(input, left, emit),
            };
        }
        if self.held.is_empty() {
            // One long line must not make a client expensive for as long as it stays.
            self.held.shrink_to(MAX_OPENING);
        }
    }

    /// The client has gone: gives out the message that it left unfinished.
    pub fn finish(mut self, emit: &mut impl FnMut(Event)) {
        if !self.held.is_empty() {
            self.end_message(&[], if self.framing == Framing::Raw { b"" } else { b"\n" }, emit);
        }
    }

    fn open<'a>(&mut self, input: &'a [u8], emit: &mut impl FnMut(Event)) -> &'a [u8] {
        if self.framing != Framing::Syslog {
            self.state = State::Line;
            return input;
        }
        if self.held.is_empty() && self.takes_as_ending(input[0], emit) {
            return &input[1..];
        }
        self.after_syslog = false;

        let before = self.held.len();
        self.held.extend_from_slice(&input[..input.len().min(MAX_OPENING - before)]);
        let Some(opening) = Opening::of(&self.held) else {
            return &input[self.held.len() - before..];
        };
        self.held.truncate(before);
        self.state = State::Line;
        if opening == Opening::Other {
            self.give_empty_lines(emit);
        } else {
            let is_line = opening == Opening::Priority;
            (self.after_syslog, self.awaits_nul, self.empty_lines) = (is_line, is_line, 0);
        }
        match opening {
            Opening::Count { length, .. } if length > MAX_DECLARED_BYTES => emit(Event::LongFrame),
            Opening::Count { header, length } => {
                self.held.drain(..header.min(before));
                self.state = State::Counted { left: length - self.held.len() };
                return &input[header.saturating_sub(before)..];
            }
            Opening::Priority | Opening::Other => {}
        }
        input
    }

    /// Whether `byte`, which follows a line, only ends that line's message.
    fn takes_as_ending(&mut self, byte: u8, emit: &mut impl FnMut(Event)) -> bool {
        match byte {
            0 if self.awaits_nul => {
                self.give_empty_lines(emit);
                (self.after_syslog, self.awaits_nul) = (true, false);
            }
            b'\n' if self.after_syslog && self.awaits_nul => {
                self.empty_lines = MAX_EMPTY_LINES.min(self.empty_lines + 1);
            }
            _ => return self.after_syslog && matches!(byte, b'\r' | b'\n' | 0),
        }
        true
    }

    fn give_empty_lines(&mut self, emit: &mut impl FnMut(Event)) {
        for _ in 0..mem::take(&mut self.empty_lines) {
            emit(Event::Text { text: b"", ending: b"\n", starts: true });
        }
    }

    fn read_line<'a>(&mut self, input: &'a [u8], emit: &mut impl FnMut(Event)) -> &'a [u8] {
        let end = match self.awaits_nul {
            true => memchr::memchr2(b'\n', 0, input),
            false => memchr::memchr(b'\n', input),
        };
        let Some(end) = end else {
            self.hold(input, emit);
            return &[];
        };
        self.end_message(&input[..end], b"\n", emit);
        if input[end] == 0 {
            (self.after_syslog, self.awaits_nul) = (true, false);
        }
        &input[end + 1..]
    }

    fn read_counted<'a>(
        &mut self,
        input: &'a [u8],
        left: usize,
        emit: &mut impl FnMut(Event),
    ) -> &'a [u8] {
        let Some((last, rest)) = input.split_at_checked(left) else {
            self.hold(input, emit);
            self.state = State::Counted { left: left - input.len() };
            return &[];
        };
        self.end_message(last, b"\n", emit);
        self.after_syslog = true;
        rest
    }

    fn hold(&mut self, mut bytes: &[u8], emit: &mut impl FnMut(Event)) {
        while self.held.len() + bytes.len() > self.max_length {
            let (fitting, rest) = bytes.split_at(self.max_length - self.held.len());
            self.held.extend_from_slice(fitting);
            if !self.begun {
                emit(Event::LongLine);
            }
            emit(Event::Text { text: &self.held, ending: b"", starts: !self.begun });
            self.held.clear();
            self.begun = true;
            bytes = rest;
        }
        self.held.extend_from_slice(bytes);
    }

    fn end_message(&mut self, last: &[u8], ending: &'static [u8], emit: &mut impl FnMut(Event)) {
        let mut text = last;
        if !self.held.is_empty() || last.len() > self.max_length {
            self.hold(last, emit);
            text = &self.held;
        }
        text = match self.state {
            _ if self.framing == Framing::Raw => text,
            State::Counted { .. } => trim(text, WHOLE_MESSAGE_ENDS),
            State::Opening | State::Line => trim(text, b"\r"),
        };
        emit(Event::Text { text, ending, starts: !self.begun });
        self.held.clear();
        self.begun = false;
        self.state = State::Opening;
    }
}

/// A datagram is one message. Returns it without its framing, and what to put after it.
pub fn datagram(framing: Framing, bytes: &[u8]) -> (&[u8], &'static [u8]) {
    match (framing, Opening::of(bytes)) {
        (Framing::Raw, _) => (bytes, b""),
        (Framing::Syslog, Some(Opening::Count { header, .. })) => {
            (trim(&bytes[header..], WHOLE_MESSAGE_ENDS), b"\n")
        }
        _ => (trim(bytes, WHOLE_MESSAGE_ENDS), b"\n"),
    }
}

fn trim<'a>(text: &'a [u8], endings: &[u8]) -> &'a [u8] {
    let mut text = text.strip_prefix(BOM).unwrap_or(text);
    for ending in endings {
        text = text.strip_suffix(&[*ending]).unwrap_or(text);
    }
    text
}

#[cfg(test)]
#[path = "framing_tests.rs"]
mod tests;
