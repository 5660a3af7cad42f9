//! One open file of a log, which gives out its decoded lines a run at a time.

use std::fs::File;
use std::io::{self, Read};
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use anyhow::Context as _;
use parking_lot::Mutex;
use rustix::event::{PollFd, PollFlags, Timespec, poll};

use super::context::Context;
use super::findings::Problem;
use crate::cli::input::{self, Data};
use crate::cli::progress::Progress;
use crate::decode::LineIndex;
use crate::source::file::StoredFile;
use crate::text::path_label;

pub struct Part {
    data: Data,
    /// The offset in the file at which reading began.
    pub start: u64,
    /// Stamps without a year or a date are taken to be from before this time.
    pub last_write: SystemTime,
    /// A second handle on a pipe, by which to tell whether it has anything to read.
    pipe: Option<File>,
    /// The latest read, decoded, and how much of it has been given out.
    pub bytes: Vec<u8>,
    taken: usize,
    /// Its lines, and how many bytes came before it.
    pub lines: LineIndex,
    pub before: u64,
}

impl Part {
    pub fn of_file(file: &StoredFile, context: &Context) -> Result<Self, Problem> {
        let (content, start) =
            file.content().map_err(|skip| Problem::of(file.path(), skip, &context.labels))?;
        let name = context.labels.of(file.path());
        let part = Self::new(name, content, Some(file.modified()), context);
        Ok(Self { start, ..part.map_err(Problem::Failed)? })
    }

    /// `-` is standard input.
    pub fn of_path(path: &Path, context: &Context) -> anyhow::Result<Self> {
        let name = path_label(path);
        let open = || -> io::Result<_> {
            let file = input::open_file(path)?;
            let metadata = file.metadata()?;
            let pipe = (!metadata.is_file()).then(|| file.try_clone()).transpose()?;
            Ok((file, metadata.modified().ok().filter(|_| pipe.is_none()), pipe))
        };
        let (file, modified, pipe) = open().context(name.clone())?;
        let part = Self::new(name, file, modified.filter(|_| path != Path::new("-")), context)?;
        // A decompressor may have much to give while its pipe is empty.
        Ok(Self { pipe: pipe.filter(|_| !part.data.is_compressed()), ..part })
    }

    /// Of what [`Self::of_path`] would read; `None` for a pipe or a device.
    pub fn size_of(path: &Path) -> Option<u64> {
        let path = if path == Path::new("-") { Path::new("/dev/stdin") } else { path };
        path.metadata().map_or(Some(0), |it| it.is_file().then_some(it.len()))
    }

    fn new(
        name: String,
        stored: impl Read + Send + 'static,
        modified: Option<SystemTime>,
        context: &Context,
    ) -> anyhow::Result<Self> {
        let counted = Counted { stored, progress: context.progress.clone() };
        // Reproducible builds and archives give their files the time 0.
        let is_real = |time: &SystemTime| *time > SystemTime::UNIX_EPOCH + Duration::from_hours(24);
        Ok(Self {
            data: Data::of_reader(name, counted, context.format)?,
            start: 0,
            last_write: modified.filter(is_real).unwrap_or_else(SystemTime::now),
            pipe: None,
            bytes: Vec::new(),
            taken: 0,
            lines: LineIndex::complete(),
            before: 0,
        })
    }

    pub fn name(&self) -> &str {
        self.data.name()
    }

    /// Reads on if all has been given out. Returns `false` at the end.
    pub fn fill(&mut self) -> anyhow::Result<bool> {
        if self.taken < self.bytes.len() {
            return Ok(true);
        }
        self.before += self.bytes.len() as u64;
        self.bytes.clear();
        self.taken = 0;
        self.lines.forget_before(self.before);
        let read = self.data.next(Some(&mut self.lines))?;
        self.bytes.extend_from_slice(read.unwrap_or_default());
        Ok(read.is_some())
    }

    /// Whether [`Self::fill`] has something to read, within `patience`.
    pub fn is_ready(&self, patience: Duration) -> bool {
        self.pipe.as_ref().is_none_or(|pipe| {
            let patience = Timespec::try_from(patience).ok();
            poll(&mut [PollFd::new(pipe, PollFlags::IN)], patience.as_ref()) != Ok(0)
        })
    }

    /// The time of the container record that comes next; `None` for what is no such record.
    pub fn next_time(&self) -> Option<SystemTime> {
        let records = self.lines.record_times();
        let at = records.binary_search_by_key(&self.taken, |record| record.index).ok()?;
        Some(records[at].time())
    }

    /// Gives out the bytes before the first container record that is later than `limit`.
    pub fn take(&mut self, limit: Option<SystemTime>) -> Range<usize> {
        let records = self.lines.record_times();
        let later = &records[records.partition_point(|record| record.index <= self.taken)..];
        let stop = limit.and_then(|limit| later.iter().find(|record| record.time() > limit));
        let end = stop.map_or(self.bytes.len(), |record| record.index);
        std::mem::replace(&mut self.taken, end)..end
    }
}

/// Stored bytes that count towards the progress of the scan.
struct Counted<R> {
    stored: R,
    progress: Option<Arc<Mutex<Progress>>>,
}

impl<R: Read> Read for Counted<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.stored.read(buffer)?;
        self.progress.iter().for_each(|progress| progress.lock().advance(count as u64));
        Ok(count)
    }
}
