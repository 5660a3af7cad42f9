//! What scans have found out about each file, so that it need not be found out again.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use super::names::is_tai64n;
use crate::health::{Part, Wait};
use crate::source::file::assignment::SavedFile;
use crate::source::file::listing::{FileId, Past, Stat};
use crate::source::file::probe::Ends;

/// Why a file is in its log.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tie {
    Name,
    /// The log has read it, perhaps under another name.
    Read,
    Copy {
        /// Of the original, when the copy was first seen.
        whole: u64,
        /// When it was first seen to have all of that.
        completed: Option<i64>,
    },
    /// Its name and its times fit a rotated file of the log.
    Guess,
    /// It is named like the log's known parts, and was begun before its live file.
    Scheme,
}

impl Tie {
    pub fn part(self) -> Part {
        match self {
            Self::Name => Part::Named,
            Self::Read => Part::Renamed,
            Self::Copy { .. } => Part::Copy,
            Self::Guess | Self::Scheme => Part::Earlier,
        }
    }
}

/// What has been found out about a file, and is kept from one scan to the next.
#[derive(Clone, Copy)]
pub struct Facts {
    pub tie: Tie,
    /// The earliest time at which it is known to have been there.
    pub began: i64,
    /// Its name is that of a rotated file, but it is being written.
    pub is_promoted: bool,
    /// It may be promoted, if the live file that had these ends is not appended to.
    pub follows_on: Option<Option<Ends>>,
    pub is_compressed: bool,
    /// All of it was written since we last looked.
    pub is_new: bool,
    pub past: Option<Past>,
    /// Why it is in no log.
    pub wait: Option<Wait>,
    /// Of a file that is waited on to be appended to.
    pub ends: Option<Ends>,
}

impl Facts {
    pub fn new(stat: &Stat, since: Option<i64>, now: i64) -> Self {
        let began = stat.id.birth().unwrap_or(now).min(stat.modified).min(now);
        Self {
            tie: Tie::Name,
            began,
            is_promoted: false,
            follows_on: None,
            is_compressed: false,
            is_new: since.is_some_and(|since| began >= since),
            past: None,
            wait: None,
            ends: None,
        }
    }
}

/// A file as the last scan saw it.
pub struct Sighting {
    /// `None` if it was in no log.
    pub key: Option<PathBuf>,
    /// `None` if it is known only from before a restart, and its name was not saved.
    pub real: Option<PathBuf>,
    pub stat: Stat,
    pub is_of_this_run: bool,
    pub facts: Facts,
}

#[derive(Default)]
pub struct Sightings {
    pub of_this_run: HashMap<FileId, Sighting>,
    /// Until the first scan. They are by the identity without the device.
    pub saved: HashMap<FileId, Sighting>,
}

impl Sightings {
    pub fn get(&self, id: FileId) -> Option<&Sighting> {
        self.of_this_run.get(&id).or_else(|| self.saved.get(&id.without_device()))
    }

    pub fn owner(&self, id: FileId) -> Option<&Path> {
        self.get(id)?.key.as_deref()
    }

    pub fn restore(&mut self, SavedFile { stat, real, is_compressed }: SavedFile, key: &Path) {
        // After a crash in the middle of a regrouping, two logs have the file. It stays with the one
        // that was to be given up, so that the regrouping is done again.
        let known = self.saved.get(&stat.id.without_device()).and_then(|it| it.key.as_deref());
        if known.and_then(Path::file_name).is_some_and(is_tai64n) {
            return;
        }
        let tie = if real.is_some() { Tie::Read } else { Tie::Guess };
        let facts = Facts { tie, is_compressed, ..Facts::new(&stat, None, stat.modified) };
        let sighting =
            Sighting { key: Some(key.to_owned()), real, stat, is_of_this_run: false, facts };
        self.saved.insert(stat.id.without_device(), sighting);
    }
}
