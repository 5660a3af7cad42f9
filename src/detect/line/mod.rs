//! Reads one line of a log: which message it is, whatever its numbers, and what it is about.

pub mod encoded;
mod layout;
mod level;
mod lexicon;
pub mod own;
pub mod request;
mod scanner;
mod shape;
#[cfg(test)]
mod tests;
mod token;
mod words;

use self::scanner::Scanner;
pub use self::shape::{Author, Shape, Topic};
pub use self::words::Words;

/// No more of a line is looked at.
pub const HEAD_BYTES: usize = 1024;
pub enum Line {
    Message(Shape),
    /// A frame of a stack trace.
    Frame,
    /// Blank, or some other continuation of the line before.
    Other,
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
        let shape = Scanner::of(program, message).shape();
        let is_blank = message.trim_ascii().is_empty();
        if is_blank || is_continuation && shape.topic != Topic::Encoded {
            return Self::Other;
        }
        Self::Message(shape)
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
