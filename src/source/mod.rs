//! Finds and reads files, sockets, the journal and standard input.

pub mod absence;
mod budget;
pub mod file;
pub mod journal;
pub mod pipe;
pub mod quota;
pub mod socket;

pub use budget::Budget;

/// When bytes were written, which decides what they count for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Phase {
    /// Before the log's live file began: learnt from, but not measured.
    Predecessor,
    /// Before we watched: measured and learnt from, without alerts.
    History,
    Present,
}
