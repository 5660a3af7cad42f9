//! Scans for logs, and tells each stream what became of its own.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};

use anyhow::Result;
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use rustix::time::{ClockId, clock_gettime};
use tokio::sync::watch;
use tracing::debug;

use super::assignment::{Assignment, Regrouping, SavedLog, Shared};
use super::find::{Change, Coverage, Finder, Followed, Scan, Scope, Watcher};
use super::listing::{self, FileId, Listing};
use super::naming::Names;
use super::pods::PodLog;
use super::probe::Traces;
use super::requests::Request;
use crate::health::{Counter, Limit};
use crate::sorting::Sort;
use crate::source::{Outlet, Settings};
use crate::state::{PATHS_KEY, Reader, Store, Writer, stream_key};
use crate::text::path_label;

/// The time between full scans while inotify cannot see everything.
const POLLING: Duration = Duration::from_secs(1);
/// Descriptors for the runtime, for state, for scanning, and for files opened a turn at a time.
const OWN_DESCRIPTORS: usize = 32;
const HTTP_DESCRIPTORS: usize = 70;

/// What the last scan found besides logs.
#[derive(Default, PartialEq)]
pub struct Found {
    pub fifos: BTreeSet<(PathBuf, FileId)>,
    /// Directories that hold journal files.
    pub journals: Vec<PathBuf>,
}

impl Found {
    /// Never resolves once discovery has stopped.
    pub async fn changed(found: &mut watch::Receiver<Self>) {
        if found.changed().await.is_err() {
            std::future::pending().await
        }
    }
}

/// Where one log's assignments go.
struct Route {
    stream: Arc<str>,
    /// `None` if the next must be sent whatever it says.
    sent: Option<Arc<Assignment>>,
    is_watched: bool,
    /// Its past is not news: a rule has given it to another stream, or its stream's state was lost.
    is_preexisting: bool,
    traces: Traces,
}

impl Route {
    fn new(stream: Arc<str>, traces: Traces) -> Self {
        Self { stream, sent: None, is_watched: true, is_preexisting: false, traces }
    }
}

/// By the key of the log.
type Routes = HashMap<PathBuf, Route>;

impl Followed for Routes {
    fn follows(&self, key: &Path) -> bool {
        self.contains_key(key)
    }

    fn is_watched(&self, key: &Path) -> bool {
        self.get(key).is_some_and(|route| route.is_watched)
    }

    fn traces(&self, key: &Path) -> Option<&Traces> {
        self.get(key).map(|route| &route.traces)
    }

    fn all(&self) -> Box<dyn Iterator<Item = (&Path, &Traces)> + '_> {
        Box::new(self.iter().map(|(key, route)| (key.as_path(), &route.traces)))
    }
}

pub struct Discovery {
    pub(super) shared: Arc<Shared>,
    pub found: watch::Sender<Found>,
    outlet: Outlet,
    store: Option<Arc<Store>>,
    settings: Arc<Settings>,
    finder: Finder,
    /// `false` in the model test, which says itself when to scan.
    pub(super) uses_inotify: bool,
    /// Made when there is first a path to watch.
    watcher: Option<Watcher<Arc<str>>>,
    routes: Routes,
    /// Until the first scan, which has the rules to route them by.
    saved_logs: Vec<SavedLog>,
    /// `None` if the file must be written again, whatever it holds.
    saved_coverage: Option<Coverage>,
    /// What the next scan can build on.
    last: Option<Scan>,
    /// The end, the length and the CPU time of the last full scan.
    last_full: (Instant, Duration, Duration),
    /// Since when inotify has not covered every directory.
    polling_since: Option<Instant>,
    /// The directories that are to be scanned again by a time, whatever happens in them.
    next_looks: HashMap<PathBuf, Instant>,
}

impl Discovery {
    pub fn new(
        outlet: Outlet,
        store: Option<Arc<Store>>,
        saved_logs: Vec<SavedLog>,
        last_save: Option<SystemTime>,
    ) -> Result<Self> {
        let restore = |file: &mut Reader| file.read(Ok).map(Coverage::from_record);
        let loaded = store.as_ref().map(|store| store.load(PATHS_KEY, restore)).transpose()?;
        let (coverage, needs_saving) =
            loaded.flatten().map(|loaded| (loaded.value, loaded.needs_saving)).unwrap_or_default();
        let (descriptors, requests) = Default::default();
        let (started, health) = (SystemTime::now(), Arc::clone(&outlet.health));
        Ok(Self {
            shared: Arc::new(Shared { started, descriptors, requests, health }),
            found: watch::Sender::default(),
            saved_coverage: (!needs_saving).then(|| Coverage::clone(&coverage)),
            finder: Finder::new(store.as_deref().map(Store::directory), coverage, last_save),
            outlet,
            store,
            settings: Arc::default(),
            uses_inotify: true,
            watcher: None,
            routes: Routes::new(),
            saved_logs,
            last: None,
            last_full: (Instant::now(), Duration::ZERO, Duration::ZERO),
            polling_since: None,
            next_looks: HashMap::new(),
        })
    }

    /// Scans what was requested, or everything if that is due or there are `new_settings`.
    pub fn scan(&mut self, new_settings: Option<Arc<Settings>>) {
        if let Some(settings) = new_settings {
            self.configure(settings);
        }
        let cpu_before = thread_cpu();
        let Request { mut scope, stale } = self.shared.requests.take();
        let due = self.next_looks.iter().filter(|(_, time)| **time <= Instant::now());
        due.for_each(|(directory, _)| scope.add(directory));
        let mut scan = match self.last.take().filter(|_| Instant::now() < self.next_full_scan()) {
            Some(last) => self.finder.rescan(scope, last, &self.routes),
            None => self.finder.scan(&self.routes),
        };
        // In this order: what was there is on disk before any of it is read, and a file's writes
        // are passed on before its first read, so that none falls between the two.
        self.save_coverage();
        self.route_new_logs(&scan);
        self.regroup(std::mem::take(&mut scan.regroupings));
        self.watch(&scan);
        self.assign(&mut scan, &stale);

        self.outlet.health.skipped.set_scanned(&scan.skipped);
        let (fifos, journals) = (scan.fifos.clone(), scan.journals.iter().cloned().collect());
        let found = Found { fifos, journals };
        if *self.found.borrow() != found {
            self.found.send_replace(found);
        }
        if self.shared.descriptors.ran_out() {
            // Each closes its idle files.
            self.outlet.inboxes.all().iter().for_each(|inbox| (inbox.wake)(false));
        }
        let (ended, took) = (Instant::now(), scan.taken.elapsed());
        debug!("scanned {} in {took:.1?}", scan.scope);
        if matches!(scan.scope, Scope::Everything) {
            self.last_full = (ended, took, thread_cpu().saturating_sub(cpu_before));
        }
        self.plan_looks(&mut scan);
        let is_polling = self.watcher.as_ref().is_some_and(|watcher| !watcher.sees_everything());
        self.polling_since = is_polling.then(|| self.polling_since.unwrap_or(ended));
        self.last = Some(scan);
    }

    fn plan_looks(&mut self, scan: &mut Scan) {
        let (instant, now) = (Instant::now(), listing::now());
        let is_ahead = |time: &Instant| *time > scan.taken;
        self.next_looks.retain(|path, time| is_ahead(time) && !scan.scope.lists(path));
        for (directory, time) in scan.next_looks.drain() {
            let wait = Duration::from_nanos((time - now).max(0).unsigned_abs());
            self.next_looks.insert(directory, instant + wait);
        }
    }

    /// When to scan if nothing asks for it.
    pub fn next_scan(&self) -> Instant {
        self.next_looks.values().copied().fold(self.next_full_scan(), Instant::min)
    }

    /// When to scan everything, for whatever inotify has missed.
    fn next_full_scan(&self) -> Instant {
        let (ended, took, cpu) = self.last_full;
        // It seldom finds anything, and so gets a hundredth of a core at most.
        let by_timer = ended + self.settings.files.rescan.max(took * 20).max(cpu * 100);
        // Each new directory lacks a watch for a moment, which must not set off a full scan.
        let by_polling = self.polling_since.map(|since| since.max(ended) + POLLING.max(took * 20));
        by_polling.map_or(by_timer, |time| time.min(by_timer))
    }

    fn configure(&mut self, settings: Arc<Settings>) {
        self.shared.descriptors.set_limit(descriptors_for_files(&settings));
        self.finder.configure(&settings);
        (self.settings, self.last) = (settings, None);
        for SavedLog { mut stream, key, files, traces } in std::mem::take(&mut self.saved_logs) {
            files.into_iter().for_each(|file| self.finder.remember(file, &key));
            // Earlier releases made a stream of each file of a pod.
            if PodLog::of(&key).is_some() && *stream == path_label(&key) {
                let (from, to, decided) = (key.clone(), key.clone(), Instant::now());
                let old = std::mem::replace(&mut stream, self.stream_of(&key));
                self.outlet.inboxes.regroup(
                    &old,
                    &stream,
                    &Regrouping { from, to, file: None, decided },
                );
            }
            // After a change of the rules, two streams may remember one log.
            if !self.routes.follows(&key) || self.stream_of(&key) == stream {
                self.routes.insert(key, Route::new(stream, traces));
            }
        }
        let mut routes = std::mem::take(&mut self.routes);
        for (key, route) in &mut routes {
            let stream = self.stream_of(key);
            if stream != route.stream {
                self.post(route, key, None);
                (route.stream, route.is_preexisting) = (stream, true);
            }
            (route.is_watched, route.sent) = (self.finder.covers(key), None);
        }
        self.routes = routes;
    }

    fn stream_of(&self, key: &Path) -> Arc<str> {
        Names::of(key, None, &self.settings.rules).stream.into()
    }

    fn save_coverage(&mut self) {
        let coverage = self.finder.coverage();
        let file = || Writer::single(PATHS_KEY, &coverage.to_record());
        if self.saved_coverage.as_ref() != Some(coverage)
            && self.store.as_ref().is_none_or(|store| store.save(PATHS_KEY, file()))
        {
            self.saved_coverage = Some(coverage.clone());
        }
    }

    fn route_new_logs(&mut self, scan: &Scan) {
        // Sorted, so that the same logs are admitted each time if there are too many.
        let mut new: Vec<_> = scan.logs.keys().filter(|key| !self.routes.follows(key)).collect();
        new.order_by_key(|&key| key);
        for key in new {
            let stream = Arc::clone(&self.outlet.inboxes.get_or_make(&self.stream_of(key)).name);
            debug!("found the log {}, for the stream {stream}", path_label(key));
            let has_lost = |store: &Arc<Store>| store.has_lost(&stream_key(&stream));
            let is_preexisting = self.store.as_ref().is_some_and(has_lost);
            let route = Route { is_preexisting, ..Route::new(stream, Traces::default()) };
            self.routes.insert(key.clone(), route);
        }
    }

    fn regroup(&mut self, mut regroupings: Vec<Regrouping>) {
        // Single files leave a log before the rest of it is moved.
        regroupings.order_by_key(|regrouping| regrouping.file.is_none());
        let wholes = regroupings.iter().filter(|it| it.file.is_none());
        let wholes: HashSet<(&Path, &Path)> = wholes.map(|it| (&*it.from, &*it.to)).collect();
        for regrouping in &regroupings {
            let Regrouping { from, to, file, .. } = regrouping;
            let [Some(old), Some(new)] = self.routes.get_disjoint_mut([from, to]) else { continue };
            if file.is_some() && wholes.contains(&(from, to)) {
                continue;
            }
            debug!(is_whole = file.is_none(), "moving {} to {}", path_label(from), path_label(to));
            self.outlet.inboxes.regroup(&old.stream, &new.stream, regrouping);
            let mut traces = old.traces.lock().clone();
            traces.retain(|trace| file.is_none_or(|file| trace.id == file));
            new.traces.lock().append(&mut traces);
            (old.sent, new.sent) = (None, None);
            if file.is_none() {
                self.routes.remove(from);
            }
        }
    }

    fn watch(&mut self, scan: &Scan) {
        if self.uses_inotify && self.watcher.is_none() && !self.settings.files.watch.is_empty() {
            let (outlet, shared) = (self.outlet.clone(), Arc::clone(&self.shared));
            self.watcher = Some(Watcher::new(move |change| pass_on(change, &outlet, &shared)));
        }
        let Some(watcher) = &self.watcher else { return };
        let stream_of = |key: &Path| self.routes.get(key).map(|route| Arc::clone(&route.stream));
        watcher.follow(scan, &self.settings.files, stream_of);
    }

    /// Posts the listings that have changed, and forgets the logs that their streams have.
    fn assign(&mut self, scan: &mut Scan, stale: &HashSet<PathBuf>) {
        let mut routes = std::mem::take(&mut self.routes);
        routes.retain(|key, route| {
            if !scan.scope.holds(key) {
                return true;
            }
            let mut listing = scan.logs.remove(key).unwrap_or_else(|| Listing::empty(scan.taken));
            let is_there = listing.current().is_some();
            if !is_there && route.sent.as_ref().is_some_and(|sent| Arc::strong_count(sent) == 1) {
                return false;
            }
            route.is_watched |= is_there;
            listing.preexisting |= route.is_preexisting;
            let listing = route.is_watched.then_some(listing);
            if route.sent.as_ref().is_none_or(|sent| sent.listing != listing) || stale.contains(key)
            {
                route.sent = Some(self.post(route, key, listing));
            }
            true
        });
        self.routes = routes;
    }

    fn post(&self, route: &Route, key: &Path, listing: Option<Listing>) -> Arc<Assignment> {
        let names = Names::of(key, listing.as_ref(), &self.settings.rules);
        let assignment = Arc::new(Assignment {
            key: key.to_owned(),
            listing,
            format: self.settings.format_of(&names.matched),
            default_name: (names.stream == *route.stream).then_some(names.matched),
            pod: PodLog::of(key).map(|log| log.pod.into()),
            from: self.settings.files.from,
            traces: Arc::clone(&route.traces),
            shared: Arc::clone(&self.shared),
        });
        let stream = &route.stream;
        let sent = Arc::clone(&assignment);
        self.outlet.post(stream, |_, mail| mail.assignments.insert(key.to_owned(), assignment));
        sent
    }
}

/// It runs on notify's thread, and so never waits.
fn pass_on(change: Change<'_, Arc<str>>, outlet: &Outlet, shared: &Shared) {
    match change {
        Change::Names(directory) => shared.requests.scan_directory(directory),
        Change::EventsLost => shared.requests.scan_everything(),
        Change::WatchRefused => outlet.health.count(Counter::Refused(Limit::Watches), 1),
        Change::Written(stream, file) => {
            let inbox = outlet.inboxes.get(stream);
            if let Some(inbox) = inbox.filter(|inbox| inbox.mail.lock().written.insert(file)) {
                (inbox.wake)(false);
            }
        }
    }
}

fn thread_cpu() -> Duration {
    clock_gettime(ClockId::ThreadCPUTime).try_into().unwrap_or_default()
}

fn descriptors_for_files(settings: &Settings) -> usize {
    // The usual soft limit of 1,024 is only there for programs that still call `select`. If it
    // cannot be raised, the limit in force is still read below.
    let Rlimit { maximum, .. } = getrlimit(Resource::Nofile);
    let _ = setrlimit(Resource::Nofile, Rlimit { current: maximum, maximum });
    let limit = getrlimit(Resource::Nofile).current.and_then(|limit| limit.try_into().ok());
    let limit: usize = limit.unwrap_or(usize::MAX);
    let has_clients = settings.sockets.iter().any(|listener| listener.endpoint.has_clients());
    let clients = if has_clients { settings.limits.connections } else { 0 };
    let network = HTTP_DESCRIPTORS + settings.sockets.len() + clients;
    limit.saturating_sub(OWN_DESCRIPTORS + network.min(limit / 2))
}
