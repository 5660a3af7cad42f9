//! One directory, listed as it was at one moment.

use std::collections::HashSet;
use std::ffi::{OsStr, OsString};
use std::fs::{self, Metadata};
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use super::names::stem;
use crate::source::file::listing::Stat;

/// A file renamed during a listing can be missed, so a directory that changed is listed again.
const ATTEMPTS: usize = 3;

/// The names that matter in a directory.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Interest {
    Everything,
    /// A few files and their rotated forms, perhaps in a directory as busy as `/tmp`.
    Stems(HashSet<OsString>),
}

impl Interest {
    pub fn in_names<'a>(names: impl IntoIterator<Item = &'a OsStr>) -> Self {
        Self::Stems(names.into_iter().map(|name| stem(name).to_owned()).collect())
    }

    pub fn holds(&self, name: &OsStr) -> bool {
        match self {
            Self::Everything => true,
            Self::Stems(stems) => stems.contains(stem(name)),
        }
    }

    pub fn widen(&mut self, other: Self) {
        match (&mut *self, other) {
            (Self::Stems(stems), Self::Stems(more)) => stems.extend(more),
            _ => *self = Self::Everything,
        }
    }
}

pub struct Entry {
    pub name: OsString,
    /// The owner of the entry, if it is a symbolic link.
    pub link: Option<u32>,
    /// Of what the entry leads to.
    pub metadata: io::Result<Metadata>,
}

impl Entry {
    pub fn look_up(directory: &Path, name: OsString) -> Self {
        let metadata = directory.join(&name).symlink_metadata();
        Self::new(directory, name, metadata)
    }

    fn new(directory: &Path, name: OsString, own: io::Result<Metadata>) -> Self {
        let link = own.as_ref().ok().filter(|own| own.is_symlink()).map(Metadata::uid);
        let metadata = if link.is_some() { directory.join(&name).metadata() } else { own };
        Self { name, link, metadata }
    }

    fn has_vanished(&self) -> bool {
        let is_missing = |error: &io::Error| error.kind() == io::ErrorKind::NotFound;
        self.link.is_none() && self.metadata.as_ref().is_err_and(is_missing)
    }
}

/// Up to `limit` entries that are of interest, by name.
pub fn list(path: &Path, interest: &Interest, limit: usize) -> io::Result<Vec<Entry>> {
    let mut entries = Vec::new();
    let mut before = Stat::of(&path.metadata()?);
    for _ in 0..ATTEMPTS {
        entries.clear();
        for entry in fs::read_dir(path)? {
            let entry = entry?;
            let name = entry.file_name();
            if entries.len() == limit {
                break;
            } else if interest.holds(&name) {
                entries.push(Entry::new(path, name, entry.metadata()));
            }
        }
        let listed = entries.len();
        entries.retain(|entry| !entry.has_vanished());
        let after = Stat::of(&path.metadata()?);
        if after == before && entries.len() == listed {
            break;
        }
        before = after;
    }
    entries.sort_unstable_by(|a, b| a.name.cmp(&b.name));
    Ok(entries)
}
