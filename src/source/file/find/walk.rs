//! Walks the watched paths, listing each directory once.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::ffi::OsString;
use std::fs::Metadata;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::{Path, PathBuf};

use super::directory::{self, Entry, Interest};
use super::names::{is_journal, undated_directory};
use super::roots::{Roots, Segment, advance};
use super::scan::{Folder, Scan};
use crate::health::Skip;
use crate::sorting::Sort;
use crate::source::file::Settings;
use crate::source::file::listing::{FileId, Stat};
use crate::source::file::open::{check_type, is_trusted};

/// Bounds the memory and time of a scan.
const MAX_ENTRIES: usize = 1_000_000;

/// How a file came to be listed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Want {
    Named,
    Found,
    /// Not asked for, but perhaps a rotated part of a log that was.
    Neighbour,
}

pub struct File {
    pub name: OsString,
    pub stat: Stat,
    pub want: Want,
    pub is_link: bool,
}

/// The regular files of one directory, by name.
pub struct Files {
    pub path: PathBuf,
    pub real: PathBuf,
    /// The directory as it appears in the keys of logs.
    pub undated: PathBuf,
    /// How far below a watched path it is.
    pub depth: usize,
    pub files: Vec<File>,
}

/// What is asked of a directory.
#[derive(Default)]
struct Visit<'a> {
    everything: bool,
    named: BTreeSet<OsString>,
    globs: Vec<&'a [Segment]>,
    /// Its path without links, if the parent knew.
    real: Option<PathBuf>,
    /// How far below a watched path it is.
    depth: usize,
}

pub struct Walk<'a> {
    settings: &'a Settings,
    own_state: Option<FileId>,
    /// The directories of the last scan, which are listed again only if they are in the scope.
    known: &'a BTreeMap<PathBuf, Folder>,
    scan: &'a mut Scan,
    /// Directories behind a link come last, so that files are named by their real paths.
    pending: BTreeMap<(bool, PathBuf), Visit<'a>>,
    walked: HashMap<FileId, PathBuf>,
    entries_left: usize,
}

impl<'a> Walk<'a> {
    pub fn new(
        settings: &'a Settings,
        own_state: Option<FileId>,
        known: &'a BTreeMap<PathBuf, Folder>,
        scan: &'a mut Scan,
    ) -> Self {
        let (pending, walked) = Default::default();
        Self { settings, own_state, known, scan, pending, walked, entries_left: MAX_ENTRIES }
    }

    /// Returns the regular files, and notes all else in the scan.
    pub fn run(mut self, roots: &'a Roots) -> Vec<Files> {
        for root in &roots.literal {
            if !self.scan.scope.is_reached_from(root) {
                continue;
            }
            match root.parent().zip(root.file_name()) {
                Some((parent, name)) if !root.is_dir() => {
                    self.plan(false, parent).named.insert(name.to_owned());
                }
                _ => self.plan(false, root).everything = true,
            }
        }
        for glob in &roots.globs {
            self.plan(false, &glob.base).globs.push(&glob.segments);
        }
        let mut found = Vec::new();
        while let Some(((is_linked, path), visit)) = self.pending.pop_first() {
            if self.scan.scope.holds(&path) && !self.known.contains_key(&path) {
                self.scan.scope.add(&path);
            }
            if !self.scan.scope.lists(&path) {
                self.pass_through(is_linked, &path, &visit);
                continue;
            }
            match self.visit(is_linked, &path, &visit) {
                Ok(files) => found.push(files),
                Err(skip) => self.give_up(&path, &visit, skip),
            }
        }
        found
    }

    fn plan(&mut self, is_linked: bool, directory: &Path) -> &mut Visit<'a> {
        self.pending.entry((is_linked, directory.to_owned())).or_default()
    }

    /// Goes on towards the scope without listing `path`.
    fn pass_through(&mut self, is_linked: bool, path: &Path, visit: &Visit<'a>) {
        let names = self.scan.scope.ways_down(path).into_iter();
        let entries: Vec<Entry> = names.map(|name| Entry::look_up(path, name.to_owned())).collect();
        for entry in entries {
            let (path, real, undated) = (path.to_owned(), path.to_owned(), PathBuf::new());
            self.take_entry(
                is_linked,
                entry,
                visit,
                &mut Files { path, real, undated, depth: visit.depth, files: Vec::new() },
            );
        }
    }

    /// Reports a directory that cannot be listed, unless it has just been removed.
    fn give_up(&mut self, path: &Path, visit: &Visit<'_>, skip: Skip) {
        let was_listed = visit.real.is_some();
        if skip == Skip::Missing {
            if was_listed {
                return;
            }
            self.scan.await_creation(path);
        }
        for name in &visit.named {
            self.scan.skipped.insert(path.join(name), skip.clone());
        }
        if visit.everything || !visit.globs.is_empty() {
            self.scan.skipped.insert(path.to_owned(), skip);
        }
    }

    fn visit(&mut self, is_linked: bool, path: &Path, visit: &Visit<'a>) -> Result<Files, Skip> {
        let id = FileId::of(&path.metadata()?);
        if Some(id) == self.own_state {
            return Err(Skip::OwnState);
        }
        if visit.everything {
            let first = self.walked.entry(id).or_insert_with(|| path.to_owned());
            if first != path {
                return Err(Skip::Duplicate(first.clone()));
            }
        }
        let real = visit.real.clone().map_or_else(|| path.canonicalize(), Ok)?;
        if visit.real.is_none() && real != path {
            self.scan.await_repointing(path);
        }
        if real != path {
            self.scan.tied.insert(real.clone());
        }
        let only_names = !visit.everything && visit.globs.is_empty();
        let interest = match only_names {
            true => Interest::in_names(visit.named.iter().map(OsString::as_os_str)),
            false => Interest::Everything,
        };
        let mut entries = match directory::list(path, &interest, self.entries_left) {
            Ok(entries) => entries,
            // A directory that cannot be listed may still let its files be opened by name.
            Err(_) if only_names => Vec::new(),
            Err(error) => return Err(error.into()),
        };
        self.entries_left -= entries.len();
        if self.entries_left == 0 {
            self.scan.skipped.insert(path.to_owned(), Skip::TooManyEntries(MAX_ENTRIES));
            // The limit is on all directories together.
            self.scan.tied.extend(real.ancestors().take(2).map(Path::to_owned));
        }
        let is_listed =
            |name: &&OsString| entries.binary_search_by(|entry| entry.name.cmp(name)).is_ok();
        let unlisted: Vec<&OsString> = visit.named.iter().filter(|name| !is_listed(name)).collect();
        entries.extend(unlisted.into_iter().map(|name| Entry::look_up(path, name.clone())));
        self.scan.watch(real.clone(), Folder { id, interest });

        let undated = undated_directory(path, visit.depth);
        let mut here =
            Files { path: path.to_owned(), real, undated, depth: visit.depth, files: Vec::new() };
        for entry in entries {
            self.take_entry(is_linked, entry, visit, &mut here);
        }
        here.files.order_by(|a, b| a.name.cmp(&b.name));
        Ok(here)
    }

    /// Plans a visit to a subdirectory, adds a file to `here`, or notes why the entry is skipped.
    fn take_entry(&mut self, is_linked: bool, entry: Entry, visit: &Visit<'a>, here: &mut Files) {
        let path = here.path.join(&entry.name);
        let globs = advance(&visit.globs, &entry.name);
        let want = if visit.named.contains(&entry.name) {
            Want::Named
        } else if visit.everything || globs.iter().any(|rest| rest.is_empty()) {
            Want::Found
        } else {
            Want::Neighbour
        };
        let outcome = match entry.metadata {
            Ok(metadata) if metadata.is_dir() => {
                if want == Want::Neighbour && globs.is_empty() {
                    return;
                }
                let real = entry.link.is_none().then(|| here.real.join(&entry.name));
                self.may_enter(&path, entry.link, &metadata).map(|()| {
                    let below = self.plan(is_linked || entry.link.is_some(), &path);
                    (below.real, below.depth) = (real, visit.depth + 1);
                    below.everything |= want != Want::Neighbour;
                    // `**` does not go through links: nothing would end a loop of them.
                    let endless = |rest: &[Segment]| {
                        entry.link.is_some() && matches!(rest, [Segment::AnyDepth, ..])
                    };
                    below.globs.extend(
                        globs.into_iter().filter(|rest| !rest.is_empty() && !endless(rest)),
                    );
                })
            }
            _ if self.settings.excludes(&path) => Err(Skip::Excluded),
            Ok(metadata) => self.take_file(&path, &metadata, want).map(|want| {
                let (stat, is_link) = (Stat::of(&metadata), entry.link.is_some());
                here.files.extend(want.map(|want| File { name: entry.name, stat, want, is_link }));
            }),
            Err(error) => match Skip::from(error) {
                Skip::Missing if entry.link.is_some() && want != Want::Neighbour => {
                    self.scan.await_target(&path);
                    Err(if want == Want::Named {
                        Skip::Missing
                    } else {
                        Skip::Special("a link to nothing")
                    })
                }
                skip => Err(skip),
            },
        };
        if let Err(skip) = outcome
            && want != Want::Neighbour
        {
            self.scan.skipped.insert(path, skip);
        }
    }

    /// Even the names in a directory are not for everyone who can make a link to it.
    fn may_enter(&self, path: &Path, link: Option<u32>, directory: &Metadata) -> Result<(), Skip> {
        if self.settings.excludes_directory(path) {
            return Err(Skip::Excluded);
        }
        match link {
            Some(user) if !is_trusted(user) && user != directory.uid() => {
                Err(Skip::PlantedLink(user))
            }
            _ => Ok(()),
        }
    }

    /// How a regular file is wanted after the filters; `None` for a FIFO that is to be read.
    fn take_file(
        &mut self,
        path: &Path,
        metadata: &Metadata,
        want: Want,
    ) -> Result<Option<Want>, Skip> {
        check_type(metadata)?;
        if metadata.file_type().is_fifo() {
            if want != Want::Named {
                return Err(Skip::Special("a FIFO that was not named"));
            }
            self.scan.fifos.insert((path.to_owned(), FileId::of(metadata)));
            return Ok(None);
        }
        if want == Want::Found && !self.settings.includes(path) {
            self.scan.skipped.insert(path.to_owned(), Skip::NotIncluded);
            return Ok(Some(Want::Neighbour));
        }
        if want == Want::Found && path.file_name().is_some_and(is_journal) {
            self.scan.journals.extend(path.parent().map(Path::to_owned));
            return Err(Skip::Journal);
        }
        Ok(Some(want))
    }
}
