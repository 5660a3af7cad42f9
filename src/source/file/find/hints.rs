//! inotify, taken as hints of where to look. A timer finds whatever they miss.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use notify::event::ModifyKind;
use notify::{
    Config, ErrorKind, Event, EventKind, EventKindMask, RecommendedWatcher, RecursiveMode, Watcher,
};
use parking_lot::RwLock;
use tracing::warn;

use super::{Folder, Scan};
use crate::source::file::Settings;
use crate::source::file::listing::{FileId, Role};
use crate::text::path_label;

/// A log written a line at a time would wake us for each. After handling events for a while we
/// pause, and the kernel folds repeated events into one meanwhile.
const WORK: Duration = Duration::from_millis(2);
const PAUSE: Duration = Duration::from_millis(20);

/// File systems that other machines write to, unseen by inotify: NFS, SMB (three kinds), Ceph, 9P
/// and FUSE.
const REMOTE: [u32; 7] =
    [0x6969, 0x517b, 0xff53_4d42, 0xfe53_4d42, 0x00c3_6400, 0x0102_1997, 0x6573_5546];

pub enum Hint<'a, T> {
    /// A file was written to, and it belongs to this target.
    Written(&'a T, FileId),
    /// Names changed, or events were lost.
    Rescan,
}

struct Index<T> {
    files: HashMap<PathBuf, (T, FileId)>,
    folders: HashMap<PathBuf, Folder>,
    settings: Settings,
}

impl<T> Index<T> {
    fn matters(&self, path: &Path) -> bool {
        let is_of_interest = |(parent, name)| {
            self.folders.get(parent).is_some_and(|folder: &Folder| folder.interest.holds(name))
        };
        self.folders.contains_key(path)
            || (path.parent().zip(path.file_name()).is_some_and(is_of_interest)
                && !self.settings.excludes(path))
    }

    fn interpret(&self, event: &notify::Result<Event>, tell: &impl Fn(Hint<'_, T>)) {
        match event {
            Ok(Event { kind: EventKind::Modify(ModifyKind::Data(_)), paths, .. }) => {
                for (target, file) in paths.iter().filter_map(|path| self.files.get(path)) {
                    tell(Hint::Written(target, *file));
                }
            }
            Ok(event)
                if !event.need_rescan() && !event.paths.iter().any(|path| self.matters(path)) => {}
            _ => tell(Hint::Rescan),
        }
    }
}

struct Watch {
    id: FileId,
    /// Changes there go unreported.
    is_blind: bool,
    /// The kernel refused the watch, and may yet grant it.
    is_refused: bool,
}

/// Watches each directory of the last scan, and names the `T` that a written file belongs to.
pub struct Hints<T> {
    watcher: Option<RecommendedWatcher>,
    watches: HashMap<PathBuf, Watch>,
    index: Arc<RwLock<Index<T>>>,
    has_warned: bool,
}

/// What [`Hints::follow`] did.
#[derive(Default)]
pub struct Change {
    /// A directory may have changed between its listing and its new watch.
    pub added: bool,
    /// Directories newly refused a watch by a limit of the kernel.
    pub refused: u64,
}

impl<T: Clone + Send + Sync + 'static> Hints<T> {
    pub fn new(tell: impl Fn(Hint<'_, T>) + Send + 'static) -> Self {
        let (files, folders, settings) = Default::default();
        let index = Arc::new(RwLock::new(Index { files, folders, settings }));
        let shared = Arc::clone(&index);
        let mut working_since = Instant::now();
        let handler = move |event: notify::Result<Event>| {
            shared.read().interpret(&event, &tell);
            if working_since.elapsed() > WORK {
                std::thread::sleep(PAUSE);
                working_since = Instant::now();
            }
        };
        // Without opens and closes, or our own reading would fill the queue.
        let watcher = RecommendedWatcher::new(handler, Config::default().with_event_kinds(EventKindMask::CORE))
            .inspect_err(|error| warn!("polling files, as inotify failed: {error}; raise the sysctl fs.inotify.max_user_instances"));
        Self { watcher: watcher.ok(), watches: HashMap::new(), index, has_warned: false }
    }

    /// Whether some changes can only be found by scanning.
    pub fn is_blind(&self) -> bool {
        self.watches.values().any(|watch| watch.is_blind)
    }

    pub fn follow(
        &mut self,
        scan: &Scan,
        settings: &Settings,
        target: impl Fn(&Path) -> Option<T>,
    ) -> Change {
        let mut files = HashMap::with_capacity(scan.logs.len());
        for (key, listing) in &scan.logs {
            let Some(target) = target(key) else { continue };
            for member in listing.members.iter().filter(|member| member.role != Role::Compressed) {
                files.insert(member.real.clone(), (target.clone(), member.stat.id));
            }
        }
        *self.index.write() =
            Index { files, folders: scan.folders.clone(), settings: settings.clone() };

        self.watches.retain(|path, watch| {
            let is_current = scan.folders.get(path).is_some_and(|folder| folder.id == watch.id);
            if let Some(watcher) = self.watcher.as_mut().filter(|_| !is_current) {
                // The watch is already gone if its directory is.
                let _ = watcher.unwatch(path);
            }
            is_current
        });
        let mut change = Change::default();
        let mut is_full = false;
        for (path, folder) in &scan.folders {
            let known = self.watches.get(path);
            if known.is_some_and(|watch| !watch.is_refused) {
                continue;
            }
            let is_new = known.is_none();
            let outcome = if is_full { Err(true) } else { self.watch(path) };
            is_full = outcome == Err(true);
            change.added |= outcome.is_ok();
            change.refused += u64::from(is_full && is_new);
            let is_blind = outcome.is_err() || is_remote(path);
            self.watches.insert(
                path.clone(),
                Watch { id: folder.id, is_blind, is_refused: outcome.is_err() },
            );
        }
        change
    }

    /// The error says whether a limit of the kernel is to blame.
    fn watch(&mut self, path: &Path) -> Result<(), bool> {
        let Err(error) =
            self.watcher.as_mut().ok_or(true)?.watch(path, RecursiveMode::NonRecursive)
        else {
            return Ok(());
        };
        let is_limit = matches!(error.kind, ErrorKind::MaxFilesWatch);
        if is_limit && !std::mem::replace(&mut self.has_warned, true) {
            warn!(
                "polling {} and any further directories; raise the sysctl fs.inotify.max_user_watches",
                path_label(path)
            );
        }
        Err(is_limit)
    }
}

fn is_remote(path: &Path) -> bool {
    // The field's width and sign vary between platforms; the numbers have 32 bits.
    rustix::fs::statfs(path).is_ok_and(|info| REMOTE.contains(&(info.f_type as u32)))
}
