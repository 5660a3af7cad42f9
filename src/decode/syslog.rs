//! The two ways of RFC 6587 to mark where a syslog message ends: a count before it, or a line
//! feed after it.

use std::mem;

use crate::state::{Invalid, ensure, records};

/// The longest start that tells framings apart: 20 digits, a space and `<191>`.
pub const MAX_OPENING: usize = 26;
/// In a file or a pipe, a larger count is taken for the start of a plain line.
const MAX_COUNT: usize = 999_999_999;

/// How a message begins, which tells how it is framed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Opening {
    /// `57 <13>`: a `header` of digits and a space, then `length` bytes. The priority is required,
    /// so that a line such as `404 <html>` stays a line.
    Count {
        header: usize,
        length: usize,
    },
    /// `<13>`: a priority with no count before it.
    Priority,
    Other,
}

impl Opening {
    /// `None` if more bytes are needed, which is never so for `MAX_OPENING` of them.
    pub fn of(bytes: &[u8]) -> Option<Self> {
        let digits = count_digits(bytes, 20);
        if digits == 0 {
            return Some(priority_length(bytes)?.map_or(Self::Other, |_| Self::Priority));
        }
        if bytes[0] == b'0' || *bytes.get(digits)? != b' ' {
            return Some(Self::Other);
        }
        let header = digits + 1;
        let length = bytes[..digits].iter().fold(0_usize, |length, digit| {
            length.saturating_mul(10).saturating_add(usize::from(digit - b'0'))
        });
        Some(match priority_length(&bytes[header..])? {
            Some(priority) if length >= priority => Self::Count { header, length },
            _ => Self::Other,
        })
    }
}

/// The outer `None` means that more bytes are needed, and the inner one that there is no priority.
fn priority_length(bytes: &[u8]) -> Option<Option<usize>> {
    if *bytes.first()? != b'<' {
        return Some(None);
    }
    let digits = count_digits(&bytes[1..], 3);
    Some((*bytes.get(1 + digits)? == b'>' && digits > 0).then_some(digits + 2))
}

fn count_digits(bytes: &[u8], at_most: usize) -> usize {
    bytes.iter().take(at_most).take_while(|byte| byte.is_ascii_digit()).count()
}

/// Turns counted messages into lines. It holds back only what may be a count and its priority.
#[derive(Clone, Debug)]
pub enum Deframer {
    /// Holds the start of the next message, until that shows how it is framed.
    Between(Vec<u8>),
    InLine,
    InCounted {
        remaining: usize,
    },
}

impl Default for Deframer {
    fn default() -> Self {
        Self::Between(Vec::new())
    }
}

impl Deframer {
    pub fn push(&mut self, mut piece: &[u8], mut emit: impl FnMut(&[u8])) {
        while let [first, rest @ ..] = piece {
            match self {
                Self::Between(start) => {
                    start.push(*first);
                    if may_be_count(start) {
                        piece = rest;
                        continue;
                    }
                    // The byte that decided is still in `piece`, for the next state.
                    let held = &start[..start.len() - 1];
                    *self = match Opening::of(start) {
                        Some(Opening::Count { header, length }) if length <= MAX_COUNT => {
                            emit(&held[header..]);
                            Self::InCounted { remaining: length - held[header..].len() }
                        }
                        _ => {
                            emit(held);
                            Self::InLine
                        }
                    };
                }
                Self::InLine => {
                    if piece.ends_with(b"\n") {
                        *self = Self::default();
                    }
                    emit(mem::take(&mut piece));
                }
                Self::InCounted { remaining } => {
                    let (message, rest) = piece.split_at(piece.len().min(*remaining));
                    emit(message);
                    *remaining -= message.len();
                    if *remaining == 0 {
                        if !message.ends_with(b"\n") {
                            emit(b"\n");
                        }
                        *self = Self::default();
                    }
                    piece = rest;
                }
            }
        }
    }

    pub fn finish(&mut self, emit: impl FnOnce(&[u8])) {
        if let Self::Between(start) = mem::take(self) {
            emit(&start);
        }
    }

    pub fn to_record(&self) -> records::Deframer {
        match *self {
            Self::Between(ref start) => records::Deframer::Between(start.clone()),
            Self::InLine => records::Deframer::InLine,
            Self::InCounted { remaining } => records::Deframer::InCounted { remaining },
        }
    }

    pub fn from_record(record: records::Deframer) -> Result<Self, Invalid> {
        Ok(match record {
            records::Deframer::Between(start) => {
                ensure(may_be_count(&start), "a syslog count is malformed")?;
                Self::Between(start)
            }
            records::Deframer::InLine => Self::InLine,
            records::Deframer::InCounted { remaining } => Self::InCounted { remaining },
        })
    }
}

/// Whether it takes more bytes to tell if `start` begins a counted message.
fn may_be_count(start: &[u8]) -> bool {
    start.first().is_none_or(u8::is_ascii_digit) && Opening::of(start).is_none()
}
