//! The real discovery and logs, with the test in the place of threads, inotify and the disk.

use std::collections::BTreeMap;
use std::mem::take;
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use parking_lot::Mutex;

use super::clock;
use crate::limits::Quota;
use crate::source::file::discovery::Discovery;
use crate::source::file::{self, FileId, Logs, Regrouping, SavedLog, Start};
use crate::source::{Budget, Inbox, Inboxes, Origin, Outlet, Phase, Settings, Sink};
use crate::state::records;

const DAY: Duration = Duration::from_secs(86_400);
/// Small, so that a few lines take several reads.
const CHUNK_BYTES: usize = 1024;

pub struct Daemon {
    settings: Arc<Settings>,
    running: Option<Running>,
    disk: Arc<Mutex<Disk>>,
}

struct Running {
    discovery: Discovery,
    registry: Arc<Registry>,
}

type Stream = (Logs, Measured);

#[derive(Default)]
struct Disk {
    streams: BTreeMap<Arc<str>, (records::Positions, records::Samples, Vec<u8>)>,
    last_save: Option<SystemTime>,
}

impl Disk {
    fn save(&mut self, name: &str, (logs, measured): &Stream) {
        self.streams
            .insert(name.into(), (logs.to_record(), logs.save_samples(), measured.0.clone()));
        self.last_save = Some(clock::advance(Duration::ZERO));
    }
}

#[derive(Default)]
struct Registry {
    inboxes: Mutex<BTreeMap<Arc<str>, Arc<Inbox>>>,
    streams: Mutex<BTreeMap<Arc<str>, Stream>>,
    disk: Arc<Mutex<Disk>>,
}

impl Registry {
    /// It has taken what was in its inbox.
    fn take_stream(&self, name: &str) -> Stream {
        let (inbox, mut stream) =
            (self.get_or_make(name), self.streams.lock().remove(name).unwrap_or_default());
        let mut mail = inbox.mail.lock();
        stream.0.update(take(&mut mail.assignments), &take(&mut mail.written));
        stream
    }

    fn save_and_keep(&self, name: &str, stream: Stream) {
        self.disk.lock().save(name, &stream);
        self.streams.lock().insert(name.into(), stream);
    }
}

impl Inboxes for Registry {
    fn get(&self, stream: &str) -> Option<Arc<Inbox>> {
        self.inboxes.lock().get(stream).cloned()
    }

    fn get_or_make(&self, stream: &str) -> Arc<Inbox> {
        let make = || Arc::new(Inbox::new(stream, Arc::<Quota>::default(), Box::new(drop)));
        Arc::clone(self.inboxes.lock().entry(stream.into()).or_insert_with(make))
    }

    fn all(&self) -> Vec<Arc<Inbox>> {
        self.inboxes.lock().values().cloned().collect()
    }

    fn has_room(&self) -> bool {
        true
    }

    fn regroup(&self, from: &str, to: &str, regrouping: &Regrouping) {
        let (mut logs, mut measured) = self.take_stream(from);
        let handed = logs.all_leave_by(regrouping).then(|| take(&mut measured.0));
        let moved = logs.take_out(regrouping);
        self.save_and_keep(from, (logs, measured));
        let (mut logs, mut measured) = self.take_stream(to);
        if moved.is_some_and(|moved| logs.put_in(moved, regrouping)) {
            measured.0.extend(handed.unwrap_or_default());
        }
        self.save_and_keep(to, (logs, measured));
    }
}

/// In the place of a sketch.
#[derive(Default)]
struct Measured(Vec<u8>);

impl Sink for Measured {
    fn seek(&mut self, _: &Origin, _: &[u8], _: u64) {}

    fn take(&mut self, _: &Origin, bytes: &[u8], phase: Phase) {
        if !matches!(phase, Phase::Predecessor(_)) {
            self.0.extend_from_slice(bytes);
        }
    }

    fn rotate(&mut self) {}

    fn set_pod(&mut self, _: Option<&Arc<str>>) {}
}

impl Daemon {
    pub fn new(watched: &Path) -> Self {
        let watch = vec![watched.to_owned()];
        let files = file::Settings { watch, from: Start::Beginning, ..Default::default() };
        let settings = Arc::new(Settings { files, ..Settings::default() });
        Self { settings, running: None, disk: Arc::default() }
    }

    /// Starts the daemon if it is down.
    fn running(&mut self) -> &mut Running {
        self.running.get_or_insert_with(|| {
            let registry =
                Arc::new(Registry { disk: Arc::clone(&self.disk), ..Registry::default() });
            let (disk, mut saved_logs) = (self.disk.lock(), Vec::<SavedLog>::new());
            for (name, (positions, samples, bytes)) in &disk.streams {
                let mut logs = Logs::from_record(positions.clone()).unwrap();
                logs.restore_samples(samples.clone()).unwrap();
                saved_logs.extend(logs.saved(&registry.get_or_make(name).name));
                registry.streams.lock().insert(Arc::clone(name), (logs, Measured(bytes.clone())));
            }
            let outlet = Outlet::new(registry.clone(), Arc::default());
            let mut discovery = Discovery::new(outlet, None, saved_logs, disk.last_save).unwrap();
            drop(disk);
            discovery.uses_inotify = false;
            discovery.scan(Some(Arc::clone(&self.settings)));
            Running { discovery, registry }
        })
    }

    pub fn hear_of_writes(&mut self, files: Vec<FileId>) {
        for inbox in self.running.iter().flat_map(|running| running.registry.all()) {
            inbox.mail.lock().written.extend(&files);
        }
    }

    pub fn scan(&mut self) {
        let discovery = &mut self.running().discovery;
        discovery.shared.requests.scan_everything();
        discovery.scan(None);
    }

    /// Gives each stream a turn, and saves those that ask for it. Returns whether there is more.
    pub fn turn(&mut self, chunks: usize) -> bool {
        let registry = &self.running().registry;
        let mut has_more = false;
        for inbox in registry.all() {
            let (mut logs, mut measured) = registry.take_stream(&inbox.name);
            let mut budget = Budget::new(chunks.saturating_mul(CHUNK_BYTES), DAY);
            has_more |= logs.read(&mut budget, &mut [0; CHUNK_BYTES], &mut measured);
            if logs.review(DAY, None) {
                registry.save_and_keep(&inbox.name, (logs, measured));
            } else {
                registry.streams.lock().insert(Arc::clone(&inbox.name), (logs, measured));
            }
        }
        has_more
    }

    pub fn idle(&mut self) {
        self.running().registry.streams.lock().values_mut().for_each(|(logs, _)| logs.age());
        self.turn(1);
    }

    pub fn save(&mut self) {
        for Running { registry, .. } in self.running.iter() {
            registry.streams.lock().iter().for_each(|(name, it)| self.disk.lock().save(name, it));
        }
    }

    pub fn crash(&mut self) {
        self.running = None;
    }

    /// A truncation takes one scan to notice and another to list its copy. Some decisions wait a while.
    pub fn catch_up(&mut self) {
        for _ in 0..3 {
            self.scan();
            self.running().registry.streams.lock().values_mut().for_each(|it| it.0.end_waits());
            while self.turn(usize::MAX) {}
            clock::advance(Duration::from_secs(6));
        }
        self.save();
    }

    /// Sorted, and without streams that have measured nothing.
    pub fn lines_by_stream(&mut self) -> Vec<Vec<String>> {
        let lines = |(_, measured): &(Logs, Measured)| {
            let mut lines: Vec<_> =
                String::from_utf8_lossy(&measured.0).lines().map(str::to_owned).collect();
            lines.sort();
            lines
        };
        let mut streams: Vec<_> =
            self.running().registry.streams.lock().values().map(lines).collect();
        streams.retain(|lines| !lines.is_empty());
        streams.sort();
        streams
    }
}
