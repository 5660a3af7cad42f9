//! What a scan saw of one log.

use std::fs::Metadata;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant, SystemTime, UNIX_EPOCH};

use super::open::Location;
use crate::state::records;

/// Which file this is, whatever its name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FileId {
    pub(super) device: u64,
    pub(super) inode: u64,
    /// Nanoseconds since the epoch, where the file system says. It tells a reused inode apart.
    pub(super) born: Option<u64>,
}

impl FileId {
    pub(super) fn of(metadata: &Metadata) -> Self {
        let born = metadata.created().ok().and_then(|time| time.duration_since(UNIX_EPOCH).ok());
        Self {
            device: metadata.dev(),
            inode: metadata.ino(),
            born: born.and_then(|age| age.as_nanos().try_into().ok()),
        }
    }

    /// Device numbers may be handed out afresh at each boot or mount.
    pub(super) fn without_device(self) -> Self {
        Self { device: 0, ..self }
    }

    /// `false` if the file system does not say.
    pub(super) fn is_born_after(self, time: SystemTime) -> bool {
        self.born.is_some_and(|born| UNIX_EPOCH + Duration::from_nanos(born) > time)
    }

    pub(super) fn to_record(self) -> records::FileId {
        records::FileId { device: self.device, inode: self.inode, born: self.born }
    }

    pub(super) fn from_record(record: records::FileId) -> Self {
        Self { device: record.device, inode: record.inode, born: record.born }
    }
}

/// Times are in nanoseconds since the epoch.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Stat {
    pub id: FileId,
    pub size: u64,
    pub modified: i64,
    /// Moves with the permissions too, so that a refused file is tried again when they change.
    pub changed: i64,
}

impl Stat {
    pub fn of(metadata: &Metadata) -> Self {
        let time =
            |seconds: i64, nanos: i64| seconds.saturating_mul(1_000_000_000).saturating_add(nanos);
        Self {
            id: FileId::of(metadata),
            size: metadata.len(),
            modified: time(metadata.mtime(), metadata.mtime_nsec()),
            changed: time(metadata.ctime(), metadata.ctime_nsec()),
        }
    }

    /// Whether the file is known to have been there before `time`.
    pub fn is_older_than(&self, time: SystemTime) -> bool {
        let modified = self.modified.max(0).unsigned_abs();
        let earliest = self.id.born.map_or(modified, |born| born.min(modified));
        UNIX_EPOCH + Duration::from_nanos(earliest) < time
    }
}

/// What a file's name says about its part in a log.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Role {
    Rotated,
    Compressed,
    Live,
}

/// One file of a log.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Member {
    pub location: Location,
    /// The path without links, under which inotify reports the file.
    pub real: PathBuf,
    pub stat: Stat,
    pub role: Role,
}

/// The files of one log, oldest first.
#[derive(Clone, Debug)]
pub struct Listing {
    pub(super) members: Vec<Member>,
    /// The user named the file, rather than its directory or a glob.
    pub(super) named: bool,
    /// The log was already there when it was first watched, so `--from` applies to it.
    pub preexisting: bool,
    /// When the scan began.
    pub(super) taken: Instant,
}

impl Listing {
    pub fn empty(taken: Instant) -> Self {
        Self { members: Vec::new(), named: false, preexisting: false, taken }
    }

    pub fn is_empty(&self) -> bool {
        self.members.is_empty()
    }

    /// The path of each file that is still under a name it is written to.
    pub fn live_paths(&self) -> impl Iterator<Item = &Path> {
        let live = self.members.iter().filter(|member| member.role == Role::Live);
        live.map(|member| member.location.path.as_path())
    }

    /// The file that is being written to now.
    pub(super) fn current(&self) -> Option<&Member> {
        self.members.last().filter(|member| member.role == Role::Live)
    }
}

/// Whether a stream that has one would learn nothing from the other.
impl PartialEq for Listing {
    fn eq(&self, other: &Self) -> bool {
        self.members == other.members && self.named == other.named
    }
}
