//! What a scan saw of one log.

use std::fs::{File, Metadata};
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
        let born = born.and_then(|age| age.as_nanos().try_into().ok());
        #[cfg(test)]
        let born = super::model::clock::birth(metadata).or(born);
        Self { device: metadata.dev(), inode: metadata.ino(), born }
    }

    /// Device numbers may be handed out afresh at each boot or mount.
    pub(super) fn without_device(self) -> Self {
        Self { device: 0, ..self }
    }

    pub(super) fn birth(self) -> Option<i64> {
        self.born.map(|born| bounded(born.try_into().unwrap_or(i64::MAX)))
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

/// File times are in nanoseconds since the epoch.
pub const SECOND: i64 = 1_000_000_000;

/// Keeps a time in a range in which it can be added to and subtracted from.
pub fn bounded(time: i64) -> i64 {
    time.clamp(0, i64::MAX - 366 * 86_400 * SECOND)
}

pub fn now() -> i64 {
    #[cfg(test)]
    if let Some(now) = super::model::clock::now() {
        return now;
    }
    file_time(SystemTime::now())
}

pub fn file_time(time: SystemTime) -> i64 {
    let nanos = time.duration_since(UNIX_EPOCH).unwrap_or_default().as_nanos();
    bounded(nanos.try_into().unwrap_or(i64::MAX))
}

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
        let time = |seconds: i64, nanos: i64| {
            bounded(seconds.saturating_mul(SECOND).saturating_add(nanos))
        };
        let modified = time(metadata.mtime(), metadata.mtime_nsec());
        let changed = time(metadata.ctime(), metadata.ctime_nsec());
        #[cfg(test)]
        let changed = super::model::clock::last_change(metadata).unwrap_or(changed);
        Self { id: FileId::of(metadata), size: metadata.len(), modified, changed }
    }

    /// Whether the file is known to have been there before `time`.
    pub fn is_older_than(&self, time: SystemTime) -> bool {
        let modified = self.modified.unsigned_abs();
        let earliest = self.id.born.map_or(modified, |born| born.min(modified));
        UNIX_EPOCH + Duration::from_nanos(earliest) < time
    }
}

/// A file's part in its log. Any that is not known to be done with is live.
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
    /// All of it was written since we last looked, and not merely moved here.
    pub is_new: bool,
    pub past: Option<Past>,
}

impl Member {
    pub fn new(location: Location, real: PathBuf, stat: Stat, role: Role) -> Self {
        Self { location, real, stat, role, is_new: false, past: None }
    }

    /// `None` if it may not be read, or another file has taken its name.
    pub fn open(&self) -> Option<File> {
        let (file, metadata) = self.location.open().ok()?;
        (FileId::of(&metadata) == self.stat.id).then_some(file)
    }
}

/// How many bytes a file held before it turned out to be live.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Past {
    /// They were there before we watched, so `--from` applies to them.
    Unread(u64),
    /// They are a copy of bytes that were measured.
    Counted(u64),
}

/// The files of one log, oldest first.
#[derive(Clone, Debug)]
pub struct Listing {
    pub(super) members: Vec<Member>,
    /// The user named the file, rather than its directory or a glob.
    pub(super) named: bool,
    /// Its files were joined because they succeed one another.
    pub(super) is_series: bool,
    /// The log was already there when it was first watched, so `--from` applies to it.
    pub preexisting: bool,
    /// When the scan began.
    pub(super) taken: Instant,
}

impl Listing {
    pub fn empty(taken: Instant) -> Self {
        Self { members: Vec::new(), named: false, is_series: false, preexisting: false, taken }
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
