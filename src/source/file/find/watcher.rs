//! Turns inotify's events into what changed where. A timer finds whatever they miss.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::ops::Bound::{Included, Unbounded};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use notify::event::ModifyKind;
use notify::{Event, EventKind};
use parking_lot::RwLock;

use super::scan::{Folder, Scan};
use super::watches::{Report, Watches};
use crate::source::file::Settings;
use crate::source::file::listing::{FileId, Role};

pub enum Change<'a, T> {
    /// A file was written to, and it belongs to this target.
    Written(&'a T, FileId),
    /// Names in this directory may have changed.
    Names(&'a Path),
    EventsLost,
    /// A limit of the kernel leaves one more directory without a watch.
    WatchRefused,
}

struct Index<T> {
    files: HashMap<PathBuf, (T, FileId)>,
    waited_on: HashSet<PathBuf>,
    folders: BTreeMap<PathBuf, Folder>,
    settings: Settings,
}

impl<T> Index<T> {
    fn name_changed(&self, path: &Path, on_change: &impl Fn(Change<'_, T>)) {
        let parent = path.parent().unwrap_or(path);
        let is_of_interest = |(folder, name): (&Folder, _)| folder.interest.holds(name);
        if self.folders.contains_key(path) {
            on_change(Change::Names(parent));
            // A directory that is moved takes those below it along, and they report nothing.
            let after = self.folders.range::<Path, _>((Included(path), Unbounded));
            for (below, _) in after.take_while(|(below, _)| below.starts_with(path)) {
                on_change(Change::Names(below));
            }
        } else if self.folders.get(parent).zip(path.file_name()).is_some_and(is_of_interest)
            && !self.settings.excludes(path)
        {
            on_change(Change::Names(parent));
        }
    }

    fn interpret(&self, event: &notify::Result<Event>, on_change: &impl Fn(Change<'_, T>)) {
        match event {
            Ok(Event { kind: EventKind::Modify(ModifyKind::Data(_)), paths, .. }) => {
                for (target, file) in paths.iter().filter_map(|path| self.files.get(path)) {
                    on_change(Change::Written(target, *file));
                }
                let waited_on = paths.iter().filter(|path| self.waited_on.contains(*path));
                waited_on.for_each(|path| self.name_changed(path, on_change));
            }
            Ok(event) if !event.need_rescan() => {
                event.paths.iter().for_each(|path| self.name_changed(path, on_change));
            }
            _ => on_change(Change::EventsLost),
        }
    }
}

/// Watches each directory of the last scan, and names the `T` that a written file belongs to.
pub struct Watcher<T> {
    watches: Watches,
    index: Arc<RwLock<Index<T>>>,
}

impl<T: Clone + Send + Sync + 'static> Watcher<T> {
    pub fn new(on_change: impl Fn(Change<'_, T>) + Clone + Send + 'static) -> Self {
        let (files, waited_on, folders, settings) = Default::default();
        let index = Arc::new(RwLock::new(Index { files, waited_on, folders, settings }));
        let shared = Arc::clone(&index);
        let watches = Watches::new(move |report| match report {
            Report::Event(event) => shared.read().interpret(&event, &on_change),
            // It may have changed between its listing and its watch.
            Report::Added(directory) => on_change(Change::Names(directory)),
            Report::Refused => on_change(Change::WatchRefused),
        });
        Self { watches, index }
    }

    /// `false` if some changes can only be found by scanning.
    pub fn sees_everything(&self) -> bool {
        self.watches.are_complete()
    }

    pub fn follow(&self, scan: &Scan, settings: &Settings, target: impl Fn(&Path) -> Option<T>) {
        let mut files = HashMap::with_capacity(scan.logs.len());
        for (key, listing) in &scan.logs {
            let Some(target) = target(key) else { continue };
            for member in listing.members.iter().filter(|member| member.role != Role::Compressed) {
                files.insert(member.real.clone(), (target.clone(), member.stat.id));
            }
        }
        let mut index = self.index.write();
        index.files.retain(|path, _| !scan.scope.holds(path));
        index.files.extend(files);
        index.waited_on.retain(|path| !scan.scope.holds(path));
        index.waited_on.extend(scan.waited_on.iter().cloned());
        (index.folders, index.settings) = (scan.folders.clone(), settings.clone());
        drop(index);
        self.watches
            .set(scan.folders.iter().map(|(path, folder)| (path.clone(), folder.id)).collect());
    }
}
