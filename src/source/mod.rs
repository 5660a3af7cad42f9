//! Finds and reads files, FIFOs, sockets, journals and standard input.
//!
//! Each kind is a [`Source`], whose comment is the contract between sources and the rest.

mod absence;
mod chunk;
mod contract;
mod fifo;
pub mod file;
mod inbox;
pub mod journal;
mod outlet;
mod settings;
pub mod socket;
mod stdin;
mod tasks;

pub use self::absence::Absence;
pub use self::chunk::{Budget, CHUNK_BYTES, Origin, OriginKind, OriginWatch, Phase, Sink};
pub use self::contract::{Source, Wakeup};
pub use self::fifo::Fifos;
pub use self::inbox::{Batch, Cursors, Feed, Inbox, Message};
pub use self::outlet::{Inboxes, Outlet};
pub use self::settings::{Settings, StdinMode};
pub use self::stdin::{STDIN_STREAM, Stdin};
