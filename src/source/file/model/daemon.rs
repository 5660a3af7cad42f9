//! The real discovery and logs, with the test in the place of threads, inotify and the disk.

use std::collections::BTreeMap;
use std::mem::take;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;

use crate::limits::Quota;
use crate::source::file::discovery::Discovery;
use crate::source::file::{self, FileId, Logs, SavedLog, Start};
use crate::source::{Budget, Inbox, Inboxes, Origin, Outlet, Phase, Settings, Sink};
use crate::state::records;

const DAY: Duration = Duration::from_secs(86_400);
/// Small, so that a few lines take several reads.
const CHUNK_BYTES: usize = 1024;

pub struct Daemon {
    settings: Arc<Settings>,
    running: Option<Running>,
    saved: BTreeMap<Arc<str>, (records::Positions, Vec<u8>)>,
}

struct Running {
    discovery: Discovery,
    inboxes: Arc<Registry>,
    streams: BTreeMap<Arc<str>, (Logs, Measured)>,
}

#[derive(Default)]
struct Registry(Mutex<BTreeMap<Arc<str>, Arc<Inbox>>>);

impl Inboxes for Registry {
    fn get(&self, stream: &str) -> Option<Arc<Inbox>> {
        self.0.lock().get(stream).cloned()
    }

    fn get_or_make(&self, stream: &str) -> Arc<Inbox> {
        let make = || Arc::new(Inbox::new(stream, Arc::<Quota>::default(), Box::new(drop)));
        Arc::clone(self.0.lock().entry(stream.into()).or_insert_with(make))
    }

    fn all(&self) -> Vec<Arc<Inbox>> {
        self.0.lock().values().cloned().collect()
    }

    fn has_room(&self) -> bool {
        true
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
}

impl Daemon {
    pub fn new(watched: &Path) -> Self {
        let watch = vec![watched.to_owned()];
        let files = file::Settings { watch, from: Start::Beginning, ..Default::default() };
        let settings = Arc::new(Settings { files, ..Settings::default() });
        Self { settings, running: None, saved: BTreeMap::new() }
    }

    /// Starts the daemon if it is down.
    fn running(&mut self) -> &mut Running {
        self.running.get_or_insert_with(|| {
            let (inboxes, mut streams) = (Arc::<Registry>::default(), BTreeMap::new());
            let mut saved_logs: Vec<SavedLog> = Vec::new();
            for (name, (positions, bytes)) in &self.saved {
                let logs = Logs::from_record(positions.clone()).unwrap();
                saved_logs.extend(logs.saved(&inboxes.get_or_make(name).name));
                streams.insert(Arc::clone(name), (logs, Measured(bytes.clone())));
            }
            let outlet = Outlet::new(inboxes.clone(), Arc::default());
            let mut discovery = Discovery::new(outlet, None, saved_logs).unwrap();
            discovery.uses_inotify = false;
            discovery.scan(Some(Arc::clone(&self.settings)));
            Running { discovery, inboxes, streams }
        })
    }

    pub fn hear_of_writes(&mut self, files: Vec<FileId>) {
        for inbox in self.running.iter().flat_map(|running| running.inboxes.all()) {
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
        self.running();
        let Running { inboxes, streams, .. } = self.running.as_mut().unwrap();
        let mut has_more = false;
        for inbox in inboxes.all() {
            let (logs, measured) = streams.entry(Arc::clone(&inbox.name)).or_default();
            let mut mail = inbox.mail.lock();
            logs.update(take(&mut mail.assignments), &take(&mut mail.written));
            drop(mail);
            let mut budget = Budget::new(chunks.saturating_mul(CHUNK_BYTES), DAY);
            has_more |= logs.read(&mut budget, &mut [0; CHUNK_BYTES], measured);
            if logs.review(DAY, None) {
                self.saved.insert(Arc::clone(&inbox.name), (logs.to_record(), measured.0.clone()));
            }
        }
        has_more
    }

    pub fn idle(&mut self) {
        self.running().streams.values_mut().for_each(|(logs, _)| logs.age());
        self.turn(1);
    }

    pub fn save(&mut self) {
        for (name, (logs, measured)) in self.running.iter().flat_map(|it| &it.streams) {
            self.saved.insert(Arc::clone(name), (logs.to_record(), measured.0.clone()));
        }
    }

    pub fn crash(&mut self) {
        self.running = None;
    }

    /// A truncation takes one scan to notice and another to list its copy.
    pub fn catch_up(&mut self) {
        for _ in 0..3 {
            self.scan();
            while self.turn(usize::MAX) {}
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
        let streams = self.running().streams.values().map(lines);
        let mut streams: Vec<_> = streams.filter(|lines| !lines.is_empty()).collect();
        streams.sort();
        streams
    }
}
