//! Reads and decodes an input on a thread of its own, in batches that are worth sharing among threads.

use std::num::NonZeroU64;
use std::panic::resume_unwind;
use std::sync::mpsc::{Receiver, Sender, SyncSender, channel, sync_channel};
use std::thread::{self, JoinHandle};

use anyhow::{Context, Result};

use crate::cli::input::Data;

pub struct ReadAhead {
    batches: Receiver<Vec<u8>>,
    /// Gives buffers back, which saves the page faults of new ones.
    spent: Sender<Vec<u8>>,
    batch: Vec<u8>,
    reader: JoinHandle<Result<Data>>,
}

impl ReadAhead {
    /// A batch ends at `batch_bytes`, or once it passes a multiple of `every`.
    pub fn start(data: Data, batch_bytes: usize, every: Option<NonZeroU64>) -> Result<Self> {
        let ((full, batches), (spent, empty)) = (sync_channel(0), channel());
        let read = move || read(data, batch_bytes, every, &full, &empty);
        let reader = thread::Builder::new().spawn(read).context("cannot start a thread")?;
        Ok(Self { batches, spent, batch: Vec::new(), reader })
    }

    /// `None` at the end, or at an error.
    pub fn next(&mut self) -> Option<&[u8]> {
        // Once the reader has ended, it needs no more.
        let _ = self.spent.send(std::mem::take(&mut self.batch));
        self.batch = self.batches.recv().ok()?;
        Some(&self.batch)
    }

    /// After the last batch.
    pub fn finish(self) -> Result<Data> {
        self.reader.join().unwrap_or_else(|cause| resume_unwind(cause))
    }
}

fn read(
    mut data: Data,
    batch_bytes: usize,
    every: Option<NonZeroU64>,
    full: &SyncSender<Vec<u8>>,
    empty: &Receiver<Vec<u8>>,
) -> Result<Data> {
    let (mut batch, mut total) = (Vec::new(), 0);
    while let Some(bytes) = data.next(None)? {
        batch.extend_from_slice(bytes);
        let before = total;
        total += bytes.len() as u64;
        if batch.len() >= batch_bytes || every.is_some_and(|every| before / every < total / every) {
            full.send(batch)?;
            batch = empty.recv()?;
            batch.clear();
        }
    }
    full.send(batch)?;
    Ok(data)
}
