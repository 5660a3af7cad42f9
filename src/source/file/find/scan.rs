//! The result of one scan.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::time::Instant;

use super::Scope;
use super::directory::Interest;
use super::sightings::Sighting;
use crate::health::Skip;
use crate::source::file::Regrouping;
use crate::source::file::listing::{FileId, Listing, Member};
use crate::source::file::probe::Traces;

/// What earlier scans led to.
pub trait Followed {
    /// Whether the log with this key is known, even if none of its files is there just now.
    fn follows(&self, key: &Path) -> bool;
    /// Whether it is also still asked for.
    fn is_watched(&self, key: &Path) -> bool;
    fn traces(&self, key: &Path) -> Option<&Traces>;
    fn all(&self) -> Box<dyn Iterator<Item = (&Path, &Traces)> + '_>;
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

    fn traces(&self, _: &Path) -> Option<&Traces> {
        None
    }

    fn all(&self) -> Box<dyn Iterator<Item = (&Path, &Traces)> + '_> {
        Box::new(std::iter::empty())
    }
}

/// What is under the watched paths at one moment.
pub struct Scan {
    pub taken: Instant,
    pub scope: Scope,
    /// By key.
    pub logs: HashMap<PathBuf, Listing>,
    pub regroupings: Vec<Regrouping>,
    /// By directory, when time alone will have changed what a scan makes of it.
    pub next_looks: HashMap<PathBuf, i64>,
    /// The real paths of files in no log, a write to which calls for a scan.
    pub(super) waited_on: Vec<PathBuf>,
    pub(super) sightings: HashMap<FileId, Sighting>,

    // The fields above are about the scope, and those below about all the watched paths.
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
        Self {
            taken: Instant::now(),
            scope,
            logs: HashMap::new(),
            regroupings: Vec::new(),
            next_looks: HashMap::new(),
            waited_on: Vec::new(),
            sightings: HashMap::new(),
            fifos: BTreeSet::new(),
            journals: BTreeSet::new(),
            skipped: BTreeMap::new(),
            folders: BTreeMap::new(),
            tied: HashSet::new(),
        }
    }

    pub(super) fn regroup(&mut self, from: &Path, to: &Path, file: Option<FileId>) {
        self.need(from);
        let (from, to) = (from.to_owned(), to.to_owned());
        self.regroupings.push(Regrouping { from, to, file, decided: self.taken });
    }

    pub(super) fn look_again(&mut self, member: &Member, time: i64) {
        let directory = member.real.parent().unwrap_or(&member.real);
        let next = self.next_looks.entry(directory.to_owned()).or_insert(time);
        *next = time.min(*next);
    }

    /// Has everything scanned instead, if the log `key` is outside the scope.
    pub(super) fn need(&mut self, key: &Path) {
        if !self.scope.holds(key) {
            self.tied.extend(key.parent().map(Path::to_owned));
        }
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
