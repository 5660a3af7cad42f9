//! The streams by name, and the workers that run them.

use std::collections::HashMap;
use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use parking_lot::{Mutex, RwLock};
use tracing::warn;

use super::pool::{Pool, TaskId};
use crate::limits::Quota;
use crate::sorting::Sort;
use crate::source::file::{Regrouping, SavedLog};
use crate::source::{Budget, CHUNK_BYTES, Inbox, Inboxes};
use crate::stream::{Next, Outputs, Settings, Snapshot, Stream, StreamState};

/// How long a request for a sketch waits for a stream's turn to end.
const FETCH_TIMEOUT: Duration = Duration::from_secs(10);

/// Anyone may add to the inbox at any time. The stream is locked for the length of a turn.
struct Entry {
    id: TaskId,
    inbox: Arc<Inbox>,
    stream: Mutex<Stream>,
}

pub struct Registry {
    entries: Mutex<HashMap<Arc<str>, Arc<Entry>>>,
    settings: RwLock<Arc<Settings>>,
    pool: Arc<Pool<Entry>>,
    /// One for each stream that is admitted.
    pub permits: Arc<Quota>,
    outputs: Outputs,
}

impl Inboxes for Registry {
    fn get(&self, name: &str) -> Option<Arc<Inbox>> {
        Some(Arc::clone(&self.entry(name)?.inbox))
    }

    fn get_or_make(&self, name: &str) -> Arc<Inbox> {
        Arc::clone(&self.entry_or_new(name).inbox)
    }

    fn all(&self) -> Vec<Arc<Inbox>> {
        self.entries().iter().map(|entry| Arc::clone(&entry.inbox)).collect()
    }

    fn has_room(&self) -> bool {
        self.permits.free() > 0
    }

    /// Only discovery calls it, and nobody else locks two streams.
    fn regroup(&self, from: &str, to: &str, regrouping: &Regrouping) {
        let Some(old) = self.entry(from) else { return };
        let mut giver = old.stream.lock();
        if from == to {
            return giver.regroup_within(regrouping);
        }
        loop {
            let new = self.entry_or_new(to);
            let mut taker = new.stream.lock();
            if !new.inbox.mail.lock().is_retired {
                giver.hand_over(&mut taker, regrouping, &self.settings());
                return self.pool.wake(old.id, false);
            }
        }
    }
}

impl Registry {
    pub fn new(outputs: Outputs) -> Self {
        let (entries, settings, pool, permits) = Default::default();
        Self { entries, settings, pool, permits, outputs }
    }

    /// Each stream takes up the new settings at its next turn.
    pub fn configure(&self, settings: &Settings, max_streams: usize) {
        self.permits.set_limit(max_streams);
        *self.settings.write() = Arc::new(settings.clone());
        self.entries().iter().for_each(|entry| self.pool.wake(entry.id, false));
    }

    fn settings(&self) -> Arc<Settings> {
        Arc::clone(&self.settings.read())
    }

    fn entry(&self, name: &str) -> Option<Arc<Entry>> {
        self.entries.lock().get(name).cloned()
    }

    /// In the order in which they were made.
    fn entries(&self) -> Vec<Arc<Entry>> {
        let mut entries: Vec<Arc<Entry>> = self.entries.lock().values().cloned().collect();
        entries.order_by_key(|entry| entry.id);
        entries
    }

    fn entry_or_new(&self, name: &str) -> Arc<Entry> {
        let mut entries = self.entries.lock();
        if let Some(entry) = entries.get(name).filter(|entry| !entry.inbox.mail.lock().is_retired) {
            return Arc::clone(entry);
        }
        let entry = self.pool.add(|id| {
            let pool = Arc::clone(&self.pool);
            let wake = Box::new(move |is_urgent| pool.wake(id, is_urgent));
            let inbox = Arc::new(Inbox::new(name, Arc::clone(&self.permits), wake));
            Entry {
                id,
                stream: Mutex::new(Stream::new(Arc::clone(&inbox), self.outputs.clone())),
                inbox,
            }
        });
        entries.insert(Arc::clone(&entry.inbox.name), Arc::clone(&entry));
        entry
    }

    /// Loads every saved stream, and returns the logs that they were reading.
    pub fn restore(&self) -> Result<Vec<SavedLog>> {
        let mut logs = Vec::new();
        let Some(store) = &self.outputs.store else { return Ok(logs) };
        for saved in StreamState::load_all(store, self.settings().sketch)? {
            let entry = self.entry_or_new(&saved.name);
            logs.extend(saved.value.logs.saved(&entry.inbox.name));
            entry.stream.lock().restore(saved);
        }
        Ok(logs)
    }

    /// Has each stream find its place in its files and publish itself, without reading.
    pub fn prepare(&self) {
        for entry in self.entries() {
            self.turn(&entry, None, &mut []);
            self.pool.wake(entry.id, false);
        }
    }

    pub fn start_workers(self: &Arc<Self>, count: usize) -> Result<()> {
        for number in 0..count {
            let (registry, heartbeat) = (Arc::clone(self), self.outputs.health.new_heartbeat());
            let work = move || {
                let mut buffer = vec![0; CHUNK_BYTES];
                registry.pool.serve(|entry, budget| {
                    heartbeat.during(|| registry.turn(entry, Some(budget), &mut buffer))
                });
            };
            let thread = thread::Builder::new().name(format!("worker-{number}"));
            thread.spawn(work).context("cannot start a worker")?;
        }
        Ok(())
    }

    fn turn(&self, entry: &Entry, budget: Option<Budget>, buffer: &mut [u8]) -> Next {
        let next = entry.stream.lock().turn(&self.settings(), budget, buffer);
        if matches!(next, Next::Never) {
            let mut entries = self.entries.lock();
            // A new stream may have taken the name already.
            if entries.get(&entry.inbox.name).is_some_and(|named| named.id == entry.id) {
                entries.remove(&entry.inbox.name);
            }
        }
        next
    }

    /// At the limit on streams, evicts those whose logs have been gone longest, for logs that wait.
    /// The room that one call frees is taken at the next.
    pub fn make_room(&self) {
        let (mut waiting, mut gone) = (Vec::new(), Vec::new());
        for entry in self.entries() {
            // A stream in the middle of a turn can wait for the next call.
            let Some(stream) = entry.stream.try_lock() else { continue };
            waiting.extend(stream.waits_for_room().then_some(entry.id));
            gone.extend(stream.gone_since().map(|since| (since, Arc::clone(&entry))));
        }
        let free = self.permits.free();
        waiting.iter().take(free).for_each(|&id| self.pool.wake(id, false));
        gone.order_by_key(|&(since, _)| since);
        for (_, entry) in gone.into_iter().take(waiting.len().saturating_sub(free)) {
            entry.stream.try_lock().into_iter().for_each(|mut stream| stream.evict());
            self.pool.wake(entry.id, false);
        }
    }

    pub fn sketch_bytes(&self, name: &str) -> Option<Vec<u8>> {
        self.entry(name)?.stream.try_lock_for(FETCH_TIMEOUT)?.sketch_bytes()
    }

    /// `None` during the stream's turn.
    pub fn snapshot(&self, name: &str) -> Option<Snapshot> {
        self.entry(name)?.stream.try_lock()?.snapshot()
    }

    /// Stops the workers, and has each stream finish and save on this thread.
    pub fn stop(&self, deadline: Instant) {
        self.pool.stop();
        let mut buffer = vec![0; CHUNK_BYTES];
        for entry in self.entries() {
            match entry.stream.try_lock_until(deadline) {
                Some(mut stream) => stream.stop(&self.settings(), deadline, &mut buffer),
                None => warn!("not saving {}, which is stuck", entry.inbox.name),
            }
        }
        self.outputs.store.iter().for_each(|store| store.close());
    }
}
