//! An open file, and how long it stays open.

use std::fs::{File, Metadata};
use std::os::unix::fs::MetadataExt;
use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::health::Skip;
use crate::limits::{Permit, Quota};
use crate::source::file::content::Unpacked;
use crate::source::file::listing::{FileId, Member};

/// No event tells of writes to a file that has left the watched paths.
const POLL: Duration = Duration::from_millis(250);
/// How long a file that is no longer the live one stays open without being written to.
const IDLE: Duration = Duration::from_secs(30);
/// A deleted file holds its disk space while we hold it, so it gets less time, and a deadline.
const IDLE_DELETED: Duration = Duration::from_secs(10);
const DEADLINE_DELETED: Duration = Duration::from_secs(60);
/// The same for any file, while descriptors are scarce.
const IDLE_SCARCE: Duration = Duration::from_secs(2);

pub enum ReadError {
    /// The bytes that were read are no longer in the file.
    Truncated,
    /// The file is no longer where the last scan saw it.
    Moved,
    Failed(Skip),
}

impl<E: Into<Skip>> From<E> for ReadError {
    fn from(error: E) -> Self {
        match error.into() {
            Skip::Missing => Self::Moved,
            skip => Self::Failed(skip),
        }
    }
}

/// Opens the very file that was listed.
pub fn open(member: &Member) -> Result<File, ReadError> {
    let (file, metadata) = member.location.open()?;
    if FileId::of(&metadata) == member.stat.id { Ok(file) } else { Err(ReadError::Moved) }
}

pub struct Handle {
    pub file: File,
    /// A compressed file's content, and the offset reached in it.
    pub unpacked: Option<(Unpacked, u64)>,
    permit: Option<Permit>,
    grown: Instant,
    looked: Instant,
    deleted: Option<Instant>,
}

impl Handle {
    pub fn new(file: File) -> Self {
        let now = Instant::now();
        Self { file, unpacked: None, permit: None, grown: now, looked: now, deleted: None }
    }

    pub fn note_look(&mut self, metadata: &Metadata, has_grown: bool) {
        self.looked = Instant::now();
        if metadata.nlink() == 0 {
            self.deleted.get_or_insert(self.looked);
        }
        if has_grown {
            self.grown = self.looked;
        }
    }

    /// When to look again at a file that is no longer the live one.
    pub fn next_look(&self, is_listed: bool) -> Instant {
        if is_listed { self.closes_at() } else { self.looked + POLL }
    }

    /// Whether such a file has been given long enough, as of the last look.
    pub fn has_gone_quiet(&self) -> bool {
        self.closes_at() <= self.looked
    }

    #[cfg(test)]
    pub fn age(&mut self) {
        self.looked += IDLE.max(DEADLINE_DELETED);
    }

    fn closes_at(&self) -> Instant {
        match self.deleted {
            Some(deleted) => {
                (self.grown.max(deleted) + IDLE_DELETED).min(deleted + DEADLINE_DELETED)
            }
            None => self.grown + IDLE,
        }
    }

    /// Whether the descriptor can be spared for this file until its next turn.
    pub fn may_stay_open(&mut self, descriptors: &Arc<Quota>) -> bool {
        self.permit = self.permit.take().or_else(|| descriptors.take());
        self.permit.is_some() && !(descriptors.is_scarce() && self.grown.elapsed() > IDLE_SCARCE)
    }
}
