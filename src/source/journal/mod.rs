//! Reads systemd journals through `journalctl`, into one stream for each service.

mod cursor;
mod entry;
pub mod export;
mod follower;
mod in_memory;
mod lag;
mod link_check;
mod location;
mod reader;
mod saved;
mod source;

pub use self::entry::Entry;
pub use self::in_memory::wants_local;
pub use self::location::Journal;
pub use self::reader::Reader;
pub use self::source::Journals;
