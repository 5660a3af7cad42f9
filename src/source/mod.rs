//! Finds and reads files, sockets, the journal and standard input.

pub mod journal;
pub mod pipe;
pub mod socket;
