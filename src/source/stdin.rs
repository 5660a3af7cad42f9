//! Reads standard input on a thread of its own, and copies it to standard output if asked.

use std::os::fd::{AsFd, BorrowedFd};
use std::sync::Arc;
use std::{io, thread};

use anyhow::{Context, Result, anyhow};
use async_trait::async_trait;
use rustix::event::{PollFd, PollFlags, poll};
use rustix::io::Errno;
use tokio::runtime::Handle;
use tokio::sync::oneshot;

use super::{
    Batch, CHUNK_BYTES, Cursors, Origin, OriginKind, Outlet, Settings, Source, StdinMode, Wakeup,
};

pub const STDIN_STREAM: &str = "stdin";

pub struct Stdin {
    outlet: Outlet,
    /// Present while the input is read. Dropping it tells the thread to hand over no more.
    outcome: Option<oneshot::Receiver<Result<()>>>,
}

impl Stdin {
    pub fn new(outlet: Outlet) -> Self {
        Self { outlet, outcome: None }
    }
}

#[async_trait(?Send)]
impl Source for Stdin {
    async fn configure(&mut self, settings: &Arc<Settings>) -> Result<()> {
        let (Some(mode), None) = (settings.stdin, &self.outcome) else { return Ok(()) };
        let origin = Origin::new(OriginKind::Stdin, settings.format);
        // The copy matters more than its measurement, so it goes on even if the stream is refused.
        let _ = self.outlet.send(STDIN_STREAM, Batch::new(origin.clone(), Vec::new())).await;
        let (sender, outcome) = oneshot::channel();
        let (outlet, runtime) = (self.outlet.clone(), Handle::current());
        let read = move || {
            let outcome = pump(mode, |bytes| {
                if !sender.is_closed() {
                    let batch = Batch::new(origin.clone(), bytes.to_vec());
                    let _ = runtime.block_on(outlet.send(STDIN_STREAM, batch));
                }
            });
            let _ = sender.send(outcome);
        };
        // Never joined: a read from a terminal or an idle pipe cannot be interrupted.
        let thread = thread::Builder::new().name(STDIN_STREAM.into());
        thread.spawn(read).context("cannot start reading standard input")?;
        self.outcome = Some(outcome);
        Ok(())
    }

    async fn wakeup(&mut self) -> Wakeup {
        let Some(outcome) = &mut self.outcome else { return std::future::pending().await };
        Wakeup::Ended(outcome.await.unwrap_or(Err(anyhow!("reading standard input failed"))))
    }

    fn feeds(&self, stream: &str, _: &Cursors) -> Option<String> {
        (self.outcome.is_some() && stream == STDIN_STREAM).then(|| stream.to_owned())
    }

    async fn stop(&mut self) {
        self.outcome = None;
    }
}

/// Blocks until the input ends, or the copy's reader goes away.
fn pump(mode: StdinMode, measure: impl Fn(&[u8])) -> Result<()> {
    // The descriptors are used directly: the standard library would hold back half a line.
    let (input, output) = (io::stdin(), io::stdout());
    let mut buffer = vec![0; CHUNK_BYTES];
    loop {
        let length =
            when_ready(input.as_fd(), PollFlags::IN, |fd| rustix::io::read(fd, &mut buffer[..]))
                .context("cannot read standard input")?;
        let chunk = &buffer[..length];
        if mode == StdinMode::Tee {
            match write_all(output.as_fd(), chunk) {
                Err(error) if error.kind() == io::ErrorKind::BrokenPipe => return Ok(()),
                written => written.context("cannot write to standard output")?,
            }
        }
        if chunk.is_empty() {
            return Ok(());
        }
        measure(chunk);
    }
}

fn write_all(output: BorrowedFd, mut bytes: &[u8]) -> io::Result<()> {
    while !bytes.is_empty() {
        bytes = &bytes[when_ready(output, PollFlags::OUT, |fd| rustix::io::write(fd, bytes))?..];
    }
    Ok(())
}

/// Waits even if a neighbour in the pipeline has made the shared descriptor non-blocking.
fn when_ready(
    fd: BorrowedFd,
    readiness: PollFlags,
    mut transfer: impl FnMut(BorrowedFd) -> Result<usize, Errno>,
) -> io::Result<usize> {
    loop {
        match transfer(fd) {
            Err(Errno::INTR) => {}
            Err(Errno::AGAIN) => {
                rustix::io::retry_on_intr(|| poll(&mut [PollFd::new(&fd, readiness)], None))?;
            }
            result => return Ok(result?),
        }
    }
}
