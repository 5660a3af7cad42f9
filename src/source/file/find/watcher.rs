//! Turns inotify's events into what changed where. A timer finds whatever they miss.

use std::collections::{BTreeMap, HashMap};
use std::ffi::{OsStr, OsString};
use std::ops::Bound::{Included, Unbounded};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use notify::event::ModifyKind;
use notify::{Event, EventKind};
use parking_lot::RwLock;

use super::busy::Busy;
use super::scan::{Folder, Scan};
use super::watches::{Report, Watches};
use crate::sorting::CollectSorted;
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

/// By name, the files of one directory whose writes matter. One without a target is in no log yet.
type Files<T> = HashMap<OsString, Option<(T, FileId)>>;

struct Index<T> {
    /// By directory.
    files: HashMap<PathBuf, Arc<Files<T>>>,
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

    fn was_written(&self, directory: &Path, name: &OsStr, on_change: &impl Fn(Change<'_, T>)) {
        match self.files.get(directory).and_then(|files| files.get(name)) {
            Some(Some((target, file))) => on_change(Change::Written(target, *file)),
            Some(None) => self.name_changed(&directory.join(name), on_change),
            None => {}
        }
    }

    /// Returns the directory of a write.
    fn interpret<'a>(
        &self,
        event: &'a notify::Result<Event>,
        on_change: &impl Fn(Change<'_, T>),
    ) -> Option<&'a Path> {
        match event {
            Ok(Event { kind: EventKind::Modify(ModifyKind::Data(_)), paths, .. }) => {
                let (directory, name) = split(paths.first()?)?;
                self.was_written(directory, name, on_change);
                return Some(directory);
            }
            Ok(event) if !event.need_rescan() => {
                event.paths.iter().for_each(|path| self.name_changed(path, on_change));
            }
            _ => on_change(Change::EventsLost),
        }
        None
    }
}

fn split(path: &Path) -> Option<(&Path, &OsStr)> {
    path.parent().zip(path.file_name())
}

/// Watches each directory of the last scan, and names the `T` that a written file belongs to.
pub struct Watcher<T> {
    watches: Watches,
    index: Arc<RwLock<Index<T>>>,
}

impl<T: Clone + Send + Sync + 'static> Watcher<T> {
    pub fn new(on_change: impl Fn(Change<'_, T>) + Clone + Send + 'static) -> Self {
        let (files, folders, settings) = Default::default();
        let index = Arc::new(RwLock::new(Index { files, folders, settings }));
        let busy = Arc::new(Busy::default());
        let (seen, tell) = (Arc::clone(&index), on_change.clone());
        busy.start_polling(move |directory, poll| {
            // Not under the lock, which discovery would have to wait for.
            let files = seen.read().files.get(directory).cloned().unwrap_or_default();
            for name in files.keys().filter(|name| poll.has_changed(name)) {
                seen.read().was_written(directory, name, &tell);
            }
        });
        let (seen, counts) = (Arc::clone(&index), Arc::clone(&busy));
        let watches = Watches::new(busy, move |report| match report {
            Report::Event(event) => {
                let index = seen.read();
                if let Some(directory) = index.interpret(&event, &on_change) {
                    counts.count_write(
                        directory,
                        index.files.get(directory).map_or(0, |it| it.len()),
                    );
                }
            }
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
        let mut files = HashMap::<&Path, Files<T>>::new();
        for (directory, name) in scan.waited_on.iter().filter_map(|path| split(path)) {
            files.entry(directory).or_default().insert(name.to_owned(), None);
        }
        for (key, listing) in &scan.logs {
            let Some(target) = target(key) else { continue };
            for member in listing.members.iter().filter(|member| member.role != Role::Compressed) {
                let Some((directory, name)) = split(&member.real) else { continue };
                let file = (target.clone(), member.stat.id);
                files.entry(directory).or_default().insert(name.to_owned(), Some(file));
            }
        }
        let mut index = self.index.write();
        index.files.retain(|directory, _| !scan.scope.lists(directory));
        index.files.extend(files.into_iter().map(|(path, files)| (path.to_owned(), files.into())));
        (index.folders, index.settings) = (scan.folders.clone(), settings.clone());
        drop(index);
        self.watches.set(
            scan.folders.iter().map(|(path, folder)| (path.clone(), folder.id)).collect_sorted(),
        );
    }
}
