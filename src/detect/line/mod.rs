//! Reads one line of a log: which message it is, whatever its numbers, and what it is about.

pub mod encoded;
mod layout;
mod level;
mod lexicon;
mod reading;
pub mod request;
#[cfg(test)]
mod tests;
mod token;
mod words;

use self::reading::Reading;
pub use self::words::Words;

/// No more of a line is looked at.
pub const HEAD_BYTES: usize = 1024;
/// Of a line that says that a program has failed, but not why.
const FORMALITY_RANK: u8 = 2;

pub enum Line {
    Message(Shape),
    /// A frame of a stack trace.
    Frame,
    /// Blank, or some other continuation of the line before.
    Other,
}

/// What the lines of one message have in common.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shape {
    pub words: Words,
    pub topic: Topic,
    /// Of the lines of one loop, the highest is likeliest to tell its cause.
    pub rank: u8,
    pub author: Author,
    /// Its level is INFO or the like.
    pub is_routine: bool,
}

/// Which program wrote a line, as a hash of its name in syslog.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Author(pub u16);

impl Author {
    pub const UNKNOWN: Self = Self(0);
    /// The service manager, which speaks of other programs.
    pub const SUPERVISOR: Self = Self(1);

    fn named(name: &[u8]) -> Self {
        match name {
            b"" | b"kernel" => Self::UNKNOWN,
            b"systemd" | b"init" | b"supervisord" => Self::SUPERVISOR,
            _ => Self((crc32fast::hash(name) as u16).max(2)),
        }
    }

    /// Whether the two are known to speak of different programs.
    pub fn differs_from(self, other: Self) -> bool {
        self != other && self.0.min(other.0) > Self::SUPERVISOR.0
    }
}

/// What a message is about, which decides how much of it makes a loop.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Topic {
    Plain,
    /// Outsiders decide how often it comes: a request, an attempt to log in.
    Visit,
    Warning,
    Error,
    /// Any answer with an HTTP status of 500 or more.
    ServerError,
    /// It holds encoded or binary data.
    Encoded,
}

impl Topic {
    /// Whether a loop of it is wrong however long it lasts.
    pub fn is_fault(self) -> bool {
        !matches!(self, Self::Plain | Self::Visit)
    }
}

impl Line {
    /// `line` is without its line feed.
    pub fn read(line: &[u8]) -> Self {
        let line = &line[..line.len().min(HEAD_BYTES)];
        if encoded::is_binary(line) {
            return Self::Message(Shape::named(b"<binary>", Topic::Encoded));
        }
        let (program, message) =
            layout::split_syslog(line).unwrap_or_else(|| (b"", layout::after_time(line)));
        let is_continuation = layout::is_continuation(message);
        if is_continuation && layout::is_frame(message) || layout::is_kernel_frame(program, message)
        {
            return Self::Frame;
        }
        let shape = Reading::of(program, message).shape();
        let is_blank = message.trim_ascii().is_empty();
        if is_blank || is_continuation && shape.topic != Topic::Encoded {
            return Self::Other;
        }
        Self::Message(shape)
    }
}

impl Shape {
    /// Whether it is the service manager's word of a failure, or the heading of a traceback.
    pub fn tells_of_crash(self) -> bool {
        self.rank == FORMALITY_RANK
    }

    /// One that stands for many messages. No word of a line looks like `name`.
    pub fn named(name: &[u8], topic: Topic) -> Self {
        Self {
            words: Words::of(&[name]),
            topic,
            rank: 4,
            author: Author::UNKNOWN,
            is_routine: false,
        }
    }
}

/// The line from its message on, if it is JSON with so many fields first that they would fill an
/// example.
pub fn from_message(line: &[u8]) -> Vec<u8> {
    let keys: [&[u8]; 2] = [br#""message":"#, br#""msg":"#];
    match keys.iter().find_map(|key| memchr::memmem::find(line, key)) {
        Some(at @ 120..) => ["…".as_bytes(), &line[at..]].concat(),
        _ => line.to_vec(),
    }
}
