//! Reads the logs of one stream, so that each byte is read once.
//!
//! [`Logs`] holds a `Log` for each key, and a log holds a `Tail` for each file that it has read from.
//! `state` lists what can become of such a file. When an assignment comes, `rotation` matches the
//! listing with the tails, `copies` works out what unknown files are, and `start` begins a new log.

mod content;
mod copies;
mod handle;
mod log;
mod logs;
mod place;
mod predecessors;
mod rotation;
mod saved;
mod start;
pub(super) mod state;
mod tail;
mod write_times;

pub(super) use self::content::check_readable;
pub use self::logs::Logs;
pub use self::start::RECENT_BYTES;
