//! Feeds a sketch in batches that suit its threads, and stops wherever a report is due.

use std::num::{NonZeroU64, NonZeroUsize};
use std::sync::Arc;
use std::thread::{self, JoinHandle};
use std::{mem, panic};

use deltamon::{Estimate, Params, Sketch};
use parking_lot::Mutex;

/// Enough work for a thread to be worth starting.
const BATCH_BYTES_PER_THREAD: usize = 2 << 20;

pub struct Feeder {
    sketch: Arc<Mutex<Sketch>>,
    threads: NonZeroUsize,
    every: Option<NonZeroU64>,
    pushed: u64,
    /// One thread needs no batch, and takes the bytes where they lie.
    batch: Vec<u8>,
    /// The batch that is measured while the next is read.
    busy: Option<JoinHandle<Arc<Vec<u8>>>>,
}

impl Feeder {
    pub fn new(params: Params, threads: NonZeroUsize, every: Option<NonZeroU64>) -> Self {
        let sketch = Arc::new(Mutex::new(Sketch::new(params)));
        Self { sketch, threads, every, pushed: 0, batch: Vec::new(), busy: None }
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
        self.sketch.lock().estimate()
    }

    pub fn finish(mut self) -> Sketch {
        self.flush();
        mem::take(&mut self.sketch.lock())
    }

    fn push(&mut self, bytes: &[u8]) {
        self.pushed += bytes.len() as u64;
        if self.threads == NonZeroUsize::MIN {
            return self.sketch.lock().extend(bytes);
        }
        self.batch.extend_from_slice(bytes);
        if self.batch.len() >= self.threads.get() * BATCH_BYTES_PER_THREAD {
            self.hand_over();
        }
    }

    fn hand_over(&mut self) {
        let spare = self.wait();
        let batch = Arc::new(mem::replace(&mut self.batch, spare));
        let (sketch, threads, theirs) =
            (Arc::clone(&self.sketch), self.threads, Arc::clone(&batch));
        let measure = move || {
            sketch.lock().extend_parallel(&theirs, threads);
            theirs
        };
        match thread::Builder::new().spawn(measure) {
            Ok(busy) => self.busy = Some(busy),
            Err(_) => self.sketch.lock().extend(&batch),
        }
    }

    /// Lets the batch under way finish, and returns its buffer, emptied.
    fn wait(&mut self) -> Vec<u8> {
        let done = self
            .busy
            .take()
            .map(|busy| busy.join().unwrap_or_else(|cause| panic::resume_unwind(cause)));
        let mut spare = done.and_then(Arc::into_inner).unwrap_or_default();
        spare.clear();
        spare
    }

    fn flush(&mut self) {
        self.wait();
        self.sketch.lock().extend_parallel(&self.batch, self.threads);
        self.batch.clear();
    }
}
