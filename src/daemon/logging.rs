//! The daemon's own log, on standard error.

use std::io::{self, IsTerminal};
use std::{env, fmt};

use tracing::Level;
use tracing_subscriber::field::RecordFields;
use tracing_subscriber::fmt::FormatFields;
use tracing_subscriber::fmt::format::{DefaultFields, Writer};

use crate::detect::OWN_MARK;

pub fn start(level: Level) {
    let has_colour =
        io::stderr().is_terminal() && env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
    let format = tracing_subscriber::fmt()
        .fmt_fields(Marked)
        .with_writer(io::stderr)
        .with_max_level(level)
        .with_target(false)
        .with_ansi(has_colour)
        // It would report a closed standard error on standard error, and panic.
        .log_internal_errors(false);
    // The journal stamps each line itself.
    if env::var_os("JOURNAL_STREAM").is_some() && !io::stderr().is_terminal() {
        format.without_time().init();
    } else {
        format.init();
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
