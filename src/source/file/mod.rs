//! Log files: `find` says which files make up which log, and `read` follows them.
//!
//! A *log* is what outlives rotation. Its *key* is the path of its live file, or that path with
//! `*` for the date. Finding only lists names; everything is confirmed when a file is opened.

mod fifo;
mod find;
mod listing;
mod open;
mod read;
mod settings;
mod skip;

pub use fifo::Fifo;
pub use find::{Coverage, Finder, Followed, Hint, Hints, Scan, Scope};
pub use listing::{FileId, Listing};
pub use read::{BUFFER_BYTES, Context, Logs, Notices, RECENT_BYTES, Sink, Update, vet};
pub use settings::{Pattern, Settings, Start};
pub use skip::{Skip, permission_advice};
