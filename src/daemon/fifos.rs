//! Reads the FIFOs that were named, each in a task of its own.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use tokio::task::JoinHandle;

use super::core::Core;
use super::{Batch, Intake};
use crate::decode::{Decoded, Decoder};
use crate::source::file::{Fifo, FileId, Skip};
use crate::text::path_label;

const RETRY: Duration = Duration::from_secs(2);

pub struct Fifos {
    core: Arc<Core>,
    intake: Intake,
    readers: BTreeMap<(PathBuf, FileId), JoinHandle<()>>,
}

impl Fifos {
    pub fn new(core: Arc<Core>, intake: Intake) -> Self {
        Self { core, intake, readers: BTreeMap::new() }
    }

    /// Reads these, and no others.
    pub fn follow(&mut self, fifos: &BTreeSet<(PathBuf, FileId)>) {
        let paths = fifos.iter().map(|(path, _)| path_label(path)).collect();
        self.intake.set_open(|open| open.fifos = paths);
        for ((path, _), reader) in self.readers.extract_if(.., |fifo, _| !fifos.contains(fifo)) {
            reader.abort();
            self.core.skips.set_log(&path, None);
        }
        for fifo in fifos {
            let start = || {
                tokio::spawn(keep_reading(
                    Arc::clone(&self.core),
                    self.intake.clone(),
                    fifo.0.clone(),
                ))
            };
            self.readers.entry(fifo.clone()).or_insert_with(start);
        }
    }

    /// Their streams stay as they are, for the next start.
    pub fn stop(self) {
        self.readers.values().for_each(JoinHandle::abort);
    }
}

async fn keep_reading(core: Arc<Core>, intake: Intake, path: PathBuf) {
    loop {
        let Err(skip) = read(&core, &intake, &path).await;
        core.skips.set_log(&path, Some(skip));
        tokio::time::sleep(RETRY).await;
    }
}

async fn read(core: &Core, intake: &Intake, path: &Path) -> Result<std::convert::Infallible, Skip> {
    let mut fifo = Fifo::open(path)?;
    // Asked each time, since a reload may change the rules while the FIFO stays open.
    let treatment = || core.settings().treatment(&path_label(path));
    let send = async |stream: &str, decoded| {
        intake.send(stream, Batch::decoded(decoded)).await.map_err(|_| Skip::TooManyStreams)
    };
    send(&treatment().stream, Decoded::default()).await?;
    core.skips.set_log(path, None);
    // Its own, since a rule may join it with FIFOs that are packaged otherwise.
    let mut decoder = Decoder::new(treatment().format);
    loop {
        let bytes = fifo.read().await?;
        let (treatment, mut decoded) = (treatment(), Decoded::default());
        if decoder.format() != treatment.format {
            decoded.finish(std::mem::replace(&mut decoder, Decoder::new(treatment.format)));
        }
        decoded.push(&mut decoder, &bytes);
        send(&treatment.stream, decoded).await?;
    }
}
