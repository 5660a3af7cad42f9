//! Which pushing sources are open, so that a stream can tell a quiet source from a removed one.

use std::path::Path;

use super::Settings;
use super::inputs::marks;
use crate::source::pipe;
use crate::text::path_label;

/// How the names of journals, and of their streams, begin.
const JOURNAL: &str = "journal://";

/// Standard input is not listed, as the settings tell whether it is read.
#[derive(Clone, Default, PartialEq)]
pub struct OpenSources {
    /// The name of each listener, and whether its senders have streams of their own.
    pub sockets: Vec<(String, bool)>,
    pub journals: Vec<String>,
    /// Their paths, as rules see them.
    pub fifos: Vec<String>,
}

impl OpenSources {
    /// Whether any of them may push to `stream`. `marks` are its places in journals.
    pub fn feed(&self, stream: &str, marks: Option<&str>, settings: &Settings) -> bool {
        let is_socket = |(listener, is_split): &(String, bool)| {
            let sender = stream.strip_prefix(listener);
            sender.is_some_and(|sender| sender.is_empty() || (*is_split && sender.starts_with('/')))
        };
        let is_journal = |name: &str| {
            self.journals.iter().any(|open| open == name) || is_missing_journal(name, settings)
        };
        let has_journal = || match marks {
            Some(marks) => marks::split(marks).any(|(_, name)| is_journal(name)),
            // They may have been lost with a part of the saved state.
            None => stream.starts_with(JOURNAL) && !self.journals.is_empty(),
        };
        self.sockets.iter().any(is_socket)
            || (settings.inputs.pipe.is_some() && stream == pipe::STREAM)
            || has_journal()
            || self.fifo_of(stream, settings).is_some()
    }

    /// The first FIFO that the rules give to `stream`. A watched path counts even while it is
    /// missing, since a service that restarts may make its FIFO anew.
    pub fn fifo_of(&self, stream: &str, settings: &Settings) -> Option<String> {
        let watched = settings.files.watch.iter().map(|path| path_label(path));
        let mut paths = self.fifos.iter().cloned().chain(watched);
        paths.find(|path| settings.treatment(path).stream == stream)
    }
}

/// A directory that is gone from a watched path is waited for, as a deleted log is.
fn is_missing_journal(name: &str, settings: &Settings) -> bool {
    name.strip_prefix(JOURNAL).map(Path::new).is_some_and(|directory| {
        settings.files.watch.iter().any(|root| directory.starts_with(root)) && !directory.exists()
    })
}
