//! What to read.

use std::time::Duration;

use super::{file, socket};
use crate::decode::Format;
use crate::rules::Rules;

#[derive(Clone, Debug, Default)]
pub struct Settings {
    pub files: file::Settings,
    pub sockets: Vec<socket::Listener>,
    pub limits: socket::Limits,
    /// Whether to follow this machine's journal even if no watched directory holds it.
    pub journal: bool,
    /// How long after an entry a journal's cursor is saved.
    pub journal_save_interval: Duration,
    pub stdin: Option<StdinMode>,
    /// For inputs that are given none of their own.
    pub format: Format,
    /// They choose the stream and the format of a log or a FIFO.
    pub rules: Rules,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum StdinMode {
    Read,
    /// Also copy it to standard output.
    Tee,
}

impl Settings {
    pub fn is_empty(&self) -> bool {
        self.files.watch.is_empty()
            && self.sockets.is_empty()
            && !self.journal
            && self.stdin.is_none()
    }

    /// For the log or FIFO with this default name.
    pub fn format_of(&self, default_name: &str) -> Format {
        self.rules.format(default_name).unwrap_or(self.format)
    }
}
