//! The daemon's own log, on standard error.

use std::io::{self, IsTerminal, Write};
use std::{env, fmt};

use tracing::{Level, Metadata};
use tracing_subscriber::field::RecordFields;
use tracing_subscriber::fmt::format::{DefaultFields, Writer};
use tracing_subscriber::fmt::{FormatFields, MakeWriter};

use crate::detect::OWN_MARK;

pub fn start(level: Level) {
    let has_colour =
        io::stderr().is_terminal() && env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
    let format = tracing_subscriber::fmt()
        .fmt_fields(Marked)
        .with_max_level(level)
        .with_target(false)
        .with_ansi(has_colour)
        // It would report a closed standard error on standard error, and panic.
        .log_internal_errors(false);
    if is_journal() {
        // The journal stamps each line itself.
        format.with_writer(Journal(Level::INFO)).without_time().init();
    } else {
        format.with_writer(io::stderr).init();
    }
}

/// Whether standard error leads to the journal. The variable is inherited by programs whose
/// standard error leads elsewhere, so it names the device and the inode.
pub fn is_journal() -> bool {
    let stream = env::var("JOURNAL_STREAM").ok().zip(rustix::fs::fstat(io::stderr()).ok());
    stream.is_some_and(|(named, own)| named == format!("{}:{}", own.st_dev, own.st_ino))
}

/// What tells the journal the priority of the line that it begins.
pub fn priority_prefix(level: Level) -> &'static str {
    match level {
        Level::ERROR => "<3>",
        Level::WARN => "<4>",
        Level::INFO => "<6>",
        _ => "<7>",
    }
}

/// Standard error, for messages of one level.
struct Journal(Level);

impl MakeWriter<'_> for Journal {
    type Writer = Self;

    fn make_writer(&self) -> Self {
        Self(self.0)
    }

    fn make_writer_for(&self, metadata: &Metadata<'_>) -> Self {
        Self(*metadata.level())
    }
}

impl Write for Journal {
    /// Each message comes in one call.
    fn write(&mut self, message: &[u8]) -> io::Result<usize> {
        let lines = message.split_inclusive(|&byte| byte == b'\n');
        let pieces: Vec<&[u8]> =
            lines.flat_map(|it| [priority_prefix(self.0).as_bytes(), it]).collect();
        io::stderr().write_all(&pieces.concat()).map(|()| message.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Begins each message with the mark by which the detector knows it, should it reach a watched log.
struct Marked;

impl<'a> FormatFields<'a> for Marked {
    fn format_fields<R: RecordFields>(&self, mut writer: Writer<'a>, fields: R) -> fmt::Result {
        write!(writer, "{OWN_MARK} ")?;
        DefaultFields::new().format_fields(writer, fields)
    }
}
