//! Scans the watched paths, or the part of them that has changed.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::group::{self, Owners};
use super::roots::Roots;
use super::scan::Folder;
use super::walk::Walk;
use super::{Coverage, Followed, Scan, Scope, links};
use crate::source::file::{FileId, Settings};

pub struct Finder {
    settings: Settings,
    roots: Roots,
    own_state: Option<FileId>,
    coverage: Coverage,
    owners: Owners,
}

impl Finder {
    /// `own_state` is left out: saving it would otherwise give us more to measure.
    pub fn new(own_state: Option<&Path>, coverage: Coverage) -> Self {
        let own_state =
            own_state.and_then(|path| path.metadata().ok()).map(|state| FileId::of(&state));
        let (settings, roots, owners) = Default::default();
        Self { settings, roots, own_state, coverage, owners }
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
        self.remember_scan(&mut scan, followed);
        scan
    }

    /// Scans `scope` and any new directory in it. It scans everything instead if what is there
    /// depends on other directories. The settings must be those of the `earlier` scan.
    pub fn rescan(&mut self, scope: Scope, earlier: Scan, followed: &dyn Followed) -> Scan {
        let is_independent =
            |path: &PathBuf| earlier.folders.contains_key(path) && !earlier.tied.contains(path);
        if !matches!(&scope, Scope::Directories(paths) if paths.iter().all(is_independent)) {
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
        self.remember_scan(&mut scan, followed);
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

    fn remember_scan(&mut self, scan: &mut Scan, followed: &dyn Followed) {
        self.coverage.update(&self.settings, scan, followed);
        for (key, listing) in &scan.logs {
            self.owners.extend(listing.members.iter().map(|member| (member.stat.id, key.clone())));
        }
    }
}
