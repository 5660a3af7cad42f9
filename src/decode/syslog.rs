//! The two ways of RFC 6587 to mark where a syslog message ends: a count before it, or a line
//! feed after it.

use std::mem;

use crate::state::{Invalid, ensure, records};

const MAX_COUNT_DIGITS: usize = 9;

/// How the message at the start of some bytes is framed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Frame {
    /// `length` bytes follow a `header` of digits and a space.
    Counted {
        header: usize,
        length: usize,
    },
    Line,
    /// It takes more bytes to tell.
    Incomplete,
}

impl Frame {
    /// Plain lines begin with numbers too, so a count is believed only before a `<`.
    pub fn at(bytes: &[u8]) -> Self {
        let digits = bytes.iter().take(MAX_COUNT_DIGITS).take_while(|byte| byte.is_ascii_digit());
        let (count, rest) = bytes.split_at(digits.count());
        match (count, rest) {
            ([], [_, ..]) | ([b'0', ..], _) => Self::Line,
            (_, [] | [b' ']) => Self::Incomplete,
            (_, [b' ', b'<', ..]) => Self::Counted {
                header: count.len() + 1,
                length: count.iter().fold(0, |sum, digit| sum * 10 + usize::from(digit - b'0')),
            },
            _ => Self::Line,
        }
    }
}

/// Turns counted messages into lines, holding back no more than a count.
#[derive(Clone, Debug)]
pub enum Deframer {
    Between(Vec<u8>),
    InLine,
    InCounted { remaining: usize },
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
                    match Frame::at(start) {
                        Frame::Incomplete => piece = rest,
                        Frame::Counted { length, .. } => {
                            *self = Self::InCounted { remaining: length }
                        }
                        Frame::Line => {
                            emit(&start[..start.len() - 1]);
                            *self = Self::InLine;
                        }
                    }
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
                ensure(Frame::at(&start) == Frame::Incomplete, "a syslog count is malformed")?;
                Self::Between(start)
            }
            records::Deframer::InLine => Self::InLine,
            records::Deframer::InCounted { remaining } => Self::InCounted { remaining },
        })
    }
}
