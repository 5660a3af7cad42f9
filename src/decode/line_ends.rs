//! Turns CRLF into LF.

use std::mem;

use crate::state::records;

#[derive(Clone, Debug, Default)]
pub struct LineEnds {
    /// The last byte was a CR, and the next one decides whether it stays.
    holding: bool,
    saw_crlf: bool,
}

impl LineEnds {
    pub fn saw_crlf(&self) -> bool {
        self.saw_crlf
    }

    pub fn leaves_alone(&self, input: &[u8]) -> bool {
        !self.holding && memchr::memchr(b'\r', input).is_none()
    }

    pub fn push(&mut self, piece: &[u8], mut emit: impl FnMut(&[u8])) {
        if piece.is_empty() {
            return;
        }
        if mem::take(&mut self.holding) {
            match piece {
                b"\n" => self.saw_crlf = true,
                _ => emit(b"\r"),
            }
        }
        match piece {
            [body @ .., b'\r', b'\n'] => {
                self.saw_crlf = true;
                emit(body);
                emit(b"\n");
            }
            [body @ .., b'\r'] => {
                self.holding = true;
                emit(body);
            }
            _ => emit(piece),
        }
    }

    pub fn finish(&mut self, emit: impl FnOnce(&[u8])) {
        if mem::take(&mut self.holding) {
            emit(b"\r");
        }
    }

    pub fn to_record(&self) -> records::LineEnds {
        records::LineEnds { holding: self.holding, saw_crlf: self.saw_crlf }
    }

    pub fn from_record(record: records::LineEnds) -> Self {
        Self { holding: record.holding, saw_crlf: record.saw_crlf }
    }
}
