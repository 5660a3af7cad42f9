//! The streaming decoder: joins the stages, and keeps its place in the stored bytes.

use super::binary_check::BinaryCheck;
use super::encoding::Encoding;
use super::line_ends::LineEnds;
use super::syslog::Deframer;
use super::wrapper::Wrapper;
use super::{FilePosition, Format, LineIndex, RecordTime};
use crate::state::{Invalid, records};

/// Decodes an input that is all in memory.
pub fn whole(format: Format, stored: &[u8]) -> Vec<u8> {
    let (mut decoder, mut scratch) = (Decoder::new(format), Vec::new());
    let mut decoded = decoder.push(stored, &mut scratch, None).to_vec();
    decoded.extend_from_slice(decoder.finish(&mut scratch, None));
    decoded
}

/// Decodes one file or connection, a read at a time.
///
/// Every decision rests on bytes already seen and is made at a fixed byte, so the output does
/// not depend on where reads end, and nothing waits for a timer.
#[derive(Clone, Debug)]
pub struct Decoder {
    format: Format,
    encoding: Encoding,
    deframer: Option<Deframer>,
    text: Text,
    /// Where the next stored byte lies.
    position: FilePosition,
    at_line_start: bool,
}

impl Decoder {
    /// For input that is read from its first byte.
    pub fn new(format: Format) -> Self {
        Self {
            format,
            encoding: match format {
                Format::Raw => Encoding::Bytes,
                _ => Encoding::Unknown(Vec::new()),
            },
            deframer: (format == Format::Syslog).then(Deframer::default),
            text: Text {
                binary_check: (format == Format::Auto).then(BinaryCheck::default),
                line_ends: (format != Format::Raw).then(LineEnds::default),
                wrapper: Wrapper::new(format),
            },
            position: FilePosition { offset: 0, line: Some(1) },
            at_line_start: true,
        }
    }

    /// For a file that begins with `head` and is read from `offset`.
    pub fn within(format: Format, head: &[u8], offset: u64) -> Self {
        let mut decoder = Self::new(format);
        if offset == 0 {
            return decoder;
        }
        let mut probe = Self::new(format);
        probe.push(head, &mut Vec::new(), None);
        decoder.encoding = probe.encoding.at(offset);
        if let Some(format) = probe.text.wrapper.format() {
            decoder.text = Text {
                binary_check: None,
                line_ends: probe.text.line_ends.map(|_| LineEnds::default()),
                wrapper: Wrapper::new(format),
            };
        }
        decoder.position = FilePosition { offset, line: None };
        decoder
    }

    pub fn format(&self) -> Format {
        self.format
    }

    /// Decodes the next stored bytes. The result is `input` itself where there is nothing to
    /// undo, and otherwise lies in `scratch`.
    pub fn push<'a>(
        &mut self,
        input: &'a [u8],
        scratch: &'a mut Vec<u8>,
        mut line_index: Option<&mut LineIndex>,
    ) -> &'a [u8] {
        scratch.clear();
        line_index.iter_mut().for_each(|line_index| line_index.forget_record_times());
        let decoded = if self.leaves_alone(input) {
            self.pass_over(input, line_index.as_deref_mut());
            input
        } else {
            let (head, rest) = self.encoding.learn(input);
            self.decode(&head, scratch, line_index.as_deref_mut());
            self.decode(rest, scratch, line_index.as_deref_mut());
            scratch
        };
        match line_index {
            Some(line_index) => line_index.advance(decoded.len()),
            // Lines are counted only for a line index, so from here on their number is unknown.
            None => self.position.line = None,
        }
        decoded
    }

    /// Releases whatever is held back, once the input has ended for good.
    pub fn finish<'a>(
        &mut self,
        scratch: &'a mut Vec<u8>,
        mut line_index: Option<&mut LineIndex>,
    ) -> &'a [u8] {
        scratch.clear();
        line_index.iter_mut().for_each(|line_index| line_index.forget_record_times());
        let head = self.encoding.settle();
        self.decode(&head, scratch, line_index.as_deref_mut());
        if let Encoding::Utf16(utf16) = &mut self.encoding {
            let rest = utf16.finish();
            self.unframe(&rest, scratch);
        }
        if let Some(deframer) = &mut self.deframer {
            deframer.finish(|piece| self.text.push(piece, scratch));
        }
        self.text.finish(scratch);
        if let Some(line_index) = line_index {
            line_index.advance(scratch.len());
        }
        scratch
    }

    /// The packaging met so far, outermost first, such as `UTF-16LE, CRLF, text`.
    pub fn found(&self) -> String {
        let crlf = self.text.line_ends.as_ref().is_some_and(LineEnds::saw_crlf);
        let content = match self.format {
            Format::Raw => "raw",
            Format::Syslog => "syslog",
            _ if self.is_binary() => "binary",
            _ => self.text.wrapper.name(),
        };
        let layers = [self.encoding.name(), crlf.then_some("CRLF"), Some(content)];
        layers.into_iter().flatten().collect::<Vec<_>>().join(", ")
    }

    /// Whether the bytes are taken as they are, and not as text.
    pub fn is_binary(&self) -> bool {
        self.text.line_ends.is_none()
    }

    pub fn to_record(&self) -> records::Decoder {
        let Self { format, encoding, deframer, text, position, at_line_start } = self;
        records::Decoder {
            format: format.to_record(),
            encoding: encoding.to_record(),
            deframer: deframer.as_ref().map(Deframer::to_record),
            binary_check: text.binary_check.as_ref().map(BinaryCheck::to_record),
            line_ends: text.line_ends.as_ref().map(LineEnds::to_record),
            wrapper: text.wrapper.to_record(),
            offset: position.offset,
            line: position.line,
            at_line_start: *at_line_start,
        }
    }

    pub fn from_record(record: records::Decoder) -> Result<Self, Invalid> {
        Ok(Self {
            format: Format::from_record(record.format),
            encoding: Encoding::from_record(record.encoding)?,
            deframer: record.deframer.map(Deframer::from_record).transpose()?,
            text: Text {
                binary_check: record.binary_check.map(BinaryCheck::from_record),
                line_ends: record.line_ends.map(LineEnds::from_record),
                wrapper: Wrapper::from_record(record.wrapper)?,
            },
            position: FilePosition { offset: record.offset, line: record.line },
            at_line_start: record.at_line_start,
        })
    }

    fn leaves_alone(&self, input: &[u8]) -> bool {
        matches!(self.encoding, Encoding::Bytes | Encoding::MarkedUtf8)
            && self.deframer.is_none()
            && self.text.leaves_alone(input)
    }

    fn pass_over(&mut self, input: &[u8], line_index: Option<&mut LineIndex>) {
        let Some(line_index) = line_index else {
            self.step(input.len(), false);
            return;
        };
        let mut start = 0;
        while start < input.len() {
            let line = first_line(&input[start..]);
            if self.at_line_start {
                line_index.mark(start, self.position);
            }
            self.step(line.len(), line.ends_with(b"\n"));
            start += line.len();
        }
    }

    fn decode(
        &mut self,
        mut stored: &[u8],
        out: &mut Vec<u8>,
        mut line_index: Option<&mut LineIndex>,
    ) {
        // A byte-order mark is stripped before this, but still counts in the offset.
        self.position.offset = self.position.offset.max(self.encoding.mark_bytes());
        let mut transcoded = Vec::new();
        while !stored.is_empty() {
            if self.at_line_start
                && let Some(line_index) = &mut line_index
            {
                line_index.mark(out.len(), self.position);
            }
            let (piece, used) = if let Encoding::Utf16(utf16) = &mut self.encoding {
                let used = utf16.transcode_line(stored, &mut transcoded);
                (transcoded.as_slice(), used)
            } else {
                let line = first_line(stored);
                (line, line.len())
            };
            let index = out.len();
            self.unframe(piece, out);
            if let Some(line_index) = &mut line_index
                && let Wrapper::Container(unwrapper) = &mut self.text.wrapper
                && let Some(micros) = unwrapper.take_time()
            {
                line_index.add_record_time(RecordTime { index, micros });
            }
            self.step(used, piece.ends_with(b"\n"));
            stored = &stored[used..];
        }
    }

    fn unframe(&mut self, piece: &[u8], out: &mut Vec<u8>) {
        match &mut self.deframer {
            Some(deframer) => deframer.push(piece, |piece| self.text.push(piece, out)),
            None => self.text.push(piece, out),
        }
    }

    fn step(&mut self, stored_bytes: usize, ends_line: bool) {
        let FilePosition { offset, line } = &mut self.position;
        *offset = offset.saturating_add(stored_bytes as u64);
        *line = line.map(|line| line.saturating_add(ends_line.into()));
        self.at_line_start = ends_line;
    }
}

fn first_line(bytes: &[u8]) -> &[u8] {
    memchr::memchr(b'\n', bytes).map_or(bytes, |end| &bytes[..=end])
}

/// The stages that apply only to text. They take pieces of lines: a line feed, if a piece has
/// one, is its last byte.
#[derive(Clone, Debug)]
struct Text {
    /// Present while the input may yet turn out to be binary.
    binary_check: Option<BinaryCheck>,
    /// Absent for raw and binary input.
    line_ends: Option<LineEnds>,
    wrapper: Wrapper,
}

impl Text {
    fn leaves_alone(&self, input: &[u8]) -> bool {
        self.binary_check.is_none()
            && matches!(self.wrapper, Wrapper::None)
            && self.line_ends.as_ref().is_none_or(|ends| ends.leaves_alone(input))
    }

    fn push(&mut self, piece: &[u8], out: &mut Vec<u8>) {
        let binary_from =
            self.binary_check.as_mut().and_then(|binary_check| binary_check.see(piece));
        self.binary_check.take_if(|binary_check| binary_check.is_done());
        let (text, rest) = piece.split_at(binary_from.unwrap_or(piece.len()));
        self.unwrap(text, out);
        if binary_from.is_some() {
            if matches!(self.wrapper, Wrapper::Unknown(_) | Wrapper::None) {
                self.finish(out);
                self.line_ends = None;
                self.wrapper = Wrapper::None;
            }
            self.unwrap(rest, out);
        }
    }

    fn unwrap(&mut self, piece: &[u8], out: &mut Vec<u8>) {
        match &mut self.line_ends {
            Some(line_ends) => line_ends.push(piece, |piece| self.wrapper.push(piece, out)),
            None => self.wrapper.push(piece, out),
        }
    }

    fn finish(&mut self, out: &mut Vec<u8>) {
        if let Some(line_ends) = &mut self.line_ends {
            line_ends.finish(|piece| self.wrapper.push(piece, out));
        }
        self.wrapper.finish(out);
    }
}
