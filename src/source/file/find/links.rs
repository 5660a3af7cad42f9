//! Looks behind links: writes and rotations happen in the target's directory, not in the link's.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

use super::directory::{self, Interest};
use super::group::sort;
use super::names::{bases, family};
use super::scan::{Folder, Scan};
use crate::source::file::Settings;
use crate::source::file::listing::{FileId, Member, Role, Stat};
use crate::source::file::open::Location;

/// Entries that are looked at beside the targets in one directory.
const MAX_SIBLINGS: usize = 100_000;

/// For the logs with the keys `links`, notes where each target is, and adds its rotated siblings.
pub fn resolve(links: Vec<PathBuf>, settings: &Settings, scan: &mut Scan) {
    let mut targets = BTreeMap::<PathBuf, HashMap<OsString, PathBuf>>::new();
    for key in links {
        if let Some(member) = scan.logs.get_mut(&key).and_then(|listing| listing.members.last_mut())
            && let Ok(real) = member.location.path.canonicalize()
            && let Some((directory, name)) = real.parent().zip(real.file_name())
        {
            targets.entry(directory.to_owned()).or_default().insert(name.to_owned(), key);
            member.real = real;
        }
    }
    if targets.is_empty() {
        return;
    }
    let members = scan.logs.values().flat_map(|listing| &listing.members);
    let mut taken: HashSet<FileId> = members.map(|member| member.stat.id).collect();
    for (directory, keys) in targets {
        let interest = Interest::in_names(keys.keys().map(OsString::as_os_str));
        for entry in directory::list(&directory, &interest, MAX_SIBLINGS).unwrap_or_default() {
            let (mut target, mut role) =
                family(&entry.name, |name: &OsStr| keys.contains_key(name));
            if let Some(base) = bases(&target).into_iter().find(|base| base.is_dated)
                && !keys.contains_key(&entry.name)
                && !keys.contains_key(&target)
            {
                (target, role) = (base.name, if role == Role::Live { Role::Rotated } else { role });
            }
            let real = directory.join(&entry.name);
            if let (Some(key), Ok(metadata)) = (keys.get(&target), entry.metadata)
                && role != Role::Live
                && metadata.is_file()
                && !settings.excludes(&real)
                && taken.insert(FileId::of(&metadata))
                && let Some(listing) = scan.logs.get_mut(key)
                && let Some(link) = listing.current()
            {
                let location =
                    Location { path: link.location.path.clone(), beside: Some(entry.name) };
                listing.members.push(Member::new(location, real, Stat::of(&metadata), role));
                sort(key, listing);
            }
        }
        scan.watch_for(&directory, interest);
    }
}

impl Scan {
    /// Asks to hear when the missing `path`, or the first missing directory above it, is made.
    pub(super) fn await_creation(&mut self, path: &Path) {
        if let Some(missing) = path.ancestors().find(|path| path.parent().is_some_and(Path::is_dir))
        {
            self.await_change(missing);
        }
    }

    /// Asks to hear when the link at `path` gets something to lead to.
    pub(super) fn await_target(&mut self, path: &Path) {
        if let (Ok(target), Some(parent)) = (path.read_link(), path.parent()) {
            self.await_creation(&parent.join(target));
        }
    }

    /// Asks to hear when a link on the way to `path` is pointed elsewhere.
    pub(super) fn await_repointing(&mut self, path: &Path) {
        for link in path.ancestors().filter(|path| path.is_symlink()) {
            self.await_change(link);
        }
    }

    fn await_change(&mut self, path: &Path) {
        if let Some((parent, name)) = path.parent().zip(path.file_name()) {
            self.watch_for(parent, Interest::in_names([name]));
        }
    }

    fn watch_for(&mut self, directory: &Path, interest: Interest) {
        if let (Ok(real), Ok(metadata)) = (directory.canonicalize(), directory.metadata()) {
            self.tied.insert(real.clone());
            self.watch(real, Folder { id: FileId::of(&metadata), interest });
        }
    }
}
