//! How bytes pass from a source to a stream: a chunk at a time, within a budget.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

use crate::clock::Span;
use crate::decode::Format;

/// Large enough to hide the cost of a call, and small enough that the slowest input takes a
/// fraction of a second.
pub const CHUNK_BYTES: usize = 128 << 10;

/// The stream's end of the hand-over.
pub trait Sink {
    /// Comes before a file's first chunk: the file begins with `head`, and is read from `offset`.
    fn seek(&mut self, origin: &Origin, head: &[u8], offset: u64);

    /// The next stored bytes of `origin`. They should end a line if other origins share the stream.
    fn take(&mut self, origin: &Origin, bytes: &[u8], phase: Phase);

    /// What follows comes from after a rotation or a truncation.
    fn rotate(&mut self);

    /// Names the Kubernetes pod that wrote what follows, if one did.
    fn set_pod(&mut self, pod: Option<&Arc<str>>);
}

/// When bytes were written, which decides what they count for. Files give a [`Span`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Phase {
    /// Before the log's live file began: learnt from, but not measured.
    Predecessor(Span),
    /// Before we watched: measured and learnt from, without alerts.
    History(Option<Span>),
    /// While we were not running: as the present, but at the times in the lines.
    Backlog(Option<Span>),
    #[default]
    Present,
}

/// A run of bytes that is decoded by itself: one file, connection, datagram or pipe. It ends when
/// its last clone is dropped, and the stream then measures what its decoder was holding back.
#[derive(Clone)]
pub struct Origin {
    pub id: u64,
    pub kind: OriginKind,
    pub format: Format,
    clones: Arc<()>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum OriginKind {
    File,
    /// A rotated file that is only learnt from.
    Predecessor,
    Stdin,
    /// One of several whose lines are interleaved. Offsets count the bytes of them all.
    Sender,
}

/// Tells when an origin has ended, without keeping it alive.
pub struct OriginWatch(Weak<()>);

impl Origin {
    pub fn new(kind: OriginKind, format: Format) -> Self {
        static NEXT_ID: AtomicU64 = AtomicU64::new(0);
        Self { id: NEXT_ID.fetch_add(1, Relaxed), kind, format, clones: Arc::default() }
    }

    pub fn is_last_clone(&self) -> bool {
        Arc::strong_count(&self.clones) == 1
    }

    pub fn watch(&self) -> OriginWatch {
        OriginWatch(Arc::downgrade(&self.clones))
    }
}

impl OriginWatch {
    pub fn has_ended(&self) -> bool {
        self.0.strong_count() == 0
    }
}

/// How much a stream may read before the next gets its turn. It is bounded by time as well as by
/// bytes, because some bytes cost a hundred times more than others.
pub struct Budget {
    bytes: usize,
    until: Instant,
    is_untouched: bool,
}

impl Budget {
    pub fn new(bytes: usize, time: Duration) -> Self {
        Self { bytes, until: Instant::now() + time, is_untouched: true }
    }

    pub fn spend(&mut self, bytes: usize) {
        self.bytes = self.bytes.saturating_sub(bytes);
        self.is_untouched = false;
    }

    /// However late it is, a turn may take one step.
    pub fn is_spent(&self) -> bool {
        !self.is_untouched && (self.bytes == 0 || Instant::now() >= self.until)
    }
}
