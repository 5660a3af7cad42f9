//! Keeps a kernel watch on each directory that is asked for, from a thread of its own.
//!
//! notify adds and removes watches on the thread that reads events, and only when no event is
//! queued. Under a flood of writes that can take any time, so nobody else waits for it.

use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{SyncSender, sync_channel};
use std::thread;
use std::time::{Duration, Instant};

use notify::{Config, ErrorKind, Event, EventKindMask, RecommendedWatcher, RecursiveMode, Watcher};
use parking_lot::Mutex;
use tracing::{debug, warn};

use super::busy::Busy;
use crate::health::WarnOnce;
use crate::source::file::listing::FileId;
use crate::text::path_label;

/// A log written a line at a time would wake us for each. After handling events for a while we
/// pause, and the kernel folds repeated events into one meanwhile. Nobody waits for that thread.
const WORK: Duration = Duration::from_millis(2);
const PAUSE: Duration = Duration::from_millis(20);

/// File systems that other machines write to, unseen by inotify: NFS, SMB (three kinds), Ceph, 9P
/// and FUSE.
const REMOTE: [u32; 7] =
    [0x6969, 0x517b, 0xff53_4d42, 0xfe53_4d42, 0x00c3_6400, 0x0102_1997, 0x6573_5546];

pub enum Report<'a> {
    Event(notify::Result<Event>),
    /// The directory is watched from now on.
    Added(&'a Path),
    /// A limit of the kernel leaves one more directory without a watch.
    Refused,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Status {
    Watched,
    /// Watched for changes of names, and polled for writes.
    Polled,
    Remote,
    OverLimit,
    Failed,
}

#[derive(Default)]
struct Shared {
    wanted: Mutex<Arc<BTreeMap<PathBuf, FileId>>>,
    known: Mutex<HashMap<PathBuf, (FileId, Status)>>,
    /// A call to notify is waiting for the queue to empty, so events are read without a pause.
    is_waiting: AtomicBool,
    is_dropped: AtomicBool,
}

pub struct Watches {
    shared: Arc<Shared>,
    wake: SyncSender<()>,
}

impl Watches {
    pub fn new(busy: Arc<Busy>, report: impl Fn(Report<'_>) + Clone + Send + 'static) -> Self {
        let shared = Arc::new(Shared::default());
        let (wake, woken) = sync_channel(1);
        busy.on_change.get_or_init(|| wake.clone());
        // Without opens and closes, or our own reading would fill the queue.
        let watcher = start_watcher(EventKindMask::CORE, Arc::clone(&shared), report.clone());
        let watcher = watcher.inspect_err(|error| {
            let advice = "raise the sysctl fs.inotify.max_user_instances";
            warn!("polling files, as inotify failed: {error}; {advice}");
        });
        let mut watch_thread = WatchThread {
            watchers: [watcher.ok(), None],
            shared: Arc::clone(&shared),
            busy,
            over_limit: WarnOnce::new(),
        };
        let run = move || {
            let mut wait = None;
            while !watch_thread.shared.is_dropped.load(Relaxed) {
                // Whether it is woken or the time has come, there may be something to do.
                let _ = woken.recv_timeout(wait.unwrap_or(Duration::MAX));
                watch_thread.update(&report);
                wait = watch_thread.move_busy(&report);
            }
        };
        if let Err(error) = thread::Builder::new().name("watches".to_owned()).spawn(run) {
            warn!("polling files, as a thread cannot be started: {error}");
        }
        Self { shared, wake }
    }

    /// Asks for watches on just these directories, and returns at once.
    pub fn set(&self, wanted: BTreeMap<PathBuf, FileId>) {
        *self.shared.wanted.lock() = Arc::new(wanted);
        // If the channel is full, the thread will look again anyway.
        let _ = self.wake.try_send(());
    }

    /// `false` while changes in some directory go unreported, if only until its watch is added.
    pub fn are_complete(&self) -> bool {
        let wanted = Arc::clone(&self.shared.wanted.lock());
        let known = self.shared.known.lock();
        wanted.iter().all(|(path, id)| {
            matches!(known.get(path), Some((known, Status::Watched | Status::Polled)) if known == id)
        })
    }
}

impl Drop for Watches {
    fn drop(&mut self) {
        self.shared.is_dropped.store(true, Relaxed);
        let _ = self.wake.try_send(());
    }
}

fn start_watcher(
    kinds: EventKindMask,
    shared: Arc<Shared>,
    report: impl Fn(Report<'_>) + Send + 'static,
) -> notify::Result<RecommendedWatcher> {
    let mut working_since = Instant::now();
    let handler = move |event| {
        report(Report::Event(event));
        if working_since.elapsed() > WORK && !shared.is_waiting.load(Relaxed) {
            thread::sleep(PAUSE);
            working_since = Instant::now();
        }
    };
    RecommendedWatcher::new(handler, Config::default().with_event_kinds(kinds))
}

/// The thread's side. It holds no lock while it calls notify.
struct WatchThread {
    /// One for all events, and one for the directories that are polled, which is made when needed.
    watchers: [Option<RecommendedWatcher>; 2],
    shared: Arc<Shared>,
    busy: Arc<Busy>,
    over_limit: WarnOnce,
}

impl WatchThread {
    fn update(&mut self, report: &impl Fn(Report<'_>)) {
        let wanted = Arc::clone(&self.shared.wanted.lock());
        let is_unwanted = |path: &PathBuf, (id, _): &mut _| wanted.get(path) != Some(id);
        let unwanted: Vec<_> = self.shared.known.lock().extract_if(is_unwanted).collect();
        for (path, (_, status)) in unwanted {
            self.unwatch(&path, status);
        }
        let mut is_full = false;
        for (path, &id) in wanted.iter() {
            let before = self.shared.known.lock().get(path).map(|&(_, status)| status);
            if matches!(before, Some(Status::Watched | Status::Polled | Status::Remote)) {
                continue;
            }
            let status = if is_full { Status::OverLimit } else { self.watch(path) };
            is_full = status == Status::OverLimit;
            self.shared.known.lock().insert(path.clone(), (id, status));
            match status {
                Status::Watched | Status::Polled | Status::Remote => report(Report::Added(path)),
                Status::OverLimit if before.is_none() => report(Report::Refused),
                Status::OverLimit | Status::Failed => {}
            }
        }
    }

    /// Has the busy directories polled, and no others. Returns how soon to do it again.
    fn move_busy(
        &mut self,
        report: &(impl Fn(Report<'_>) + Clone + Send + 'static),
    ) -> Option<Duration> {
        let (busy, wait) = self.busy.directories();
        if !busy.is_empty() && self.watchers[1].is_none() {
            let kinds = EventKindMask::CORE - EventKindMask::MODIFY_DATA;
            self.watchers[1] = start_watcher(kinds, Arc::clone(&self.shared), report.clone()).ok();
        }
        let to_move = |(path, &(id, from)): (&PathBuf, &(FileId, Status))| match from {
            Status::Watched if busy.contains(path) => {
                Some((path.clone(), id, from, Status::Polled))
            }
            Status::Polled if !busy.contains(path) => {
                Some((path.clone(), id, from, Status::Watched))
            }
            _ => None,
        };
        let moves: Vec<_> = self.shared.known.lock().iter().filter_map(to_move).collect();
        for (path, id, from, to) in moves {
            // The new watch comes first, so that no change of names is missed. Without it, the old stays.
            if let Some(Ok(())) = self.call(to, |it| it.watch(&path, RecursiveMode::NonRecursive)) {
                debug!(
                    is_polled = to == Status::Polled,
                    "moved the watch of {}",
                    path_label(&path)
                );
                self.busy.set_polled(&path, true);
                self.shared.known.lock().insert(path.clone(), (id, to));
                self.unwatch(&path, from);
                report(Report::Added(&path));
            }
        }
        wait
    }

    fn unwatch(&mut self, path: &Path, status: Status) {
        // The watch is already gone if its directory is.
        let _ = self.call(status, |watcher| watcher.unwatch(path));
        if status == Status::Polled {
            self.busy.set_polled(path, false);
        }
    }

    fn watch(&mut self, path: &Path) -> Status {
        match self.call(Status::Watched, |watcher| watcher.watch(path, RecursiveMode::NonRecursive))
        {
            Some(Ok(())) if is_remote(path) => Status::Remote,
            Some(Ok(())) => Status::Watched,
            Some(Err(error)) if matches!(error.kind, ErrorKind::MaxFilesWatch) => {
                let (path, advice) =
                    (path_label(path), "raise the sysctl fs.inotify.max_user_watches");
                self.over_limit
                    .warn(format_args!("polling {path} and any further directories; {advice}"));
                Status::OverLimit
            }
            Some(Err(_)) => Status::Failed,
            None => Status::OverLimit,
        }
    }

    /// Calls the watcher for directories of this `status`.
    fn call<T>(
        &mut self,
        status: Status,
        call: impl FnOnce(&mut RecommendedWatcher) -> T,
    ) -> Option<T> {
        self.shared.is_waiting.store(true, Relaxed);
        let outcome = self.watchers[usize::from(status == Status::Polled)].as_mut().map(call);
        self.shared.is_waiting.store(false, Relaxed);
        outcome
    }
}

fn is_remote(path: &Path) -> bool {
    // The field's width and sign vary between platforms; the numbers have 32 bits.
    rustix::fs::statfs(path).is_ok_and(|info| REMOTE.contains(&(info.f_type as u32)))
}
