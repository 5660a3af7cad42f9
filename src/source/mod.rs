//! Finds and reads files, sockets, the journal and standard input.

pub mod absence;
mod budget;
pub mod file;
pub mod journal;
pub mod pipe;
pub mod quota;
pub mod socket;

pub use budget::Budget;

use crate::clock::Span;

/// When bytes were written, which decides what they count for. Files give a [`Span`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Phase {
    /// Before the log's live file began: learnt from, but not measured.
    Predecessor(Span),
    /// Before we watched: measured and learnt from, without alerts.
    History(Option<Span>),
    /// While we were not running: as the present, but at the times in the lines.
    Backlog(Option<Span>),
    Present,
}
