//! Where in a line its stamp can be.

use memchr::{memchr, memchr_iter, memchr2};

use super::cursor::Cursor;
use super::layout::{Layout, Stamp};

/// Except in JSON, a stamp is looked for this far into a line.
const HEAD_BYTES: usize = 192;
/// A level or a process id may come before a stamp, and still leave it near the start.
const NEAR_START: usize = 16;
/// How far a stamp may move from one line to the next, as the fields before it vary.
const DRIFT: usize = 48;
/// The most that comes before the first colon of a stamp.
const LONGEST_DATE: usize = 28;

const TIME_KEYS: [&[u8]; 11] = [
    b"time",
    b"timestamp",
    b"ts",
    b"@timestamp",
    b"@t",
    b"Timestamp",
    b"asctime",
    b"datetime",
    b"date",
    b"timeMillis",
    b"$date",
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StampPlace {
    /// After at most a colour, a syslog priority and an opening bracket.
    Start,
    /// The value of this key in a JSON object.
    Key(&'static [u8]),
    /// Further in, after this byte.
    After(u8),
}

/// A stamp, and where and how it was written.
#[derive(Clone, Copy, Debug)]
pub struct StampMatch {
    pub place: StampPlace,
    pub layout: Layout,
    pub at: usize,
    pub length: usize,
    pub stamp: Stamp,
}

impl StampMatch {
    fn read(line: &[u8], at: usize, place: StampPlace, layout: Layout) -> Option<Self> {
        let (stamp, length) = layout.read(line.get(at..)?)?;
        Some(Self { place, layout, at, length, stamp })
    }

    fn read_any(line: &[u8], at: usize, place: StampPlace) -> Option<Self> {
        Layout::ALL.into_iter().find_map(|layout| Self::read(line, at, place, layout))
    }

    /// The first stamp of any kind in `line`.
    pub fn search(line: &[u8]) -> Option<Self> {
        // An indented line goes on with the message before it.
        if line.first()?.is_ascii_whitespace() {
            return None;
        }
        Self::read_any(line, start(line), StampPlace::Start)
            .or_else(|| time_field(line, |key, at| Self::read_any(line, at, StampPlace::Key(key))))
            .or_else(|| search_inside(line))
    }

    /// A stamp of the same layout and in the same place, in another line.
    pub fn find_again(&self, line: &[u8]) -> Option<Self> {
        let read = |at| Self::read(line, at, self.place, self.layout);
        match self.place {
            StampPlace::Start => read(start(line)),
            StampPlace::Key(own) => time_field(line, |key, at| (key == own).then(|| read(at))?),
            StampPlace::After(_) if line.first()?.is_ascii_whitespace() => None,
            StampPlace::After(before) => memchr_iter(before, head(line))
                .filter(|at| before == b'[' || at.abs_diff(self.at) <= DRIFT)
                .find_map(|at| read(at + 1)),
        }
    }

    pub fn is_like(&self, other: &Self) -> bool {
        (self.place, self.layout) == (other.place, other.layout)
    }

    /// Whether it stands where a log's own stamp would, and a date in a message would not.
    pub fn is_prominent(&self) -> bool {
        match self.place {
            StampPlace::Start | StampPlace::Key(_) | StampPlace::After(b'[') => true,
            StampPlace::After(_) => self.at <= NEAR_START || self.layout == Layout::Unix,
        }
    }
}

fn head(line: &[u8]) -> &[u8] {
    &line[..line.len().min(HEAD_BYTES)]
}

fn start(line: &[u8]) -> usize {
    let mut text = Cursor(line);
    text.maybe(|text| {
        text.one_of(b"<")?;
        text.number(1..=3)?;
        text.one_of(b">")?;
        text.0 = text.0.strip_prefix(b"1 ").unwrap_or(text.0);
        Some(())
    });
    while text.maybe(skip_colour).is_some() {}
    text.one_of(b"[(");
    line.len() - text.0.len()
}

fn skip_colour(text: &mut Cursor) -> Option<u8> {
    text.0 = text.0.strip_prefix(b"\x1b[")?;
    while text.one_of(b"0123456789;").is_some() {}
    text.one_of(b"m")
}

fn search_inside(line: &[u8]) -> Option<StampMatch> {
    let head = head(line);
    let is_in_time = |&colon: &usize| {
        matches!(line[colon..], [_, b'0'..=b'9', b'0'..=b'9', b':', b'0'..=b'9', ..])
    };
    // Most lines without a stamp have no such colon, so no layout is tried on them.
    let mut colons = memchr_iter(b':', head).filter(is_in_time);
    colons.find_map(|colon| search_before(line, colon)).or_else(|| {
        let bracket = memchr(b'(', head).filter(|&at| head[..at].ends_with(b"audit"))?;
        StampMatch::read(line, bracket + 1, StampPlace::After(b'('), Layout::Unix)
    })
}

/// The stamp that has the colon at this index.
fn search_before(line: &[u8], colon: usize) -> Option<StampMatch> {
    (colon.saturating_sub(LONGEST_DATE).max(1)..colon)
        .filter(|&at| line[at].is_ascii_alphanumeric() && !line[at - 1].is_ascii_alphanumeric())
        .filter_map(|at| StampMatch::read_any(line, at, StampPlace::After(line[at - 1])))
        .find(|found| match found.layout {
            // Further into a line, these are more likely an id and a duration.
            Layout::Unix => false,
            Layout::TimeOfDay => found.at <= NEAR_START && found.place != StampPlace::After(b':'),
            _ => true,
        })
}

/// Gives `read` each time key of a JSON object and the start of its value, until it has a result.
/// Keys of inner objects belong to the message, except for MongoDB's `$date`.
fn time_field<T>(line: &[u8], read: impl Fn(&'static [u8], usize) -> Option<T>) -> Option<T> {
    if !line.starts_with(b"{") {
        return None;
    }
    let (mut at, mut depth) = (0, 0);
    loop {
        match line.get(at)? {
            b'{' => depth += 1,
            b'}' => depth -= 1,
            b'"' => {
                let end = string_end(line, at + 1)?;
                let name = &line[at + 1..end];
                if let Some(value) = line[end + 1..].trim_ascii_start().strip_prefix(b":")
                    && (depth == 1 || name == b"$date")
                    && let Some(key) = TIME_KEYS.iter().find(|key| **key == name)
                {
                    let value = value.trim_ascii_start();
                    let value = value.strip_prefix(b"\"").unwrap_or(value);
                    if let Some(found) = read(key, line.len() - value.len()) {
                        return Some(found);
                    }
                }
                at = end;
            }
            _ => {}
        }
        at += 1;
    }
}

fn string_end(line: &[u8], mut at: usize) -> Option<usize> {
    loop {
        at += memchr2(b'"', b'\\', line.get(at..)?)?;
        if line[at] == b'"' {
            return Some(at);
        }
        at += 2;
    }
}
