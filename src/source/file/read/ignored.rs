//! What a log remembers of a listed file that it does not read.

use crate::source::file::listing::{FileId, Member, Role, Stat};
use crate::source::file::probe::Ends;

/// The file as it was when that was decided.
#[derive(Clone, Copy)]
pub struct Ignored {
    pub size: u64,
    pub modified: i64,
    pub role: Role,
    /// Of a file that is not compressed, and could be read.
    pub ends: Option<Ends>,
}

impl Ignored {
    /// `was` is what was remembered of it until now.
    pub fn of(member: &Member, was: Option<&Self>) -> Self {
        let (Stat { size, modified, .. }, role) = (member.stat, member.role);
        let ends = match was {
            _ if role == Role::Compressed => None,
            Some(was) if was.is_unchanged(member) => was.ends,
            _ => member.open().and_then(|file| Ends::of(&file, size)),
        };
        Self { size, modified, role, ends }
    }

    pub fn is_unchanged(&self, member: &Member) -> bool {
        (self.size, self.modified) == (member.stat.size, member.stat.modified)
    }

    pub fn is_live(&self) -> bool {
        self.role == Role::Live
    }

    pub fn is_compressed(&self) -> bool {
        self.role == Role::Compressed
    }
}

/// A file's key among those that its log ignores.
pub fn key(member: &Member) -> FileId {
    member.stat.id.without_device()
}
