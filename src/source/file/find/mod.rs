//! Finds the logs under the watched paths. It opens a file only if it is new or has changed, and
//! its name leaves a doubt.
//!
//! The [`Finder`] has `walk` list the directories, `group` sort the files into logs, and `links`
//! look behind symbolic links. The [`Watcher`] says when and where to look again.
//!
//! `group` goes by `names`, and then by evidence: `parts` finds copies and archives, `growth` finds
//! rotated files that are being written, `series` joins files that succeed one another, and
//! `waiting` leaves out what is no log.

mod busy;
mod candidate;
mod coverage;
mod directory;
mod finder;
mod group;
mod growth;
mod links;
mod names;
mod originals;
mod parts;
mod roots;
mod scan;
mod scope;
mod series;
mod sightings;
mod spans;
mod waiting;
mod walk;
mod watcher;
mod watches;

pub use self::coverage::Coverage;
pub use self::finder::Finder;
pub use self::names::rotation_count;
pub use self::roots::Roots;
pub use self::scan::{Followed, NothingFollowed, Scan};
pub use self::scope::Scope;
pub use self::spans::natural_order;
pub use self::watcher::{Change, Watcher};
