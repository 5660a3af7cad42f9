//! The logs that are on disk now, grouped as the daemon groups them, for reading once.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Take};
use std::path::{self, Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use super::content::{self, excuse_login_records};
use super::find::{Coverage, Finder, NothingFollowed, Roots};
use super::listing::{FileId, Member, Role};
use super::naming::Names;
use super::place::content_start;
use super::pods::PodLog;
use super::probe::{self, Probe};
use super::{Settings, Start, room};
use crate::health::Skip;
use crate::rules::Pattern;
use crate::source::{self, journal};

pub struct Stored {
    /// By the name of their stream.
    pub logs: BTreeMap<String, StoredLog>,
    pub journals: Vec<journal::Journal>,
    /// Files and directories that are in no log.
    pub skipped: BTreeMap<PathBuf, Skip>,
    /// The globs that match no log.
    pub unmatched: Vec<PathBuf>,
}

#[derive(Default)]
pub struct StoredLog {
    /// In no reliable order: times of modification do not survive copying.
    pub files: Vec<StoredFile>,
    /// Its files may have been written side by side, by the replicas of a workload.
    pub has_replicas: bool,
    /// How many rotated files are left out, because only others of the log were named.
    pub unnamed_files: usize,
}

pub struct StoredFile {
    member: Member,
    key: PathBuf,
    /// The user named it, so it is read whole, whatever it holds.
    pub is_named: bool,
}

impl Stored {
    /// `paths` are regular files, directories and globs. All paths in the result are absolute.
    pub fn find(paths: &[PathBuf], exclude: &[Pattern]) -> Self {
        let absolute = |path: &PathBuf| path::absolute(path).unwrap_or_else(|_| path.clone());
        let watch: Vec<PathBuf> = paths.iter().map(absolute).collect();
        let (named, searched): (Vec<_>, Vec<_>) = watch.iter().partition(|path| path.is_file());
        let (named, searched) = (Roots::new(named), Roots::new(searched));
        let (exclude, from) = (exclude.to_vec(), Start::Beginning);
        let files = Settings { watch, exclude, from, reads_archives: true, ..Settings::default() };
        let settings = Arc::new(source::Settings { files, ..source::Settings::default() });
        let mut finder = Finder::new(None, Coverage::default(), None);
        finder.configure(&settings);
        let scan = finder.scan(&NothingFollowed);

        let mut logs = BTreeMap::<String, StoredLog>::new();
        for (key, listing) in scan.logs {
            let stream = Names::of(&key, Some(&listing), &settings.rules).stream;
            let is_found = listing.members.iter().any(|it| searched.cover(&it.location.path));
            let log = logs.entry(stream).or_default();
            log.has_replicas = PodLog::of(&key).is_some();
            for member in listing.members {
                let location = &member.location;
                let is_named = location.beside.is_none() && named.literal.contains(&location.path);
                if is_named || is_found {
                    log.files.push(StoredFile { member, key: key.clone(), is_named });
                } else {
                    log.unnamed_files += 1;
                }
            }
        }
        logs.retain(|_, log| !log.files.is_empty());

        let directories: Vec<PathBuf> = scan.journals.into_iter().collect();
        let journals = journal::Journal::all(journal::wants_local(&settings), &directories);
        let is_unmatched = |path: &&PathBuf| {
            let glob = Roots::new([absolute(path)]);
            let files = logs.values().flat_map(|log| &log.files).map(|it| &it.member.location.path);
            !glob.globs.is_empty() && !files.chain(scan.skipped.keys()).any(|it| glob.cover(it))
        };
        let unmatched = paths.iter().filter(is_unmatched).cloned().collect();
        Self { logs, journals: journals.into_iter().collect(), skipped: scan.skipped, unmatched }
    }
}

/// Whether `path` is a pattern, and not the name of something that exists.
pub fn is_glob(path: &Path) -> bool {
    !Roots::new(path::absolute(path)).globs.is_empty()
}

impl StoredFile {
    pub fn path(&self) -> &Path {
        let Member { location, real, .. } = &self.member;
        if location.beside.is_some() { real } else { &location.path }
    }

    pub fn size(&self) -> u64 {
        self.member.stat.size
    }

    pub fn modified(&self) -> SystemTime {
        UNIX_EPOCH + Duration::from_nanos(self.member.stat.modified.unsigned_abs())
    }

    /// Whether it has the name that its log is written to.
    pub fn is_current(&self) -> bool {
        self.member.role == Role::Live && self.path() == self.key
    }

    pub fn is_compressed(&self) -> bool {
        self.member.role == Role::Compressed
    }

    /// The first bytes of its content, unpacked.
    pub fn head(&self) -> Result<Vec<u8>, Skip> {
        Ok(Probe::new(self.open()?)?.head)
    }

    /// Whether the content of one is the start of the other's, as far as a few samples tell.
    pub fn is_like(&self, other: &Self) -> bool {
        let probe = |file: &Self| Probe::new(file.open().ok()?).ok();
        probe(self).zip(probe(other)).is_some_and(|(a, b)| a.is_like(&b))
    }

    /// The stored bytes, and the offset of the first. A file that was not named is read without
    /// the hole that truncation leaves, and without room that was made in advance.
    pub fn content(&self) -> Result<(Take<File>, u64), Skip> {
        let mut file = self.open()?;
        let size = file.metadata()?.len();
        if self.is_named || probe::is_compressed(&file) {
            return Ok((file.take(size), 0));
        }
        let start = content_start(&file, size)?.unwrap_or(size);
        let end = room::text_end(&file, start, size, &content::head(&file, start)?)?;
        file.seek(SeekFrom::Start(start))?;
        Ok((file.take(end.saturating_sub(start)), start))
    }

    fn open(&self) -> Result<File, Skip> {
        if self.is_named {
            return Ok(File::open(self.path())?);
        }
        let opened = self.member.location.open();
        let (file, metadata) = opened.map_err(|skip| excuse_login_records(skip, &self.key))?;
        if FileId::of(&metadata) != self.member.stat.id {
            return Err(Skip::Unreadable("it was rotated during the scan".to_owned()));
        }
        Ok(file)
    }
}
