//! Which pushing sources are open, so that a stream can tell a quiet source from a removed one.

use super::Settings;
use super::inputs::marks;
use crate::source::pipe;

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
        let is_journal = |journal: &String| match marks {
            Some(marks) => marks::split(marks).any(|(_, name)| name == journal),
            // They may have been lost with a part of the saved state.
            None => stream.starts_with("journal://"),
        };
        self.sockets.iter().any(is_socket)
            || self.journals.iter().any(is_journal)
            || (settings.inputs.pipe.is_some() && stream == pipe::STREAM)
            || self.fifos.iter().any(|fifo| settings.treatment(fifo).stream == stream)
    }
}
