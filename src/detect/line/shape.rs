//! What is kept of a line once it is read: its words, its topic and who wrote it.

use super::words::Words;

/// The rank of a line that says that a program has failed, but not why.
pub const CRASH_NOTICE_RANK: u8 = 2;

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
    /// The service manager, whose lines are about other programs.
    pub const SUPERVISOR: Self = Self(1);

    pub(super) fn named(name: &[u8]) -> Self {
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

impl Shape {
    /// Whether it is the service manager's notice of a failure, or the heading of a traceback.
    pub fn tells_of_crash(self) -> bool {
        self.rank == CRASH_NOTICE_RANK
    }

    /// A made-up shape that stands for many messages. `name` must look like no real word.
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
