//! The model's log folder, whose files get their times from its clock.

use std::fmt;
use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::Duration;

use tempfile::TempDir;

use super::clock;
use crate::source::file::FileId;

pub struct Folder {
    root: TempDir,
    /// How long each change takes.
    step: Duration,
    /// Open, so that no inode is used twice and a history runs the same way each time.
    files: Vec<File>,
    written: Vec<FileId>,
}

impl Folder {
    pub fn new(step: Duration) -> Self {
        // In memory where that can be had, which is several times as fast.
        let root = TempDir::new_in("/dev/shm").or_else(|_| TempDir::new()).unwrap();
        fs::create_dir(root.path().join("log")).unwrap();
        clock::start();
        Self { root, step, files: Vec::new(), written: Vec::new() }
    }

    pub fn watched(&self) -> PathBuf {
        self.root.path().join("log")
    }

    pub fn outside(&self, name: &str) -> PathBuf {
        self.root.path().join(name)
    }

    pub fn take_written(&mut self) -> Vec<FileId> {
        std::mem::take(&mut self.written)
    }

    fn change(&mut self, path: &Path, change: impl FnOnce(&mut File)) {
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        let mut file = File::options().create(true).append(true).open(path).unwrap();
        change(&mut file);
        file.set_modified(clock::advance(self.step)).unwrap();
        clock::note_change(&file.metadata().unwrap());
        self.written.push(FileId::of(&file.metadata().unwrap()));
        self.files.push(file);
    }

    pub fn append(&mut self, path: &Path, bytes: &[u8]) {
        self.change(path, |file| file.write_all(bytes).unwrap());
    }

    pub fn truncate(&mut self, path: &Path) {
        self.change(path, |file| file.set_len(0).unwrap());
    }

    pub fn rename(&self, from: &Path, to: &Path) {
        clock::advance(self.step);
        [from, to].iter().flat_map(|path| path.metadata()).for_each(|it| clock::note_change(&it));
        fs::create_dir_all(to.parent().unwrap()).unwrap();
        fs::rename(from, to).unwrap();
    }

    pub fn remove(&self, path: &Path) {
        clock::note_change(&path.metadata().unwrap());
        fs::remove_file(path).unwrap();
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        clock::stop();
    }
}

impl fmt::Display for Folder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut paths = vec![self.watched()];
        while let Some(path) = paths.pop() {
            match fs::read_dir(&path) {
                Ok(entries) => paths.extend(entries.map(|entry| entry.unwrap().path())),
                Err(_) => writeln!(f, "{path:?} {}", path.metadata().unwrap().len())?,
            }
        }
        Ok(())
    }
}
