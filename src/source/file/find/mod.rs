//! Finds the logs under the watched paths. It reads names and metadata, and opens no file.
//!
//! The [`Finder`] has `walk` list the directories, `group` sort the files into logs, and `links`
//! look behind symbolic links. The [`Watcher`] says when and where to look again.

mod coverage;
mod directory;
mod finder;
mod group;
mod links;
mod names;
mod roots;
mod scan;
mod scope;
mod walk;
mod watcher;
mod watches;

pub use self::coverage::Coverage;
pub use self::finder::Finder;
pub use self::scan::{Followed, NothingFollowed, Scan};
pub use self::scope::Scope;
pub use self::watcher::{Change, Watcher};
