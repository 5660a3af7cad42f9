//! Which files to watch, and where to begin in them.

use std::path::{Path, PathBuf};
use std::time::Duration;

use crate::rules::Pattern;

#[derive(Clone, Debug)]
pub struct Settings {
    /// Files, directories and globs.
    pub watch: Vec<PathBuf>,
    /// Unless empty, a file found in a directory or by a glob must match one of these.
    pub include: Vec<Pattern>,
    pub exclude: Vec<Pattern>,
    pub from: Start,
    /// How often to look for what inotify did not report.
    pub rescan: Duration,
    /// Nothing will be followed, so a log of which only rotated files are left counts too.
    pub reads_archives: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            watch: Vec::new(),
            include: Vec::new(),
            exclude: Vec::new(),
            from: Start::default(),
            rescan: Duration::from_secs(10),
            reads_archives: false,
        }
    }
}

impl Settings {
    pub(super) fn includes(&self, file: &Path) -> bool {
        self.include.is_empty() || self.include.iter().any(|pattern| pattern.matches(file))
    }

    pub(super) fn excludes(&self, path: &Path) -> bool {
        self.exclude.iter().any(|pattern| pattern.matches(path))
    }

    /// With a slash at its end, `logs/debug` also matches `logs/debug/*`, and need not be listed.
    pub(super) fn excludes_directory(&self, path: &Path) -> bool {
        self.excludes(path) || self.excludes(&path.join(""))
    }
}

/// Where to begin in the files that are there when a path is first watched.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Start {
    /// Learn from the last 4 MiB and from rotated files, and raise no alert for them.
    #[default]
    Recent,
    Beginning,
    End,
}
