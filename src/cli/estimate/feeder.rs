//! Feeds a sketch in batches that suit its threads, and stops wherever a report is due.

use std::num::{NonZeroU64, NonZeroUsize};

use deltamon::{Estimate, Params, Sketch};

/// Enough work for a thread to be worth starting.
const BATCH_BYTES_PER_THREAD: usize = 2 << 20;

pub struct Feeder {
    sketch: Sketch,
    threads: NonZeroUsize,
    every: Option<NonZeroU64>,
    pushed: u64,
    /// One thread needs no batch, and takes the bytes where they lie.
    batch: Vec<u8>,
}

impl Feeder {
    pub fn new(params: Params, threads: NonZeroUsize, every: Option<NonZeroU64>) -> Self {
        Self { sketch: Sketch::new(params), threads, every, pushed: 0, batch: Vec::new() }
    }

    /// Takes `bytes` up to the next report, and returns the rest of them if it got that far.
    pub fn push_to_report<'a>(&mut self, bytes: &'a [u8]) -> Option<&'a [u8]> {
        let until =
            self.every.and_then(|every| usize::try_from(every.get() - self.pushed % every).ok());
        let split = until.and_then(|until| bytes.split_at_checked(until));
        self.push(split.map_or(bytes, |(taken, _)| taken));
        split.map(|(_, rest)| rest)
    }

    pub fn estimate(&mut self) -> Estimate {
        self.flush();
        self.sketch.estimate()
    }

    pub fn finish(mut self) -> Sketch {
        self.flush();
        self.sketch
    }

    fn push(&mut self, bytes: &[u8]) {
        self.pushed += bytes.len() as u64;
        if self.threads == NonZeroUsize::MIN {
            return self.sketch.extend(bytes);
        }
        self.batch.extend_from_slice(bytes);
        if self.batch.len() >= self.threads.get() * BATCH_BYTES_PER_THREAD {
            self.flush();
        }
    }

    fn flush(&mut self) {
        self.sketch.extend_parallel(&self.batch, self.threads);
        self.batch.clear();
    }
}
