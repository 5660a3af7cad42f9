//! Scans the watched paths, or the part of them that has changed.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use super::candidate::Context;
use super::roots::Roots;
use super::scan::Folder;
use super::sightings::Sightings;
use super::walk::Walk;
use super::{Coverage, Followed, Scan, Scope, group, links};
use crate::source;
use crate::source::file::assignment::SavedFile;
use crate::source::file::listing::{self, SECOND, file_time};
use crate::source::file::{FileId, Settings};

/// File systems keep time by a clock that ticks only every few milliseconds.
const CLOCK_TICK: i64 = SECOND / 100;

pub struct Finder {
    all_settings: Arc<source::Settings>,
    /// With absolute paths.
    settings: Settings,
    roots: Roots,
    own_state: Option<FileId>,
    coverage: Coverage,
    sightings: Sightings,
    /// When everything was last seen.
    since: Option<i64>,
}

impl Finder {
    /// `own_state` is left out: saving it would otherwise give us more to measure. An earlier run
    /// was still watching at `last_save`.
    pub fn new(
        own_state: Option<&Path>,
        coverage: Coverage,
        last_save: Option<SystemTime>,
    ) -> Self {
        let own_state =
            own_state.and_then(|path| path.metadata().ok()).map(|state| FileId::of(&state));
        let (all_settings, settings, roots, sightings) = Default::default();
        let since = last_save.map(file_time);
        Self { all_settings, settings, roots, own_state, coverage, sightings, since }
    }

    pub fn configure(&mut self, settings: &Arc<source::Settings>) {
        (self.all_settings, self.settings) = (Arc::clone(settings), settings.files.clone());
        for path in &mut self.settings.watch {
            *path = std::path::absolute(&path).as_ref().unwrap_or(path).components().collect();
        }
        self.roots = Roots::new(&self.settings.watch);
    }

    /// Notes that a file was part of the log `key` before a restart.
    pub fn remember(&mut self, file: SavedFile, key: &Path) {
        self.sightings.restore(file, key);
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
        let began = listing::now();
        let mut scan = self.look(Scope::Everything, &BTreeMap::new(), followed);
        (self.sightings, self.since) = (Sightings::default(), Some(began - CLOCK_TICK));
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
        let mut owners = scan.sightings.keys().filter_map(|&id| self.sightings.owner(id));
        if !scan.tied.is_empty() || owners.any(|key| !scan.scope.holds(key)) {
            return self.scan(followed);
        }
        scan.complete_from(earlier);
        // No file is forgotten here: one that left may turn up in the next directory scanned.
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
        let (settings, sightings, since) = (&self.all_settings, &self.sightings, self.since);
        let now = listing::now();
        let links =
            group::group(found, &Context { settings, followed, sightings, since, now }, &mut scan);
        links::resolve(links, &self.settings, &mut scan);
        scan.tie_directories();
        scan
    }

    fn remember_scan(&mut self, scan: &mut Scan, followed: &dyn Followed) {
        self.coverage.update(&self.settings, scan, followed);
        self.sightings.of_this_run.extend(std::mem::take(&mut scan.sightings));
    }
}
