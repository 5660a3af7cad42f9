//! Scans for logs, and tells each stream what became of its own.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Result;
use parking_lot::Mutex;
use tokio::sync::Notify;

use super::Settings;
use super::core::Core;
use crate::export::{Counter, Limit};
use crate::source::absence::Absence;
use crate::source::file::{
    Coverage, FileId, Finder, Followed, Hint, Hints, Listing, Scan, Scope, Update,
};
use crate::state::{PATHS_KEY, Reader, Store, Writer, stream_key};
use crate::text::path_label;

/// Lets a rotation's several steps end before we look.
const MIN_PAUSE: Duration = Duration::from_millis(50);
/// However slow the scan, a new file should not wait longer than this plus two scans.
const MAX_PAUSE: Duration = Duration::from_millis(500);
/// The timer's period while inotify cannot see everything.
const BLIND_RESCAN: Duration = Duration::from_secs(1);

/// Requests for a scan, from any thread.
#[derive(Default)]
pub struct Rescans {
    wanted: Notify,
    scope: Mutex<Scope>,
    /// The logs that are waiting for a listing.
    stale: Mutex<HashSet<PathBuf>>,
}

impl Rescans {
    fn request_everything(&self) {
        *self.scope.lock() = Scope::Everything;
        self.wanted.notify_one();
    }

    fn request_directory(&self, directory: &Path) {
        self.scope.lock().add(directory);
        self.wanted.notify_one();
    }

    pub fn request_listing(&self, key: PathBuf) {
        self.stale.lock().insert(key);
        self.wanted.notify_one();
    }

    /// What to scan, and the logs in it that must be sent a listing.
    fn take(&self) -> (Scope, HashSet<PathBuf>) {
        let stale = std::mem::take(&mut *self.stale.lock());
        let mut scope = std::mem::replace(&mut *self.scope.lock(), Scope::nothing());
        stale.iter().filter_map(|key| key.parent()).for_each(|directory| scope.add(directory));
        (scope, stale)
    }

    /// Waits until the scan after the one that gave `found` is due.
    pub async fn due(&self, found: &Found) {
        tokio::time::sleep((found.took * 9).clamp(MIN_PAUSE, MAX_PAUSE.max(found.took))).await;
        let timer = found.until_full.saturating_sub(found.ended.elapsed());
        if tokio::time::timeout(timer, self.wanted.notified()).await.is_ok() {
            tokio::time::sleep(MIN_PAUSE / 5).await;
        }
    }
}

/// What a scan found besides logs, and how it went.
#[derive(Clone)]
pub struct Found {
    pub fifos: BTreeSet<(PathBuf, FileId)>,
    pub journals: Vec<PathBuf>,
    took: Duration,
    ended: Instant,
    /// From its end until everything is to be scanned.
    until_full: Duration,
}

/// Says when to scan everything, for whatever inotify has missed.
struct Timer {
    /// The end and the length of the last full scan.
    ended: Instant,
    took: Duration,
    blind_since: Option<Instant>,
}

impl Timer {
    fn time_left(&self, period: Duration) -> Duration {
        let left = |period: Duration, since: Instant| {
            period.max(self.took * 20).saturating_sub(since.elapsed())
        };
        // Each new directory is blind for a moment, which must not set off a full scan.
        let if_blind = self.blind_since.map(|since| left(BLIND_RESCAN, since.max(self.ended)));
        left(period, self.ended).min(if_blind.unwrap_or(Duration::MAX))
    }
}

/// Where one log's news goes.
struct Route {
    stream: Arc<str>,
    /// The last that was sent; `None` if the next must be sent whatever it says.
    listing: Option<Listing>,
    is_watched: bool,
    /// Its past is not news: a rule has given it to another stream, or its stream's state was lost.
    is_preexisting: bool,
    absence: Option<Absence>,
}

impl Route {
    fn new(stream: Arc<str>) -> Self {
        Self { stream, listing: None, is_watched: true, is_preexisting: false, absence: None }
    }
}

struct Routes(HashMap<PathBuf, Route>);

impl Followed for Routes {
    fn follows(&self, key: &Path) -> bool {
        self.0.contains_key(key)
    }

    fn is_watched(&self, key: &Path) -> bool {
        self.0.get(key).is_some_and(|route| route.is_watched)
    }
}

pub struct Discovery {
    core: Arc<Core>,
    settings: Arc<Settings>,
    finder: Finder,
    /// Made when there is first a path to watch.
    hints: Option<Hints<Arc<str>>>,
    routes: Routes,
    /// `None` if the file must be written again, whatever it holds.
    saved: Option<Coverage>,
    /// What the next scan can build on.
    last: Option<Scan>,
    timer: Timer,
}

impl Discovery {
    /// Call it once the streams are restored.
    pub fn new(core: Arc<Core>) -> Result<Self> {
        let settings = core.settings();
        let restore = |file: &mut Reader| file.read(Ok).map(Coverage::from_record);
        let loaded =
            core.store.as_ref().map(|store| store.load(PATHS_KEY, restore)).transpose()?.flatten();
        let needs_saving = loaded.as_ref().is_some_and(|loaded| loaded.needs_saving);
        let saved = loaded.map(|loaded| loaded.value).unwrap_or_default();
        let mut finder = Finder::new(&settings.files, settings.state.dir.as_deref(), saved.clone());
        let mut routes = HashMap::new();
        for slot in core.slots() {
            let job = slot.job.lock();
            job.logs().files().for_each(|(file, key)| finder.remember(file, key));
            for key in job.logs().keys() {
                if !routes.contains_key(key)
                    || settings.treatment(&path_label(key)).stream == *slot.name
                {
                    routes.insert(key.to_owned(), Route::new(Arc::clone(&slot.name)));
                }
            }
        }
        let saved = (!needs_saving).then_some(saved);
        let timer = Timer { ended: Instant::now(), took: Duration::ZERO, blind_since: None };
        let mut discovery = Self {
            core,
            settings,
            finder,
            hints: None,
            routes: Routes(routes),
            saved,
            last: None,
            timer,
        };
        discovery.reroute();
        Ok(discovery)
    }

    fn reroute(&mut self) {
        for (key, route) in &mut self.routes.0 {
            let stream = self.settings.treatment(&path_label(key)).stream;
            if stream != *route.stream {
                self.core.post(&route.stream, |inbox| {
                    inbox.updates.insert(key.clone(), Update::Unwatched)
                });
                (route.stream, route.is_preexisting) = (stream.into(), true);
            }
            (route.is_watched, route.listing) = (self.finder.covers(key), None);
        }
    }

    pub fn scan(&mut self) -> Found {
        let settings = self.core.settings();
        if !Arc::ptr_eq(&settings, &self.settings) {
            self.finder.configure(&settings.files);
            (self.settings, self.last) = (settings, None);
            self.reroute();
        }
        let (scope, stale) = self.core.rescans.take();
        let period = self.settings.files.rescan;
        let mut scan = match self.last.take().filter(|_| !self.timer.time_left(period).is_zero()) {
            Some(last) => self.finder.rescan(scope, last, &self.routes),
            None => self.finder.scan(&self.routes),
        };
        // In this order: what was there is on disk before any of it is read, and a file's writes
        // are passed on before its first read, so that none falls between the two.
        self.save_coverage();
        self.route_new_logs(&scan);
        self.watch(&scan);
        self.deliver(&mut scan, &stale);

        self.core.skips.set_scanned(&scan.skipped);
        if self.core.descriptors.ran_out() {
            self.core.wake_all();
        }
        let (took, ended) = (scan.taken.elapsed(), Instant::now());
        if matches!(scan.scope, Scope::Everything) {
            (self.timer.took, self.timer.ended) = (took, ended);
        }
        let is_blind = self.hints.as_ref().is_some_and(Hints::is_blind);
        self.timer.blind_since = is_blind.then(|| self.timer.blind_since.unwrap_or(ended));
        let (fifos, journals) = (scan.fifos.clone(), scan.journals.iter().cloned().collect());
        self.last = Some(scan);
        Found { fifos, journals, took, ended, until_full: self.timer.time_left(period) }
    }

    fn save_coverage(&mut self) {
        let coverage = self.finder.coverage();
        let file = || Writer::single(PATHS_KEY, &coverage.to_record());
        if self.saved.as_ref() != Some(coverage)
            && self.core.store.as_ref().is_none_or(|store| store.save(PATHS_KEY, file()))
        {
            self.saved = Some(coverage.clone());
        }
    }

    fn route_new_logs(&mut self, scan: &Scan) {
        let new: BTreeSet<&PathBuf> =
            scan.logs.keys().filter(|key| !self.routes.follows(key)).collect();
        for key in new {
            let slot = self.core.slot_or_new(&self.settings.treatment(&path_label(key)).stream);
            let has_lost = |store: &Arc<Store>| store.has_lost(&stream_key(&slot.name));
            let is_preexisting = self.core.store.as_ref().is_some_and(has_lost);
            self.routes.0.insert(
                key.clone(),
                Route { is_preexisting, ..Route::new(Arc::clone(&slot.name)) },
            );
        }
    }

    fn watch(&mut self, scan: &Scan) {
        if self.hints.is_none() && !self.settings.files.watch.is_empty() {
            let core = Arc::clone(&self.core);
            self.hints = Some(Hints::new(move |hint| pass_on(&core, hint)));
        }
        let Some(hints) = &self.hints else { return };
        let stream_of = |key: &Path| self.routes.0.get(key).map(|route| Arc::clone(&route.stream));
        hints.follow(scan, &self.settings.files, stream_of);
    }

    fn deliver(&mut self, scan: &mut Scan, stale: &HashSet<PathBuf>) {
        self.routes.0.retain(|key, route| {
            if !scan.scope.holds(key) {
                return true;
            }
            let mut listing = scan.logs.remove(key).unwrap_or_else(|| Listing::empty(scan.taken));
            let is_there = listing.has_live_file();
            route.absence = (!is_there).then(|| route.absence.unwrap_or_else(Absence::begin));
            route.is_watched |= is_there;
            if listing.is_empty() && !self.core.may_know(&route.stream, key) {
                return false;
            }
            if route.listing.as_ref().is_none_or(|sent| sent.differs_from(&listing))
                || stale.contains(key)
            {
                listing.preexisting |= route.is_preexisting;
                route.listing = Some(listing.clone());
                let update =
                    if route.is_watched { Update::Listed(listing) } else { Update::Unwatched };
                self.core.post(&route.stream, |inbox| inbox.updates.insert(key.clone(), update));
            }
            route.absence.is_none_or(|absence| !absence.has_lasted(self.settings.expire_after))
        });
    }
}

fn pass_on(core: &Core, hint: Hint<'_, Arc<str>>) {
    match hint {
        Hint::Changed(directory) => core.rescans.request_directory(directory),
        Hint::Lost => core.rescans.request_everything(),
        Hint::Refused => core.board.count(Counter::Refused(Limit::Watches), 1),
        Hint::Written(stream, file) => {
            if let Some(slot) =
                core.slot(stream).filter(|slot| slot.inbox.lock().written.insert(file))
            {
                core.wake(&slot, false);
            }
        }
    }
}
