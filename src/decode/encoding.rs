//! Byte-order marks and UTF-16.

use std::mem;

use crate::state::{Invalid, ensure, records};

const UTF8_MARK: &[u8] = b"\xef\xbb\xbf";

/// UTF-16 without a mark is recognised by starting with four ASCII characters.
const UNMARKED_BYTES: usize = 8;

/// Whether input that begins with `start` is worth giving to a decoder to find out.
pub fn may_be_utf16(start: &[u8]) -> bool {
    // A mark starts with a byte that UTF-8 never has, and an ASCII character has a NUL.
    matches!(start, [0xfe | 0xff | 0, ..] | [_, 0, ..])
}

#[derive(Clone, Debug)]
pub enum Encoding {
    /// The few bytes so far could still begin a mark, or UTF-16.
    Unknown(Vec<u8>),
    /// UTF-8, a legacy code page, or not text at all.
    Bytes,
    MarkedUtf8,
    Utf16(Utf16),
}

impl Encoding {
    /// Takes bytes from `input` until the encoding is known. Returns those that now need decoding
    /// (none of the mark), and the rest of `input`.
    pub fn learn<'a>(&mut self, mut input: &'a [u8]) -> (Vec<u8>, &'a [u8]) {
        while let (Self::Unknown(head), [byte, rest @ ..]) = (&mut *self, input) {
            head.push(*byte);
            input = rest;
            if let Some(known) = Self::recognise(head) {
                return (self.decide(known), input);
            }
        }
        (Vec::new(), input)
    }

    /// Decides on what has been seen, since no more will come. Returns the bytes to decode.
    pub fn settle(&mut self) -> Vec<u8> {
        match self {
            Self::Unknown(head) if head == b"\xff\xfe" => self.decide(Utf16::encoding(false, true)),
            Self::Unknown(head) if !head.is_empty() => self.decide(Self::Bytes),
            _ => Vec::new(),
        }
    }

    /// This encoding, ready for the byte at `offset` of the same file.
    pub fn at(self, offset: u64) -> Self {
        match self {
            Self::Utf16(utf16) => Self::Utf16(Utf16 {
                misaligned: offset % 2 == 1,
                half_unit: None,
                high_surrogate: None,
                ..utf16
            }),
            Self::Unknown(head) if head.starts_with(b"\xff\xfe") => {
                Utf16::encoding(false, true).at(offset)
            }
            // What it holds lies before `offset`, and must not be decoded as if it came after.
            Self::Unknown(_) => Self::Unknown(Vec::new()),
            other => other,
        }
    }

    pub fn mark_bytes(&self) -> u64 {
        match self {
            Self::MarkedUtf8 => UTF8_MARK.len() as u64,
            Self::Utf16(Utf16 { marked: true, .. }) => 2,
            _ => 0,
        }
    }

    /// What there was to undo, if anything.
    pub fn name(&self) -> Option<&'static str> {
        match self {
            Self::Unknown(_) | Self::Bytes => None,
            Self::MarkedUtf8 => Some("BOM"),
            Self::Utf16(Utf16 { big_endian: true, .. }) => Some("UTF-16BE"),
            Self::Utf16(_) => Some("UTF-16LE"),
        }
    }

    fn decide(&mut self, known: Self) -> Vec<u8> {
        let Self::Unknown(head) = mem::replace(self, known) else {
            return Vec::new();
        };
        head.into_iter().skip(self.mark_bytes() as usize).collect()
    }

    fn recognise(head: &[u8]) -> Option<Self> {
        match head {
            UTF8_MARK => Some(Self::MarkedUtf8),
            [0xfe, 0xff] => Some(Utf16::encoding(true, true)),
            // The mark of UTF-32 begins with that of UTF-16.
            [0xff, 0xfe, 0, 0] => Some(Self::Bytes),
            [0xfe] | [0xff] | [0xff, 0xfe] | [0xff, 0xfe, _] => None,
            [0xff, 0xfe, ..] => Some(Utf16::encoding(false, true)),
            _ if UTF8_MARK.starts_with(head) => None,
            _ => {
                let big_endian = head.starts_with(&[0]);
                let is_ascii_utf16 = head.iter().enumerate().all(|(index, byte)| {
                    if index % 2 == usize::from(big_endian) {
                        byte.is_ascii_graphic() || byte.is_ascii_whitespace()
                    } else {
                        *byte == 0
                    }
                });
                if is_ascii_utf16 {
                    (head.len() >= UNMARKED_BYTES).then(|| Utf16::encoding(big_endian, false))
                } else {
                    Some(Self::Bytes)
                }
            }
        }
    }

    pub fn to_record(&self) -> records::Encoding {
        match *self {
            Self::Unknown(ref head) => records::Encoding::Unknown(head.clone()),
            Self::Bytes => records::Encoding::Bytes,
            Self::MarkedUtf8 => records::Encoding::MarkedUtf8,
            Self::Utf16(Utf16 { big_endian, marked, misaligned, half_unit, high_surrogate }) => {
                records::Encoding::Utf16 {
                    big_endian,
                    marked,
                    misaligned,
                    half_unit,
                    high_surrogate,
                }
            }
        }
    }

    pub fn from_record(record: records::Encoding) -> Result<Self, Invalid> {
        Ok(match record {
            records::Encoding::Unknown(head) => {
                ensure(head.len() < UNMARKED_BYTES, "an undecided encoding holds too much")?;
                Self::Unknown(head)
            }
            records::Encoding::Bytes => Self::Bytes,
            records::Encoding::MarkedUtf8 => Self::MarkedUtf8,
            records::Encoding::Utf16 {
                big_endian,
                marked,
                misaligned,
                half_unit,
                high_surrogate,
            } => Self::Utf16(Utf16 { big_endian, marked, misaligned, half_unit, high_surrogate }),
        })
    }
}

/// UTF-16 to UTF-8. It is written here because its state must be saved between two reads.
#[derive(Clone, Debug, Default)]
pub struct Utf16 {
    big_endian: bool,
    marked: bool,
    /// Reading began in the middle of a code unit.
    misaligned: bool,
    half_unit: Option<u8>,
    high_surrogate: Option<u16>,
}

impl Utf16 {
    fn encoding(big_endian: bool, marked: bool) -> Encoding {
        Encoding::Utf16(Self { big_endian, marked, ..Self::default() })
    }

    /// Replaces `line` with `stored` up to its first line feed, and returns the bytes used.
    pub fn transcode_line(&mut self, stored: &[u8], line: &mut Vec<u8>) -> usize {
        line.clear();
        let skipped = usize::from(mem::take(&mut self.misaligned));
        for (index, &byte) in stored.iter().enumerate().skip(skipped) {
            let Some(first) = self.half_unit.take() else {
                self.half_unit = Some(byte);
                continue;
            };
            let unit = if self.big_endian {
                u16::from_be_bytes([first, byte])
            } else {
                u16::from_le_bytes([first, byte])
            };
            self.transcode(unit, line);
            if unit == u16::from(b'\n') {
                return index + 1;
            }
        }
        stored.len()
    }

    /// What is left of a character that was cut short.
    pub fn finish(&mut self) -> Vec<u8> {
        let mut rest = Vec::new();
        encode(self.high_surrogate.take(), &mut rest);
        rest.extend(self.half_unit.take());
        rest
    }

    fn transcode(&mut self, unit: u16, out: &mut Vec<u8>) {
        match (self.high_surrogate.take(), unit) {
            (None, ..0x80) => out.push(unit as u8),
            (unpaired, 0xd800..0xdc00) => {
                encode(unpaired, out);
                self.high_surrogate = Some(unit);
            }
            (high, _) => encode(high.into_iter().chain([unit]), out),
        }
    }
}

fn encode(units: impl IntoIterator<Item = u16>, out: &mut Vec<u8>) {
    for decoded in char::decode_utf16(units) {
        let character = decoded.unwrap_or(char::REPLACEMENT_CHARACTER);
        out.extend_from_slice(character.encode_utf8(&mut [0; 4]).as_bytes());
    }
}
