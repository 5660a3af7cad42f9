//! How errors reach the user.

use std::io::{self, Write};

use tracing::Level;

use super::progress;
use crate::{daemon, text};

/// A mistake in the arguments that only a command can see. It exits as a bad flag does.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Usage(pub String);

/// Prints `error` and its causes on standard error, as one line.
pub fn report(error: &anyhow::Error) {
    let line = format!("{error:#}");
    let priority = if daemon::is_journal() { daemon::priority_prefix(Level::ERROR) } else { "" };
    // With standard error closed there is nobody left to tell.
    let _ = progress::suspend(|| {
        writeln!(io::stderr(), "{priority}deltamon: {}", text::printable(line.as_bytes()))
    });
}

/// Hides the password in a URL. Errors repeat a misplaced argument, which may be one.
pub fn without_credentials(word: &str) -> String {
    let (scheme, rest) = word.split_once("://").unwrap_or_default();
    match rest.rsplit_once('@') {
        Some((_, address)) => format!("{scheme}://***@{address}"),
        None => word.to_owned(),
    }
}

pub fn is_closed_pipe(error: &anyhow::Error) -> bool {
    error.chain().any(|cause| {
        let json = cause.downcast_ref::<serde_json::Error>();
        let kind = cause.downcast_ref::<io::Error>().map(io::Error::kind);
        kind.or_else(|| json?.io_error_kind()) == Some(io::ErrorKind::BrokenPipe)
    })
}
