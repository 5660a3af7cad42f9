//! Log files.
//!
//! A *log* is what outlives rotation: a live file, and the files that came before it. Its *key* is
//! the path of the live file, or that path with `*` for a date or a number.
//!
//! One thread runs `discovery`. It has `find` list the files of each log, and posts that listing to
//! the log's stream as an [`Assignment`]. The stream keeps its [`Logs`], which `read` the files on
//! its worker. A listing may be out of date by then, so each file is confirmed as it is opened.
//! In return the stream leaves *traces* of what it has read, by which `find` knows a copy.

mod assignment;
mod content;
mod discovery;
mod dry_run;
mod find;
mod listing;
#[cfg(test)]
mod model;
mod naming;
mod open;
mod place;
mod pods;
mod probe;
mod read;
mod requests;
mod room;
mod settings;
mod source;
mod stored;

pub use self::assignment::{Assignment, Regrouping, SavedLog};
pub use self::discovery::Found;
pub use self::dry_run::{Verdict, dry_run};
#[cfg_attr(not(test), allow(unused_imports, reason = "the state fuzzer restores it"))]
pub use self::find::Coverage;
pub use self::find::{natural_order, rotation_count};
pub use self::listing::FileId;
pub use self::open::{Location, is_trusted};
pub use self::read::{Logs, RECENT_BYTES};
pub use self::settings::{Settings, Start};
pub use self::source::Files;
pub use self::stored::{Stored, StoredFile, StoredLog, is_glob};
