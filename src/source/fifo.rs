//! Reads the named pipes among the watched paths, across any number of writers.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use async_trait::async_trait;
use tokio::io::AsyncReadExt;
use tokio::net::unix::pipe::Receiver;
use tokio::sync::watch;
use tokio::time::sleep;

use super::file::{FileId, Found, Location};
use super::tasks::{Control, Tasks};
use super::{Batch, Cursors, Origin, OriginKind, Outlet, Settings, Source, Wakeup};
use crate::health::Skip;
use crate::text::path_label;

/// What a pipe holds by default.
const READ_BYTES: usize = 64 << 10;
const RETRY: Duration = Duration::from_secs(2);

pub struct Fifos {
    outlet: Outlet,
    found: watch::Receiver<Found>,
    settings: Arc<Settings>,
    tasks: Tasks<(PathBuf, FileId)>,
}

impl Fifos {
    pub fn new(outlet: Outlet, found: watch::Receiver<Found>) -> Self {
        Self { outlet, found, settings: Arc::default(), tasks: Tasks::new() }
    }
}

#[async_trait(?Send)]
impl Source for Fifos {
    async fn configure(&mut self, settings: &Arc<Settings>) -> Result<()> {
        let wanted = self.found.borrow_and_update().fifos.clone();
        self.settings = Arc::clone(settings);
        self.tasks.reload(settings, |fifo| wanted.contains(fifo)).await;
        for fifo in wanted {
            let (path, outlet) = (fifo.0.clone(), self.outlet.clone());
            self.tasks.start(fifo, settings, |control| keep_reading(path, outlet, control));
        }
        Ok(())
    }

    async fn wakeup(&mut self) -> Wakeup {
        Found::changed(&mut self.found).await;
        Wakeup::Outdated
    }

    /// A watched path counts even while it is missing: a service that restarts may make it anew.
    fn feeds(&self, stream: &str, _: &Cursors) -> Option<String> {
        let paths = self.tasks.inputs().map(|(path, _)| path).chain(&self.settings.files.watch);
        paths.map(|path| path_label(path)).find(|name| self.settings.rules.stream(name) == stream)
    }

    async fn stop(&mut self) {
        self.tasks.stop(|_| true).await;
    }
}

async fn keep_reading(path: PathBuf, outlet: Outlet, control: Control) {
    while let Err(skip) = read(&path, &outlet, &control).await {
        outlet.health.skipped.set(&path, Some(skip));
        if control.unless_stopped(sleep(RETRY)).await.is_none() {
            break;
        }
    }
    outlet.health.skipped.set(&path, None);
}

/// Returns when it is told to stop.
async fn read(path: &Path, outlet: &Outlet, control: &Control) -> Result<(), Skip> {
    let (mut pipe, name) = (open(path)?, path_label(path));
    // The settings are asked each time, since a reload may change the rules.
    let format = || control.settings().format_of(&name);
    let send = async |origin: Origin, bytes: Vec<u8>| {
        let batch = Batch { default_name: Some(name.clone()), ..Batch::new(origin, bytes) };
        let stream = control.settings().rules.stream(&name);
        outlet.send(&stream, batch).await.map_err(|_| Skip::TooManyStreams)
    };
    let mut origin = Origin::new(OriginKind::Sender, format());
    send(origin.clone(), Vec::new()).await?;
    outlet.health.skipped.set(path, None);
    while let Some(bytes) = control.unless_stopped(next_bytes(&mut pipe, path)).await {
        if origin.format != format() {
            let next = Origin::new(OriginKind::Sender, format());
            send(std::mem::replace(&mut origin, next), Vec::new()).await?;
        }
        send(origin.clone(), bytes?).await?;
    }
    send(origin, Vec::new()).await
}

fn open(path: &Path) -> Result<Receiver, Skip> {
    Ok(Receiver::from_file(Location::of(path.to_owned()).open()?.0)?)
}

/// Waits however long the next writer takes to come. Cancel-safe.
async fn next_bytes(pipe: &mut Receiver, path: &Path) -> Result<Vec<u8>, Skip> {
    let mut bytes = Vec::with_capacity(READ_BYTES);
    while pipe.read_buf(&mut bytes).await? == 0 {
        // A descriptor that has seen its last writer leave stays ready for ever, but a new one
        // waits. It is opened before the old one closes, so the pipe never lacks a reader.
        *pipe = open(path)?;
        // An anonymous pipe, reached through /dev/fd, is at its end however often it is opened.
        sleep(Duration::from_millis(100)).await;
    }
    bytes.shrink_to_fit();
    Ok(bytes)
}
