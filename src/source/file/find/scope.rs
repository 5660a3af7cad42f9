//! The part of the watched paths that a scan looks at.

use std::collections::BTreeSet;
use std::ffi::OsStr;
use std::fmt;
use std::ops::Bound::{Excluded, Unbounded};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use crate::sorting::CollectSorted;
use crate::text::path_label;

/// So many directories are quicker to try one by one than to look up.
const FEW: usize = 16;

pub enum Scope {
    Everything,
    /// The entries of these directories, without what is below them.
    Directories(BTreeSet<PathBuf>),
}

impl Default for Scope {
    fn default() -> Self {
        Self::Directories(BTreeSet::new())
    }
}

impl fmt::Display for Scope {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self::Directories(paths) = self else { return formatter.write_str("everything") };
        formatter
            .write_str(&paths.iter().map(|path| path_label(path)).collect::<Vec<_>>().join(", "))
    }
}

impl Scope {
    pub fn add(&mut self, directory: &Path) {
        if let Self::Directories(directories) = self {
            directories.insert(directory.to_owned());
        }
    }

    /// Whether `path` is an entry of a directory that is listed.
    pub fn holds(&self, path: &Path) -> bool {
        self.may_hold(path) && self.lists(path.parent().unwrap_or(path))
    }

    /// Every known log is put to `holds` in each scan, and bytes are far quicker to compare than the
    /// components of paths. Watched paths are normalised, so the two agree.
    fn may_hold(&self, path: &Path) -> bool {
        let Self::Directories(directories) = self else { return true };
        let is_above =
            |it: &PathBuf| path.as_os_str().as_bytes().starts_with(it.as_os_str().as_bytes());
        directories.len() > FEW || directories.iter().any(is_above)
    }

    pub fn lists(&self, directory: &Path) -> bool {
        match self {
            Self::Everything => true,
            Self::Directories(directories) => directories.contains(directory),
        }
    }

    /// Whether a walk from `root` could meet anything in the scope.
    pub(super) fn is_reached_from(&self, root: &Path) -> bool {
        self.holds(root) || self.lists(root) || !self.ways_down(root).is_empty()
    }

    /// The names in `directory` that lead to a directory of the scope.
    pub(super) fn ways_down(&self, directory: &Path) -> BTreeSet<&OsStr> {
        let Self::Directories(directories) = self else { return BTreeSet::new() };
        let after = directories.range::<Path, _>((Excluded(directory), Unbounded));
        after.map_while(|path| path.strip_prefix(directory).ok()?.iter().next()).collect_sorted()
    }
}
