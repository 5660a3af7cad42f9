//! Which journals there are, where their files lie, and whether we may read them.

use std::collections::BTreeSet;
use std::fs::File;
use std::io::ErrorKind;
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::time::SystemTime;
use std::{fmt, fs};

use rustix::fs::OFlags;

use crate::health::{Skip, permission_advice};
use crate::sorting::CollectSorted;
use crate::text;

pub const LOCAL_ROOTS: [&str; 2] = ["/var/log/journal", "/run/log/journal"];

/// How the names of journals, and of their streams, begin.
pub const SCHEME: &str = "journal://";

pub struct Denied {
    /// Whether some of the journal's files can be read.
    pub is_partial: bool,
    pub skip: Skip,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Journal {
    /// This machine's own, in memory and on disk.
    Local,
    Directory(PathBuf),
}

impl Journal {
    /// The journals to follow, such that no file is read twice.
    pub fn all(local: bool, directories: &[PathBuf]) -> BTreeSet<Self> {
        let own = local_directories();
        let real: BTreeSet<PathBuf> = directories
            .iter()
            .map(|path| fs::canonicalize(path).unwrap_or_else(|_| path.clone()))
            .collect_sorted();
        // Given a directory, journalctl also reads those in it that are named after a machine.
        let covered = |path: &Path| {
            is_named_after_machine(path) && path.parent().is_some_and(|up| real.contains(up))
        };
        real.iter()
            .filter(|path| !covered(path))
            .map(
                |path| if own.contains(path) { Self::Local } else { Self::Directory(path.clone()) },
            )
            .chain(local.then_some(Self::Local))
            .collect_sorted()
    }

    /// Whether all of its files were made after `time`, as far as the file system can tell.
    pub fn is_newer_than(&self, time: SystemTime) -> bool {
        let Self::Directory(directory) = self else { return false };
        let made = |path: PathBuf| fs::metadata(path).and_then(|metadata| metadata.created());
        list(directory)
            .filter(|path| is_journal_file(path))
            .all(|path| made(path).is_ok_and(|made| made > time))
    }

    /// What its files take up.
    pub fn size(&self) -> u64 {
        let size = |path| fs::metadata(path).map_or(0, |metadata| metadata.len());
        files(&self.directories()).map(size).fold(0, u64::saturating_add)
    }

    fn directories(&self) -> Vec<PathBuf> {
        match self {
            Self::Local => local_directories().to_vec(),
            Self::Directory(top) => {
                let machines = list(top).filter(|path| is_named_after_machine(path));
                machines.chain([top.clone()]).collect()
            }
        }
    }

    /// journalctl passes over files that are closed to us, often in silence, so we look ourselves.
    pub fn denied(&self) -> Option<Denied> {
        let directories = self.directories();
        let (mut closed, open): (Vec<PathBuf>, _) =
            files(&directories).partition(|path| is_closed(path));
        closed.extend(directories.iter().filter(|directory| is_closed(directory)).cloned());
        let closed: Vec<&Path> = closed.iter().map(PathBuf::as_path).collect();
        (!closed.is_empty()).then(|| {
            let (is_partial, advice) = (!open.is_empty(), permission_advice(&closed));
            let part = if is_partial { "some" } else { "all" };
            let why = format!("permission denied for {part} of its files; {advice}");
            Denied { is_partial, skip: Skip::JournalDenied(why) }
        })
    }
}

fn files(directories: &[PathBuf]) -> impl Iterator<Item = PathBuf> {
    directories.iter().flat_map(|directory| list(directory)).filter(|path| is_journal_file(path))
}

fn is_closed(path: &Path) -> bool {
    // A FIFO must not block us, and a link must not make us open a device.
    let flags = (OFlags::NONBLOCK | OFlags::NOFOLLOW).bits().cast_signed();
    let opened = File::options().read(true).custom_flags(flags).open(path);
    opened.is_err_and(|error| error.kind() == ErrorKind::PermissionDenied)
}

/// The name under which a journal's position is saved, and its troubles are shown.
impl fmt::Display for Journal {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Local => formatter.write_str(SCHEME),
            Self::Directory(path) => write!(formatter, "{SCHEME}{}", text::path_label(path)),
        }
    }
}

/// A match for journalctl, if `--merge` would bring in other machines' files beside our own.
pub fn own_entries_only() -> Option<String> {
    let id = machine_id()?;
    let mut neighbours = LOCAL_ROOTS.iter().flat_map(|root| list(Path::new(root)));
    let is_foreign = |path: &Path| {
        path.ends_with("remote") || (is_named_after_machine(path) && !path.ends_with(&id))
    };
    neighbours.any(|path| is_foreign(&path)).then(|| format!("_MACHINE_ID={id}"))
}

/// On disk, and in memory.
pub fn local_directories() -> [PathBuf; 2] {
    let machine = machine_id().unwrap_or_default();
    LOCAL_ROOTS.map(|root| Path::new(root).join(&machine))
}

fn list(directory: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    fs::read_dir(directory).into_iter().flatten().flatten().map(|entry| entry.path())
}

fn machine_id() -> Option<String> {
    let id = fs::read_to_string("/etc/machine-id").ok()?.trim().to_owned();
    is_named_after_machine(Path::new(&id)).then_some(id)
}

pub fn is_journal_file(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension == "journal" || extension == "journal~")
}

pub fn is_named_after_machine(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy().replace('-', "");
    name.len() == 32 && name.bytes().all(|byte| byte.is_ascii_hexdigit())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_machines_directory_is_read_with_its_parent() {
        let machine = "0123456789abcdef0123456789abcdef";
        let found = [
            "/none/a",
            &format!("/none/a/{machine}"),
            "/none/a/remote",
            &format!("/none/b/{machine}"),
        ];
        let names: Vec<_> =
            Journal::all(true, &found.map(PathBuf::from)).iter().map(Journal::to_string).collect();
        let last = format!("journal:///none/b/{machine}");
        assert_eq!(names, ["journal://", "journal:///none/a", "journal:///none/a/remote", &last]);
    }
}
