//! The daemon's own log, on standard error.

use std::env;
use std::io::{self, IsTerminal};

use tracing::Level;

pub fn start(level: Level) {
    let has_colour =
        io::stderr().is_terminal() && env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
    let format = tracing_subscriber::fmt()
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
