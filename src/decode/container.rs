//! The records in which container runtimes store a program's output: Docker JSON and CRI.

use std::borrow::Cow;
use std::mem;

use serde::Deserialize;
use serde::de::IgnoredAny;

use super::Format;
use crate::state::{Invalid, ensure, records};

/// Runtimes split lines at 16 KiB, which escaping can make six times longer. A longer record
/// passes through as it is, and a longer split line is released in parts.
pub const MAX_RECORD_BYTES: usize = 256 << 10;

const DOCKER_START: &[u8] = br#"{"log""#;

/// The start of an RFC 3339 time, with `0` for any digit.
const TIME_SHAPE: &[u8] = b"0000-00-00T00:00:00";

/// With nanoseconds and a zone.
const MAX_TIME_BYTES: usize = 35;

#[derive(Clone, Copy, Debug)]
pub enum Runtime {
    Docker,
    Cri,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Channel {
    Stdout,
    Stderr,
}

/// A line that a program wrote, or a part of one.
pub struct ContainerRecord<'a> {
    channel: Channel,
    /// Without its line feed.
    text: Cow<'a, [u8]>,
    ends_line: bool,
    time: &'a [u8],
}

/// A line with any other field is a program's own JSON, not Docker's, and is measured whole.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct DockerRecord<'a> {
    #[serde(borrow)]
    log: Cow<'a, [u8]>,
    stream: Channel,
    #[serde(default, borrow)]
    time: Option<DockerTime<'a>>,
    #[serde(default, rename = "attrs")]
    _attrs: IgnoredAny,
}

/// A time that is not text is no reason to refuse the record.
#[derive(Deserialize)]
#[serde(untagged)]
enum DockerTime<'a> {
    Text(&'a str),
    Other(IgnoredAny),
}

impl Runtime {
    pub fn format(self) -> Format {
        match self {
            Self::Docker => Format::Docker,
            Self::Cri => Format::Cri,
        }
    }

    /// Whether a record could begin with `start`. Once false, it is false for any longer start.
    pub fn may_begin(self, start: &[u8]) -> bool {
        let agree = |a: &[u8], b: &[u8]| a.iter().zip(b).all(|(a, b)| a == b);
        match self {
            Self::Docker => agree(start, DOCKER_START),
            Self::Cri => {
                let (time, rest) = split_field(&start[..start.len().min(2 * MAX_TIME_BYTES)]);
                is_like_time(time) && (agree(rest, b"stdout ") || agree(rest, b"stderr "))
            }
        }
    }

    pub fn parse(self, line: &[u8]) -> Option<ContainerRecord<'_>> {
        match self {
            Self::Docker => parse_docker(line),
            Self::Cri => parse_cri(line.strip_suffix(b"\n").unwrap_or(line)),
        }
    }
}

fn parse_docker(line: &[u8]) -> Option<ContainerRecord<'_>> {
    // Serde would also take the fields from an array.
    if !line.starts_with(b"{") {
        return None;
    }
    let DockerRecord { mut log, stream, time, .. } = serde_json::from_slice(line).ok()?;
    let ends_line = log.ends_with(b"\n");
    if ends_line {
        log.to_mut().pop();
    }
    let time = if let Some(DockerTime::Text(time)) = time { time } else { "" };
    Some(ContainerRecord { channel: stream, text: log, ends_line, time: time.as_bytes() })
}

/// `TIME CHANNEL TAGS TEXT`, where the first tag is `P` for a part or `F` for the final one.
fn parse_cri(line: &[u8]) -> Option<ContainerRecord<'_>> {
    let (time, rest) = split_field(line);
    let (channel, rest) = split_field(rest);
    let (tags, text) = split_field(rest);
    let channel = match channel {
        _ if time.len() < TIME_SHAPE.len() || !is_like_time(time) => return None,
        b"stdout" => Channel::Stdout,
        b"stderr" => Channel::Stderr,
        _ => return None,
    };
    let ends_line = match tags {
        [tag @ (b'F' | b'P')] | [tag @ (b'F' | b'P'), b':', ..] => *tag == b'F',
        _ => return None,
    };
    Some(ContainerRecord { channel, text: Cow::Borrowed(text), ends_line, time })
}

fn split_field(bytes: &[u8]) -> (&[u8], &[u8]) {
    match memchr::memchr(b' ', bytes) {
        Some(space) => (&bytes[..space], &bytes[space + 1..]),
        None => (bytes, &[]),
    }
}

fn is_like_time(field: &[u8]) -> bool {
    let fits =
        |(&byte, &shape): (&u8, &u8)| byte == shape || (shape == b'0' && byte.is_ascii_digit());
    field.len() <= MAX_TIME_BYTES && field.iter().zip(TIME_SHAPE).all(fits)
}

/// Unwraps records, and rejoins the lines that were split across them.
#[derive(Clone, Debug)]
pub struct Unwrapper {
    runtime: Runtime,
    /// The start of a record whose end has not come.
    held: Vec<u8>,
    /// The present line is too long to be a record, and is going out as it is.
    passing: bool,
    /// The parts so far of a split line, for each channel.
    parts: [Vec<u8>; 2],
    /// The time of the record that went out last. It is parsed only if it is asked for.
    time: Vec<u8>,
}

impl Unwrapper {
    pub fn new(runtime: Runtime) -> Self {
        Self {
            runtime,
            held: Vec::new(),
            passing: false,
            parts: Default::default(),
            time: Vec::new(),
        }
    }

    pub fn runtime(&self) -> Runtime {
        self.runtime
    }

    pub fn push(&mut self, piece: &[u8], out: &mut Vec<u8>) {
        let is_end = piece.ends_with(b"\n");
        if self.passing || self.held.len() + piece.len() > MAX_RECORD_BYTES {
            out.extend(mem::take(&mut self.held));
            out.extend_from_slice(piece);
            self.passing = !is_end;
        } else if is_end && self.held.is_empty() {
            self.unwrap(piece, out);
        } else {
            self.held.extend_from_slice(piece);
            if is_end {
                self.unwrap_held(out);
            }
        }
    }

    /// The time of the record that has just gone out, in microseconds since 1970.
    pub fn take_time(&mut self) -> Option<i64> {
        let text = str::from_utf8(&self.time).ok().filter(|text| !text.is_empty());
        let time = text.and_then(|text| text.parse::<jiff::Timestamp>().ok());
        self.time.clear();
        time.map(jiff::Timestamp::as_microsecond)
    }

    pub fn finish(&mut self, out: &mut Vec<u8>) {
        self.unwrap_held(out);
        out.extend(mem::take(&mut self.parts).concat());
    }

    fn unwrap_held(&mut self, out: &mut Vec<u8>) {
        let line = mem::take(&mut self.held);
        self.unwrap(&line, out);
    }

    fn unwrap(&mut self, line: &[u8], out: &mut Vec<u8>) {
        let Some(record) = self.runtime.parse(line) else {
            return out.extend_from_slice(line);
        };
        let parts = &mut self.parts[record.channel as usize];
        if !record.ends_line && parts.len() + record.text.len() <= MAX_RECORD_BYTES {
            return parts.extend_from_slice(&record.text);
        }
        self.time.clear();
        self.time.extend(record.time.iter().take(MAX_TIME_BYTES));
        let start = out.len();
        out.extend(mem::take(parts));
        out.extend_from_slice(&record.text);
        if record.ends_line {
            // A container with a terminal writes CRLF.
            if out[start..].ends_with(b"\r") {
                out.pop();
            }
            out.push(b'\n');
        }
    }

    pub fn to_record(&self) -> records::Container {
        let Self { runtime, held, passing, parts, .. } = self.clone();
        let runtime = match runtime {
            Runtime::Docker => records::Runtime::Docker,
            Runtime::Cri => records::Runtime::Cri,
        };
        records::Container { runtime, held, passing, parts }
    }

    pub fn from_record(record: records::Container) -> Result<Self, Invalid> {
        let records::Container { runtime, held, passing, parts } = record;
        let fits = parts.iter().chain([&held]).all(|bytes| bytes.len() <= MAX_RECORD_BYTES);
        ensure(fits, "a container's record is too long")?;
        let runtime = match runtime {
            records::Runtime::Docker => Runtime::Docker,
            records::Runtime::Cri => Runtime::Cri,
        };
        Ok(Self { runtime, held, passing, parts, time: Vec::new() })
    }
}
