//! What every kind of source must do.

use std::sync::Arc;

use anyhow::Result;
use async_trait::async_trait;

use super::{Cursors, Settings};

/// All the inputs of one kind, such as all sockets.
///
/// A source is made with an [`Outlet`](super::Outlet), and opens nothing until it is configured.
/// The methods run on the thread that answers signals, so they must not block it.
///
/// **Bytes** reach a stream through [`Sink::take`](super::Sink::take), on the stream's worker. A
/// source says which [`Origin`](super::Origin) they are from, and does not decode them. Most sources
/// *push*: they queue a [`Batch`](super::Batch) in the stream's inbox, and wait while that is full.
/// A file can wait where it is, so its source posts only an assignment, and the worker reads it.
///
/// **Positions** travel with the bytes: a batch has a cursor, and a file an offset. The stream saves
/// them in one file with what it has measured, so a source that can be read again loses nothing in
/// a crash and repeats nothing.
///
/// **Problems and counts** go to the outlet's [`Health`](crate::health::Health). An input that
/// cannot be read is put on the skip list, and does not stop the others.
#[async_trait(?Send)]
pub trait Source {
    /// Opens what `settings` ask for, closes the rest, and leaves alone what has not changed. It is
    /// called at the start, at each reload, and after [`Wakeup::Outdated`].
    ///
    /// Only the first call may fail, which keeps the daemon from starting.
    async fn configure(&mut self, settings: &Arc<Settings>) -> Result<()>;

    /// Waits until the source needs something of the daemon. It must be cancel-safe.
    async fn wakeup(&mut self) -> Wakeup {
        std::future::pending().await
    }

    /// If the source may push to `stream`, the default name by which rules know that stream.
    /// `cursors` are those that it has accepted. A stream that no source feeds is not exported.
    fn feeds(&self, stream: &str, cursors: &Cursors) -> Option<String>;

    /// Hands over all that was received, and closes everything. The workers are still running.
    async fn stop(&mut self);
}

pub enum Wakeup {
    /// The settings now come to other inputs, such as a new FIFO under a watched name.
    Outdated,
    /// The input has ended, and the daemon should stop with this outcome.
    Ended(Result<()>),
}
