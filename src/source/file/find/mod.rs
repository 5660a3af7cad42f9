//! Finds the logs under the watched paths. It reads names and metadata, and opens no file.

mod directory;
mod group;
mod hints;
mod links;
mod names;
mod roots;
mod walk;
mod watches;

use std::collections::hash_map::Entry;
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::Instant;

use self::directory::Interest;
use self::group::Owners;
pub use self::hints::{Hint, Hints};
use self::roots::Roots;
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
    /// By key.
    pub logs: HashMap<PathBuf, Listing>,
    pub fifos: BTreeSet<(PathBuf, FileId)>,
    /// Directories that hold journal files.
    pub journals: BTreeSet<PathBuf>,
    pub skipped: BTreeMap<PathBuf, Skip>,
    /// Where changes matter, by real path.
    folders: HashMap<PathBuf, Folder>,
}

#[derive(Clone)]
struct Folder {
    id: FileId,
    interest: Interest,
}

impl Scan {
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
        let (logs, fifos, journals, skipped, folders) = Default::default();
        let mut scan = Scan { taken: Instant::now(), logs, fifos, journals, skipped, folders };
        let found = Walk::new(&self.settings, self.own_state, &mut scan).run(&self.roots);
        let links = group::group(found, followed, &self.owners, &mut scan);
        links::resolve(links, &self.settings, &mut scan);
        self.update_coverage(&mut scan, followed);
        self.owners.clear();
        for (key, listing) in &scan.logs {
            self.owners.extend(listing.members.iter().map(|member| (member.stat.id, key.clone())));
        }
        scan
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
        self.coverage = now;
    }
}
