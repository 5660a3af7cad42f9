//! Finds the logs under the watched paths. It reads names and metadata, and opens no file.

mod directory;
mod group;
mod hints;
mod links;
mod names;
mod roots;
mod scope;
mod walk;
mod watches;

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::Instant;

use self::directory::Interest;
use self::group::Owners;
pub use self::hints::{Hint, Hints};
use self::roots::Roots;
pub use self::scope::Scope;
use self::walk::Walk;
use super::listing::{FileId, Listing};
use super::{Settings, Skip};
use crate::state::records;

/// What earlier scans led to.
pub trait Followed {
    /// Whether the log with this key is known, even if none of its files is there just now.
    fn follows(&self, key: &Path) -> bool;
    /// Whether it is also still asked for.
    fn is_watched(&self, key: &Path) -> bool;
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
    folders: BTreeMap<PathBuf, Folder>,
    /// Directories that cannot be scanned by themselves: a link or a log ties them to another.
    tied: HashSet<PathBuf>,
}

#[derive(Clone)]
struct Folder {
    id: FileId,
    interest: Interest,
}

impl Scan {
    fn new(scope: Scope) -> Self {
        let (logs, fifos, journals, skipped, folders, tied) = Default::default();
        Self { taken: Instant::now(), scope, logs, fifos, journals, skipped, folders, tied }
    }

    /// Takes over what `earlier` found outside the scope.
    fn complete_from(&mut self, mut earlier: Self) {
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
    fn tie_directories(&mut self) {
        let members = self.logs.iter().flat_map(|(key, listing)| {
            let paths =
                listing.members.iter().flat_map(|member| [&member.real, &member.route.path]);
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

    fn watch(&mut self, real: PathBuf, folder: Folder) {
        match self.folders.entry(real) {
            Entry::Occupied(known) => known.into_mut().interest.widen(folder.interest),
            Entry::Vacant(new) => drop(new.insert(folder)),
        }
    }
}

/// How far the last scan could see. Saved, it tells a log that appeared while we were down from one
/// that was there before anybody watched.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Coverage {
    roots: BTreeSet<OsString>,
    include: Vec<String>,
    exclude: Vec<String>,
    /// Paths that could not be looked into.
    unseen: BTreeSet<OsString>,
    /// The keys of the logs that were there when first watched.
    preexisting: BTreeSet<OsString>,
}

impl Coverage {
    pub fn to_record(&self) -> records::Paths {
        let Self { roots, include, exclude, unseen, preexisting } = self.clone();
        records::Paths { roots, include, exclude, unseen, preexisting }
    }

    pub fn from_record(record: records::Paths) -> Self {
        let records::Paths { roots, include, exclude, unseen, preexisting } = record;
        Self { roots, include, exclude, unseen, preexisting }
    }
}

pub struct Finder {
    settings: Settings,
    roots: Roots,
    own_state: Option<FileId>,
    coverage: Coverage,
    owners: Owners,
}

impl Finder {
    /// `own_state` is left out: saving it would otherwise give us more to measure.
    pub fn new(settings: &Settings, own_state: Option<&Path>, coverage: Coverage) -> Self {
        let own_state =
            own_state.and_then(|path| path.metadata().ok()).map(|state| FileId::of(&state));
        let (roots, owners) = Default::default();
        let mut finder = Self { settings: Settings::default(), roots, own_state, coverage, owners };
        finder.configure(settings);
        finder
    }

    pub fn configure(&mut self, settings: &Settings) {
        self.settings = settings.clone();
        for path in &mut self.settings.watch {
            *path = std::path::absolute(&path).as_ref().unwrap_or(path).components().collect();
        }
        self.roots = Roots::new(&self.settings.watch);
    }

    /// Notes that a file was part of the log `key` before a restart.
    pub fn remember(&mut self, file: FileId, key: &Path) {
        self.owners.insert(file, key.to_owned());
    }

    pub fn coverage(&self) -> &Coverage {
        &self.coverage
    }

    /// Whether the log `key` would be found if it had a file.
    pub fn covers(&self, key: &Path) -> bool {
        let mut below_root = key.ancestors().skip(1).take_while(|path| self.roots.cover(path));
        self.roots.cover(key)
            && !self.settings.excludes(key)
            && !below_root.any(|path| {
                !self.roots.literal.contains(path) && self.settings.excludes_directory(path)
            })
            && (self.settings.includes(key) || self.roots.literal.contains(key))
    }

    pub fn scan(&mut self, followed: &dyn Followed) -> Scan {
        let mut scan = self.look(Scope::Everything, &BTreeMap::new(), followed);
        self.owners.clear();
        self.take_note(&mut scan, followed);
        scan
    }

    /// Scans `scope` and any new directory in it. It scans everything instead if what is there
    /// depends on other directories. The settings must be those of the `earlier` scan.
    pub fn rescan(&mut self, scope: Scope, earlier: Scan, followed: &dyn Followed) -> Scan {
        let stands_alone =
            |path: &PathBuf| earlier.folders.contains_key(path) && !earlier.tied.contains(path);
        if !matches!(&scope, Scope::Directories(paths) if paths.iter().all(stands_alone)) {
            return self.scan(followed);
        }
        let mut scan = self.look(scope, &earlier.folders, followed);
        let members = scan.logs.values().flat_map(|listing| &listing.members);
        let mut owners = members.filter_map(|member| self.owners.get(&member.stat.id));
        if !scan.tied.is_empty() || owners.any(|key| !scan.scope.holds(key)) {
            return self.scan(followed);
        }
        scan.complete_from(earlier);
        // No owner is forgotten here: a file that left may turn up in the next directory scanned.
        self.take_note(&mut scan, followed);
        scan
    }

    fn look(
        &self,
        scope: Scope,
        known: &BTreeMap<PathBuf, Folder>,
        followed: &dyn Followed,
    ) -> Scan {
        let mut scan = Scan::new(scope);
        let found = Walk::new(&self.settings, self.own_state, known, &mut scan).run(&self.roots);
        let links = group::group(found, followed, &self.owners, &mut scan);
        links::resolve(links, &self.settings, &mut scan);
        scan.tie_directories();
        scan
    }

    fn take_note(&mut self, scan: &mut Scan, followed: &dyn Followed) {
        self.update_coverage(scan, followed);
        for (key, listing) in &scan.logs {
            self.owners.extend(listing.members.iter().map(|member| (member.stat.id, key.clone())));
        }
    }

    fn update_coverage(&mut self, scan: &mut Scan, followed: &dyn Followed) {
        let texts =
            |patterns: &[super::Pattern]| patterns.iter().map(ToString::to_string).collect();
        let is_unseen = |skip: &Skip| skip.is_fault() && *skip != Skip::Missing;
        let unseen = scan.skipped.iter().filter(|(_, skip)| is_unseen(skip));
        let mut now = Coverage {
            roots: self.settings.watch.iter().map(OsString::from).collect(),
            include: texts(&self.settings.include),
            exclude: texts(&self.settings.exclude),
            unseen: unseen.map(|(path, _)| path.into()).collect(),
            preexisting: BTreeSet::new(),
        };
        let before = &self.coverage;
        let new_filters = (&now.include, &now.exclude) != (&before.include, &before.exclude);
        let old_roots = (now.roots != before.roots).then(|| Roots::new(&before.roots));
        let was_out_of_sight = |path: &Path| {
            new_filters
                || old_roots.as_ref().is_some_and(|roots| !roots.cover(path))
                || path.ancestors().any(|path| before.unseen.contains(path.as_os_str()))
        };
        for (key, listing) in &mut scan.logs {
            listing.preexisting = before.preexisting.contains(key.as_os_str())
                || (!followed.follows(key) && listing.live_paths().any(was_out_of_sight));
            if listing.preexisting {
                now.preexisting.insert(key.into());
            }
        }
        self.coverage.preexisting.retain(|key| !scan.scope.holds(key.as_ref()));
        now.preexisting.append(&mut self.coverage.preexisting);
        self.coverage = now;
    }
}
