//! The programs that write and rotate the model's logs.

use std::fmt;
use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use flate2::write::GzEncoder;
use proptest::prelude::*;
use tempfile::TempDir;

use crate::source::file::FileId;

/// A folder whose files get their times from a clock that moves a second at each change.
pub struct Folder {
    root: TempDir,
    now: SystemTime,
    /// Open, so that no inode is used twice and a history runs the same way each time.
    files: Vec<File>,
    written: Vec<FileId>,
}

impl Folder {
    pub fn new() -> Self {
        // In memory where that can be had, which is several times as fast.
        let root = TempDir::new_in("/dev/shm").or_else(|_| TempDir::new()).unwrap();
        fs::create_dir(root.path().join("log")).unwrap();
        let now = SystemTime::now() - Duration::from_secs(3600);
        Self { root, now, files: Vec::new(), written: Vec::new() }
    }

    pub fn watched(&self) -> PathBuf {
        self.root.path().join("log")
    }

    pub fn take_written(&mut self) -> Vec<FileId> {
        std::mem::take(&mut self.written)
    }

    fn change(&mut self, path: &Path, change: impl FnOnce(&mut File)) {
        let mut file = File::options().create(true).append(true).open(path).unwrap();
        change(&mut file);
        self.now += Duration::from_secs(1);
        file.set_modified(self.now).unwrap();
        self.written.push(FileId::of(&file.metadata().unwrap()));
        self.files.push(file);
    }

    fn append(&mut self, path: &Path, bytes: &[u8]) {
        self.change(path, |file| file.write_all(bytes).unwrap());
    }
}

impl fmt::Display for Folder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut entries = fs::read_dir(self.watched()).unwrap().map(Result::unwrap);
        entries
            .try_for_each(|it| writeln!(f, "{:?} {}", it.file_name(), it.metadata().unwrap().len()))
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Scheme {
    /// Whether it rotates by copying and truncating, rather than by renaming.
    copies: bool,
}

impl Scheme {
    pub fn any() -> impl Strategy<Value = Self> {
        any::<bool>().prop_map(|copies| Self { copies })
    }
}

pub struct Writer {
    id: usize,
    scheme: Scheme,
    live: PathBuf,
    /// Whether each rotated file is compressed, newest first.
    rotated: Vec<bool>,
    line_count: usize,
    is_moved_out: bool,
}

impl Writer {
    pub fn new(id: usize, scheme: Scheme, folder: &mut Folder) -> Self {
        let live = folder.watched().join(["one.log", "two.log"][id]);
        let mut writer =
            Self { id, scheme, live, rotated: Vec::new(), line_count: 0, is_moved_out: false };
        writer.write(folder, 1);
        writer
    }

    fn line(&self, number: usize) -> String {
        format!("log {} line {number:04} of a service that has little to say", self.id)
    }

    pub fn lines(&self) -> Vec<String> {
        (0..self.line_count).map(|number| self.line(number)).collect()
    }

    fn new_text(&mut self, lines: usize) -> Vec<u8> {
        self.line_count += lines;
        let numbers = self.line_count - lines..self.line_count;
        numbers.flat_map(|number| (self.line(number) + "\n").into_bytes()).collect()
    }

    pub fn write(&mut self, folder: &mut Folder, lines: usize) {
        let text = self.new_text(lines);
        folder.append(&self.live, &text);
    }

    pub fn write_late(&mut self, folder: &mut Folder) {
        if !self.scheme.copies && self.rotated.first() == Some(&false) {
            folder.append(&self.rotated_path(0, false), &self.new_text(1));
        }
    }

    fn rotated_path(&self, index: usize, is_compressed: bool) -> PathBuf {
        let ending = if is_compressed { ".gz" } else { "" };
        self.live.with_extension(format!("log.{}{ending}", index + 1))
    }

    pub fn rotate(&mut self, folder: &mut Folder) {
        for (index, &is_compressed) in self.rotated.iter().enumerate().rev() {
            let [from, to] =
                [index, index + 1].map(|index| self.rotated_path(index, is_compressed));
            fs::rename(from, to).unwrap();
        }
        self.rotated.insert(0, false);
        if self.scheme.copies {
            folder.append(&self.rotated_path(0, false), &fs::read(&self.live).unwrap());
        } else {
            fs::rename(&self.live, self.rotated_path(0, false)).unwrap();
        }
        self.truncate(folder);
    }

    pub fn compress_oldest(&mut self, folder: &mut Folder) {
        let Some(index) = self.rotated.iter().rposition(|is_compressed| !is_compressed) else {
            return;
        };
        let [plain, packed] = [false, true].map(|it| self.rotated_path(index, it));
        let mut encoder = GzEncoder::new(Vec::new(), flate2::Compression::none());
        encoder.write_all(&fs::read(&plain).unwrap()).unwrap();
        folder.append(&packed, &encoder.finish().unwrap());
        // gzip keeps the time of the original.
        let modified = plain.metadata().unwrap().modified().unwrap();
        folder.files.last().unwrap().set_modified(modified).unwrap();
        fs::remove_file(plain).unwrap();
        self.rotated[index] = true;
    }

    pub fn truncate(&mut self, folder: &mut Folder) {
        folder.change(&self.live, |file| file.set_len(0).unwrap());
    }

    pub fn delete(&mut self, _: &mut Folder) {
        fs::remove_file(&self.live).unwrap();
    }

    pub fn replace(&mut self, folder: &mut Folder) {
        let whole = [fs::read(&self.live).unwrap(), self.new_text(1)].concat();
        folder.append(&self.outside(folder), &whole);
        // File systems keep the time of birth by a clock that ticks every few milliseconds.
        let born = self.outside(folder).metadata().unwrap().created();
        while born.as_ref().is_ok_and(|born| born.elapsed().unwrap_or_default().as_millis() < 11) {
            std::thread::yield_now();
        }
        fs::rename(self.outside(folder), &self.live).unwrap();
    }

    fn outside(&self, folder: &Folder) -> PathBuf {
        folder.root.path().join(self.id.to_string())
    }

    pub fn move_out(&mut self, folder: &Folder) {
        fs::rename(&self.live, self.outside(folder)).unwrap();
        self.is_moved_out = true;
    }

    pub fn move_back(&mut self, folder: &Folder) {
        if std::mem::take(&mut self.is_moved_out) {
            fs::rename(self.outside(folder), &self.live).unwrap();
        }
    }
}
