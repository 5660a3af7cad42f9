//! Finds out from the first lines what wraps them, and hands them to its unwrapper.

use std::mem;

use super::Format;
use super::container::{MAX_RECORD_BYTES, Runtime, Unwrapper};
use super::fasta::{self, Sequence};
use crate::state::{Invalid, ensure, records};

/// The first line is often the tail of a record that rotation cut, so a few are given a chance.
const SNIFFED_LINES: usize = 4;

#[derive(Clone, Debug)]
pub enum Wrapper {
    Unknown(Sniffer),
    None,
    Container(Unwrapper),
    Fasta(Sequence),
}

impl Wrapper {
    pub fn new(format: Format) -> Self {
        match format {
            Format::Auto => Self::Unknown(Sniffer::default()),
            Format::Raw | Format::Text | Format::Syslog => Self::None,
            Format::Docker => Self::Container(Unwrapper::new(Runtime::Docker)),
            Format::Cri => Self::Container(Unwrapper::new(Runtime::Cri)),
            Format::Fasta => Self::Fasta(Sequence::default()),
        }
    }

    /// The format that names this wrapper, once it is known.
    pub fn format(&self) -> Option<Format> {
        match self {
            Self::Unknown(_) => None,
            Self::None => Some(Format::Text),
            Self::Container(unwrapper) => Some(unwrapper.runtime().format()),
            Self::Fasta(_) => Some(Format::Fasta),
        }
    }

    pub fn name(&self) -> &'static str {
        match self.format() {
            Some(Format::Docker) => "Docker JSON",
            Some(Format::Cri) => "CRI",
            Some(Format::Fasta) => "FASTA",
            _ => "text",
        }
    }

    /// Unwraps a piece of a line. A line feed, if it has one, is its last byte.
    pub fn push(&mut self, piece: &[u8], out: &mut Vec<u8>) {
        match self {
            _ if piece.is_empty() => {}
            Self::Unknown(sniffer) => {
                sniffer.held.extend_from_slice(piece);
                self.sniff(false, out);
            }
            Self::None => out.extend_from_slice(piece),
            Self::Container(unwrapper) => unwrapper.push(piece, out),
            Self::Fasta(sequence) => sequence.push(piece, out),
        }
    }

    pub fn finish(&mut self, out: &mut Vec<u8>) {
        self.sniff(true, out);
        if let Self::Container(unwrapper) = self {
            unwrapper.finish(out);
        }
    }

    fn sniff(&mut self, at_end: bool, out: &mut Vec<u8>) {
        let Self::Unknown(sniffer) = self else { return };
        let Some(format) = sniffer.guess(at_end) else { return };
        let held = mem::take(&mut sniffer.held);
        if format == Format::Text {
            out.extend_from_slice(&held);
            sniffer.mid_line = !held.ends_with(b"\n");
            sniffer.lines = sniffer.lines.saturating_add(memchr::memchr_iter(b'\n', &held).count());
            if sniffer.lines >= SNIFFED_LINES {
                *self = Self::None;
            }
        } else {
            *self = Self::new(format);
            for piece in held.split_inclusive(|&byte| byte == b'\n') {
                self.push(piece, out);
            }
        }
    }

    pub fn to_record(&self) -> records::Wrapper {
        match self {
            Self::Unknown(sniffer) => {
                let Sniffer { held, lines, mid_line } = sniffer.clone();
                records::Wrapper::Unknown { held, lines, mid_line }
            }
            Self::None => records::Wrapper::None,
            Self::Container(container) => records::Wrapper::Container(container.to_record()),
            Self::Fasta(sequence) => records::Wrapper::Fasta(sequence.to_record()),
        }
    }

    pub fn from_record(record: records::Wrapper) -> Result<Self, Invalid> {
        Ok(match record {
            records::Wrapper::Unknown { held, lines, mid_line } => {
                // A few blank lines may come before the record.
                ensure(held.len() <= MAX_RECORD_BYTES + SNIFFED_LINES, "a first line is too long")?;
                Self::Unknown(Sniffer { held, lines, mid_line })
            }
            records::Wrapper::None => Self::None,
            records::Wrapper::Container(container) => {
                Self::Container(Unwrapper::from_record(container)?)
            }
            records::Wrapper::Fasta(sequence) => Self::Fasta(Sequence::from_record(sequence)),
        })
    }
}

/// Holds a line back for only as long as it could still be the start of a wrapper.
#[derive(Clone, Debug, Default)]
pub struct Sniffer {
    held: Vec<u8>,
    /// Lines that have gone out as plain text.
    lines: usize,
    /// The start of the present line has gone out as plain text.
    mid_line: bool,
}

impl Sniffer {
    /// The format of the held bytes, or `None` if it takes more of them to tell.
    fn guess(&self, at_end: bool) -> Option<Format> {
        if self.mid_line {
            return Some(Format::Text);
        }
        let blank_lines = self.held.iter().take_while(|&&byte| byte == b'\n').count();
        let text = &self.held[blank_lines..];
        if self.lines == 0
            && blank_lines < SNIFFED_LINES
            && text.first().is_none_or(|&byte| byte == b'>')
        {
            let is_fasta = fasta::recognise(text, at_end)?;
            return Some(if is_fasta { Format::Fasta } else { Format::Text });
        }
        let candidate = [Runtime::Docker, Runtime::Cri]
            .into_iter()
            .find(|runtime| runtime.may_begin(text))
            .filter(|_| !text.is_empty() && text.len() <= MAX_RECORD_BYTES);
        match candidate {
            Some(_) if !at_end && !text.ends_with(b"\n") => None,
            Some(runtime) if runtime.parse(text).is_some() => Some(runtime.format()),
            _ => Some(Format::Text),
        }
    }
}
