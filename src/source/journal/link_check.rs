//! Keeps a link, planted in a directory that others can write to, from showing another journal.
//!
//! journalctl follows links and opens new files by itself. So its output is believed only while
//! the directories are unchanged since they were seen to hold no such link.

use std::fs::{self, Metadata};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};

use super::location::{is_journal_file, is_named_after_machine};
use crate::source::file::is_trusted;
use crate::text;

/// Directories, and when each last changed.
#[derive(Default)]
pub struct LinkCheck(Vec<(PathBuf, (i64, i64))>);

impl LinkCheck {
    pub fn new(directory: &Path) -> Result<Self> {
        let mut check = Self::default();
        for below in check.inspect(directory)? {
            check.inspect(&below)?;
        }
        Ok(check)
    }

    /// Holds until something is added to one of `directories`, or taken from it.
    pub fn unchanged(directories: &[&str]) -> Self {
        let stamp = |path: &&str| Some((path.into(), changed(&fs::metadata(path).ok()?)));
        Self(directories.iter().filter_map(stamp).collect())
    }

    pub fn holds(&self) -> bool {
        self.0.iter().all(|(path, then)| fs::metadata(path).is_ok_and(|now| changed(&now) == *then))
    }

    /// Returns the directories in `directory` that journalctl also reads.
    fn inspect(&mut self, directory: &Path) -> Result<Vec<PathBuf>> {
        let metadata = fs::metadata(directory)?;
        if !is_trusted(metadata.uid()) || metadata.mode() & 0o022 != 0 {
            self.0.push((directory.to_owned(), changed(&metadata)));
        }
        let mut below = Vec::new();
        for entry in fs::read_dir(directory)? {
            let path = entry?.path();
            let Ok(metadata) = fs::symlink_metadata(&path) else { continue };
            let is_machine = is_named_after_machine(&path);
            ensure!(
                !(is_machine || is_journal_file(&path))
                    || !metadata.is_symlink()
                    || is_trusted(metadata.uid()),
                "{} is another user's link, which could lead to a journal that they may not read",
                text::path_label(&path)
            );
            if is_machine && path.is_dir() {
                below.push(path);
            }
        }
        Ok(below)
    }
}

/// Unlike the time of modification, a directory's owner cannot set this one.
fn changed(metadata: &Metadata) -> (i64, i64) {
    (metadata.ctime(), metadata.ctime_nsec())
}
