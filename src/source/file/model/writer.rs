//! The programs that write and rotate the model's logs.

use std::fs::{self, File};
use std::io::Write;
use std::path::PathBuf;

use flate2::write::GzEncoder;

use super::folder::Folder;
use super::scheme::Scheme;

/// Enough for the last bytes that were read to be found among them.
const LINES_KEPT_BY_TRIMMING: usize = 8;

pub struct Writer {
    word: String,
    pub scheme: Scheme,
    watched: PathBuf,
    /// Whether each rotated file is compressed, oldest first.
    rotated: Vec<bool>,
    line_count: usize,
    is_moved_out: bool,
}

impl Writer {
    pub fn new(word: String, scheme: Scheme, folder: &mut Folder) -> Self {
        let (watched, rotated) = (folder.watched(), Vec::new());
        let mut writer =
            Self { word, scheme, watched, rotated, line_count: 0, is_moved_out: false };
        writer.write(folder, 1);
        writer
    }

    fn live(&self) -> PathBuf {
        self.watched.join(self.scheme.live(&self.word, self.rotated.len()))
    }

    fn rotated_path(&self, index: usize, count: usize, is_compressed: bool) -> PathBuf {
        let ending = self.scheme.compressed_ending().filter(|_| is_compressed).unwrap_or_default();
        self.watched.join(self.scheme.rotated(&self.word, index, count) + ending)
    }

    fn line(&self, number: usize) -> String {
        format!("{} line {number:04} of a service that has little to say", self.word)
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
        folder.append(&self.live(), &text);
    }

    pub fn write_late(&mut self, folder: &mut Folder) {
        let count = self.rotated.len();
        if !self.scheme.copies
            && !self.scheme.is_only_numbered()
            && self.rotated.last() == Some(&false)
        {
            folder.append(&self.rotated_path(count - 1, count, false), &self.new_text(1));
        }
    }

    pub fn is_last_rotated_empty(&self) -> bool {
        let count = self.rotated.len();
        let path = count.checked_sub(1).map(|last| self.rotated_path(last, count, false));
        path.is_some_and(|path| path.metadata().is_ok_and(|file| file.len() == 0))
    }

    pub fn rotate(&mut self, folder: &mut Folder) {
        let (live, count) = (self.live(), self.rotated.len());
        for (index, &is_compressed) in self.rotated.iter().enumerate() {
            let [from, to] =
                [count, count + 1].map(|it| self.rotated_path(index, it, is_compressed));
            if from != to {
                folder.rename(&from, &to);
            }
        }
        let rotated = self.rotated_path(count, count + 1, false);
        if self.scheme.copies {
            folder.append(&rotated, &fs::read(&live).unwrap());
        } else if self.scheme.renames() {
            folder.rename(&live, &rotated);
        }
        self.rotated.push(false);
        self.truncate(folder);
    }

    pub fn compress_oldest(&mut self, folder: &mut Folder) {
        let index = self.rotated.iter().position(|is_compressed| !is_compressed);
        let Some(index) = index.filter(|_| self.scheme.compressed_ending().is_some()) else {
            return;
        };
        let [plain, packed] =
            [false, true].map(|it| self.rotated_path(index, self.rotated.len(), it));
        let mut encoder = GzEncoder::new(Vec::new(), flate2::Compression::none());
        encoder.write_all(&fs::read(&plain).unwrap()).unwrap();
        let prepared = folder.outside("packed");
        folder.append(&prepared, &encoder.finish().unwrap());
        if self.scheme.keeps_time {
            let modified = plain.metadata().unwrap().modified().unwrap();
            File::open(&prepared).unwrap().set_modified(modified).unwrap();
        }
        folder.remove(&plain);
        folder.rename(&prepared, &packed);
        self.rotated[index] = true;
    }

    pub fn truncate(&mut self, folder: &mut Folder) {
        folder.truncate(&self.live());
    }

    pub fn delete(&mut self, folder: &mut Folder) {
        folder.remove(&self.live());
    }

    pub fn replace(&mut self, folder: &mut Folder) {
        let whole = [fs::read(self.live()).unwrap(), self.new_text(1)].concat();
        folder.append(&folder.outside(&self.word), &whole);
        folder.rename(&folder.outside(&self.word), &self.live());
    }

    pub fn trim(&mut self, folder: &mut Folder) {
        let text = fs::read_to_string(self.live()).unwrap();
        let lines: Vec<&str> = text.split_inclusive('\n').collect();
        if let Some(dropped) = lines.len().checked_sub(LINES_KEPT_BY_TRIMMING) {
            self.truncate(folder);
            folder.append(&self.live(), lines[dropped..].concat().as_bytes());
        }
    }

    pub fn move_out(&mut self, folder: &Folder) {
        folder.rename(&self.live(), &folder.outside(&self.word));
        self.is_moved_out = true;
    }

    pub fn move_back(&mut self, folder: &Folder) {
        if std::mem::take(&mut self.is_moved_out) {
            folder.rename(&folder.outside(&self.word), &self.live());
        }
    }
}
