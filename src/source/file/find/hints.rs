//! inotify, taken as hints of where to look. A timer finds whatever they miss.

use std::collections::{BTreeMap, HashMap};
use std::ops::Bound::{Included, Unbounded};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use notify::event::ModifyKind;
use notify::{Event, EventKind};
use parking_lot::RwLock;

use super::watches::{Report, Watches};
use super::{Folder, Scan};
use crate::source::file::Settings;
use crate::source::file::listing::{FileId, Role};

pub enum Hint<'a, T> {
    /// A file was written to, and it belongs to this target.
    Written(&'a T, FileId),
    /// Names in this directory may have changed.
    Changed(&'a Path),
    /// Events were lost.
    Lost,
    /// A limit of the kernel leaves one more directory without a watch.
    Refused,
}

struct Index<T> {
    files: HashMap<PathBuf, (T, FileId)>,
    folders: BTreeMap<PathBuf, Folder>,
    settings: Settings,
}

impl<T> Index<T> {
    fn name_changed(&self, path: &Path, tell: &impl Fn(Hint<'_, T>)) {
        let parent = path.parent().unwrap_or(path);
        let is_of_interest = |(folder, name): (&Folder, _)| folder.interest.holds(name);
        if self.folders.contains_key(path) {
            tell(Hint::Changed(parent));
            // A directory that is moved takes those below it along, and they report nothing.
            let after = self.folders.range::<Path, _>((Included(path), Unbounded));
            for (below, _) in after.take_while(|(below, _)| below.starts_with(path)) {
                tell(Hint::Changed(below));
            }
        } else if self.folders.get(parent).zip(path.file_name()).is_some_and(is_of_interest)
            && !self.settings.excludes(path)
        {
            tell(Hint::Changed(parent));
        }
    }

    fn interpret(&self, event: &notify::Result<Event>, tell: &impl Fn(Hint<'_, T>)) {
        match event {
            Ok(Event { kind: EventKind::Modify(ModifyKind::Data(_)), paths, .. }) => {
                for (target, file) in paths.iter().filter_map(|path| self.files.get(path)) {
                    tell(Hint::Written(target, *file));
                }
            }
            Ok(event) if !event.need_rescan() => {
                event.paths.iter().for_each(|path| self.name_changed(path, tell));
            }
            _ => tell(Hint::Lost),
        }
    }
}

/// Watches each directory of the last scan, and names the `T` that a written file belongs to.
pub struct Hints<T> {
    watches: Watches,
    index: Arc<RwLock<Index<T>>>,
}

impl<T: Clone + Send + Sync + 'static> Hints<T> {
    pub fn new(tell: impl Fn(Hint<'_, T>) + Clone + Send + 'static) -> Self {
        let (files, folders, settings) = Default::default();
        let index = Arc::new(RwLock::new(Index { files, folders, settings }));
        let shared = Arc::clone(&index);
        let watches = Watches::new(move |report| match report {
            Report::Event(event) => shared.read().interpret(&event, &tell),
            // It may have changed between its listing and its watch.
            Report::Added(directory) => tell(Hint::Changed(directory)),
            Report::Refused => tell(Hint::Refused),
        });
        Self { watches, index }
    }

    /// Whether some changes can only be found by scanning.
    pub fn is_blind(&self) -> bool {
        self.watches.is_blind()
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
        (index.folders, index.settings) = (scan.folders.clone(), settings.clone());
        drop(index);
        self.watches
            .set(scan.folders.iter().map(|(path, folder)| (path.clone(), folder.id)).collect());
    }
}
