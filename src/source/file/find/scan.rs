//! The result of one scan.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::time::Instant;

use super::Scope;
use super::directory::Interest;
use crate::health::Skip;
use crate::source::file::listing::{FileId, Listing};

/// What earlier scans led to.
pub trait Followed {
    /// Whether the log with this key is known, even if none of its files is there just now.
    fn follows(&self, key: &Path) -> bool;
    /// Whether it is also still asked for.
    fn is_watched(&self, key: &Path) -> bool;
}

/// For a first look.
pub struct NothingFollowed;

impl Followed for NothingFollowed {
    fn follows(&self, _: &Path) -> bool {
        false
    }

    fn is_watched(&self, _: &Path) -> bool {
        false
    }
}

/// What is under the watched paths at one moment.
pub struct Scan {
    pub taken: Instant,
    pub scope: Scope,
    /// By key, and only those in the scope. The other fields are about all the watched paths.
    pub logs: HashMap<PathBuf, Listing>,
    pub fifos: BTreeSet<(PathBuf, FileId)>,
    /// Directories that hold journal files.
    pub journals: BTreeSet<PathBuf>,
    pub skipped: BTreeMap<PathBuf, Skip>,
    /// Where changes matter, by real path.
    pub(super) folders: BTreeMap<PathBuf, Folder>,
    /// Directories that cannot be scanned by themselves: a link or a log ties them to another.
    pub(super) tied: HashSet<PathBuf>,
}

#[derive(Clone)]
pub(super) struct Folder {
    pub id: FileId,
    pub interest: Interest,
}

impl Scan {
    pub(super) fn new(scope: Scope) -> Self {
        let (logs, fifos, journals, skipped, folders, tied) = Default::default();
        Self { taken: Instant::now(), scope, logs, fifos, journals, skipped, folders, tied }
    }

    /// Takes over what `earlier` found outside the scope.
    pub(super) fn complete_from(&mut self, mut earlier: Self) {
        let scope = &self.scope;
        earlier.fifos.retain(|(path, _)| !scope.holds(path));
        earlier.journals.retain(|directory| !scope.lists(directory));
        earlier.skipped.retain(|path, _| !scope.holds(path));
        earlier.folders.retain(|directory, _| !scope.lists(directory));
        self.fifos.extend(earlier.fifos);
        self.journals.extend(earlier.journals);
        self.skipped.append(&mut earlier.skipped);
        self.folders.append(&mut earlier.folders);
        self.tied = earlier.tied;
    }

    /// Notes the directories that share a log or a file.
    pub(super) fn tie_directories(&mut self) {
        let members = self.logs.iter().flat_map(|(key, listing)| {
            let paths =
                listing.members.iter().flat_map(|member| [&member.real, &member.location.path]);
            paths.map(move |path| (key, path))
        });
        let duplicates = self.skipped.iter().filter_map(|(path, skip)| match skip {
            Skip::Duplicate(original) => Some((path, original)),
            _ => None,
        });
        for (a, b) in members.chain(duplicates).filter(|(a, b)| a.parent() != b.parent()) {
            self.tied.extend(a.parent().into_iter().chain(b.parent()).map(Path::to_owned));
        }
    }

    pub(super) fn watch(&mut self, real: PathBuf, folder: Folder) {
        match self.folders.entry(real) {
            Entry::Occupied(known) => known.into_mut().interest.widen(folder.interest),
            Entry::Vacant(new) => drop(new.insert(folder)),
        }
    }
}
