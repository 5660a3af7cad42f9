//! Reads one line of a log: which message it is, whatever its numbers, and what it is about.

pub mod encoded;
mod layout;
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
        Self { words: Words::of(&[name]), topic, rank: 4 }
    }
}
