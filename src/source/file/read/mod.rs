//! Reads the logs of one stream, so that each byte is read once.
//!
//! [`Logs`] holds a `Log` for each key, and a log holds a `Tail` for each file that it has read from.
//! `state` lists what can become of such a file. When an assignment comes, `rotation` matches the
//! listing with the tails, `copies` works out what unknown files are, and `start` begins a new log.
//! `rewrites` finds where the news starts in a file that took another's place.

mod copies;
mod handle;
mod ignored;
mod log;
mod logs;
mod losses;
mod predecessors;
mod regroup;
mod rewrites;
mod rotation;
mod saved;
mod start;
pub(super) mod state;
mod tail;
mod write_times;

pub use self::logs::Logs;
pub use self::start::RECENT_BYTES;
