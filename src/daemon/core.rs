//! What the daemon's threads share: the streams by name, and what they all report to.

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, SystemTime};

use parking_lot::{Mutex, RwLock};
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

use super::Settings;
use super::discovery::Rescans;
use super::inbox::Inbox;
use super::job::Job;
use super::pool::{Pool, TaskId};
use super::skips::Skips;
use super::sources::OpenSources;
use crate::export::{Board, Notifier};
use crate::source::quota::Quota;
use crate::state::Store;

/// Descriptors for the runtime, for state, for scanning, and for files opened a turn at a time.
const OWN_DESCRIPTORS: usize = 32;
const HTTP_DESCRIPTORS: usize = 70;
/// How long a request for a sketch waits for a stream's turn to end.
const FETCH_PATIENCE: Duration = Duration::from_secs(10);

/// One stream. Anyone may add to its inbox; its job is locked for the length of a turn.
pub struct Slot {
    id: TaskId,
    pub name: Arc<str>,
    pub inbox: Mutex<Inbox>,
    pub job: Mutex<Job>,
}

pub struct Core {
    settings: RwLock<Arc<Settings>>,
    slots: Mutex<HashMap<Arc<str>, Arc<Slot>>>,
    next_id: AtomicU64,
    pub started: SystemTime,
    pub pool: Pool<Slot>,
    /// A stream needs one of these to be measured and exported.
    pub seats: Arc<Quota>,
    /// A file needs one of these to stay open between turns.
    pub descriptors: Arc<Quota>,
    pub store: Option<Arc<Store>>,
    pub board: Arc<Board>,
    pub notifier: Notifier,
    pub sources: RwLock<OpenSources>,
    pub skips: Skips,
    pub rescans: Rescans,
}

impl Core {
    pub fn new(settings: Arc<Settings>, board: Arc<Board>, store: Option<Arc<Store>>) -> Arc<Self> {
        let core = Self {
            settings: RwLock::new(Arc::clone(&settings)),
            slots: Mutex::default(),
            next_id: AtomicU64::new(0),
            started: SystemTime::now(),
            pool: Pool::default(),
            seats: Arc::default(),
            descriptors: Arc::default(),
            store,
            notifier: Notifier::start(&settings.export, Arc::clone(&board)),
            board,
            sources: RwLock::default(),
            skips: Skips::default(),
            rescans: Rescans::default(),
        };
        core.configure(settings);
        Arc::new(core)
    }

    pub fn settings(&self) -> Arc<Settings> {
        Arc::clone(&self.settings.read())
    }

    /// Each stream takes up the new settings at its next turn.
    pub fn configure(&self, settings: Arc<Settings>) {
        let limit = raise_descriptor_limit();
        let clients = HTTP_DESCRIPTORS + settings.inputs.descriptors();
        let spare = OWN_DESCRIPTORS + clients.min(limit / 2);
        self.descriptors.set_limit(limit.saturating_sub(spare));
        self.seats.set_limit(settings.max_streams);
        *self.settings.write() = settings;
        self.wake_all();
    }

    pub fn slot(&self, name: &str) -> Option<Arc<Slot>> {
        self.slots.lock().get(name).cloned()
    }

    /// In the order in which they were made.
    pub fn slots(&self) -> Vec<Arc<Slot>> {
        let mut slots: Vec<Arc<Slot>> = self.slots.lock().values().cloned().collect();
        slots.sort_unstable_by_key(|slot| slot.id);
        slots
    }

    pub fn slot_or_new(&self, name: &str) -> Arc<Slot> {
        let mut slots = self.slots.lock();
        if let Some(slot) = slots.get(name) {
            return Arc::clone(slot);
        }
        let id = self.next_id.fetch_add(1, Relaxed);
        let slot = Arc::new(Slot {
            id,
            name: name.into(),
            inbox: Mutex::default(),
            job: Mutex::default(),
        });
        slots.insert(Arc::clone(&slot.name), Arc::clone(&slot));
        self.pool.add(id, Arc::clone(&slot));
        slot
    }

    /// Adds to the inbox of the stream `name`, which is made if need be, and wakes it.
    pub fn post<T>(&self, name: &str, add: impl FnOnce(&mut Inbox) -> T) -> T {
        loop {
            let slot = self.slot_or_new(name);
            let mut inbox = slot.inbox.lock();
            if !inbox.is_retired {
                let outcome = add(&mut inbox);
                self.wake(&slot, inbox.is_urgent());
                return outcome;
            }
        }
    }

    /// `false` if the stream `name` has forgotten the log `key`, or never took it up. It does not
    /// wait for a turn to end.
    pub fn may_know(&self, name: &str, key: &Path) -> bool {
        let Some(slot) = self.slot(name) else { return false };
        let Some(job) = slot.job.try_lock() else { return true };
        job.logs().contains(key) || slot.inbox.lock().updates.contains_key(key)
    }

    pub fn wake(&self, slot: &Slot, is_urgent: bool) {
        self.pool.wake(slot.id, is_urgent);
    }

    pub fn wake_all(&self) {
        self.slots().iter().for_each(|slot| self.wake(slot, false));
    }

    /// Forgets a stream, unless something has just come for it.
    pub fn retire(&self, slot: &Slot) -> bool {
        let mut inbox = slot.inbox.lock();
        if inbox.is_empty() && !inbox.is_retired {
            inbox.is_retired = true;
            self.slots.lock().remove(&slot.name);
        }
        inbox.is_retired
    }

    /// The running sketch of the stream `name`, in the form that `merge` reads.
    pub fn saved_sketch(&self, name: &str) -> Option<Vec<u8>> {
        self.slot(name)?.job.try_lock_for(FETCH_PATIENCE)?.saved_sketch()
    }
}

/// The usual soft limit of 1,024 is only there for programs that still call `select`.
fn raise_descriptor_limit() -> usize {
    let Rlimit { maximum, .. } = getrlimit(Resource::Nofile);
    // If this fails, the limit in force is still read below.
    let _ = setrlimit(Resource::Nofile, Rlimit { current: maximum, maximum });
    let limit = getrlimit(Resource::Nofile).current;
    limit.and_then(|limit| limit.try_into().ok()).unwrap_or(usize::MAX)
}
