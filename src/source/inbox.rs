//! What sources leave for a stream's next turn.

use std::collections::{BTreeMap, HashMap, HashSet, VecDeque};
use std::path::PathBuf;
use std::sync::Arc;

use parking_lot::Mutex;
use tokio::sync::{OwnedSemaphorePermit, Semaphore, oneshot};

use super::file::{Assignment, FileId};
use super::{CHUNK_BYTES, Origin, Phase};
use crate::limits::{Permit, Quota};

/// How many pushed bytes may wait for one stream.
pub const QUEUE_BYTES: usize = 1 << 20;

/// By the name of a source that can be read again, how far a stream has got in it.
pub type Cursors = BTreeMap<String, String>;

/// Bytes that are pushed to one stream.
#[derive(Default)]
pub struct Batch {
    pub chunks: Vec<(Origin, Vec<u8>)>,
    pub phase: Phase,
    /// Where these bytes end.
    pub cursors: Cursors,
    /// What rules match, if that is not the stream's name.
    pub default_name: Option<String>,
}

impl Batch {
    pub fn new(origin: Origin, bytes: Vec<u8>) -> Self {
        Self { chunks: vec![(origin, bytes)], ..Self::default() }
    }

    pub fn bytes(&self) -> usize {
        self.chunks.iter().map(|(_, bytes)| bytes.len()).sum()
    }
}

pub enum Message {
    /// With its room in the queues, which is freed once it is measured.
    Batch(Batch, Vec<OwnedSemaphorePermit>),
    /// Asks the stream to save all that came before. The reply says whether it did.
    Save(oneshot::Sender<bool>),
}

/// Whether a source pushes to the stream.
#[derive(Clone, Default, PartialEq)]
pub enum Feed {
    #[default]
    Never,
    /// With the default name by which rules know the stream.
    Open(String),
    Closed,
}

pub struct Inbox {
    pub name: Arc<str>,
    pub mail: Mutex<Mail>,
    pub(super) room: Arc<Semaphore>,
    /// The limit on streams.
    permits: Arc<Quota>,
    /// Asks for a turn: at once if given `true`, or else after more has gathered.
    pub wake: Box<dyn Fn(bool) + Send + Sync>,
}

#[derive(Default)]
pub struct Mail {
    /// The latest for each log, by key.
    pub assignments: HashMap<PathBuf, Arc<Assignment>>,
    pub written: HashSet<FileId>,
    messages: VecDeque<Message>,
    queued_bytes: usize,
    /// By the name of a source, an estimate of what it holds for the stream and has yet to send.
    pub(super) unread: BTreeMap<String, u64>,
    /// Where the batches that were accepted end, measured or not.
    pub cursors: Cursors,
    pub feed: Feed,
    /// Held here and not by the stream, so that a sender can be refused without waiting for a turn.
    permit: Option<Permit>,
    /// The stream is gone, and whoever has something for it must make a new one.
    pub is_retired: bool,
}

impl Inbox {
    pub fn new(name: &str, permits: Arc<Quota>, wake: Box<dyn Fn(bool) + Send + Sync>) -> Self {
        let room = Arc::new(Semaphore::new(QUEUE_BYTES));
        Self { name: name.into(), mail: Mutex::default(), room, permits, wake }
    }

    /// Whether the limit on streams lets this one be measured. `mail` is its own.
    pub fn admit(&self, mail: &mut Mail) -> bool {
        mail.permit = mail.permit.take().or_else(|| self.permits.take());
        mail.permit.is_some()
    }

    /// Whether waiting for more to gather would hold a source up, or let a rotated file get away.
    pub(super) fn is_urgent(&self, mail: &Mail) -> bool {
        self.room.available_permits() < QUEUE_BYTES - CHUNK_BYTES
            || !mail.assignments.is_empty()
            || matches!(mail.messages.back(), Some(Message::Save(_)))
    }
}

impl Mail {
    pub fn give_up_permit(&mut self) {
        self.permit = None;
    }

    pub(super) fn push(&mut self, message: Message) {
        if let Message::Batch(batch, _) = &message {
            self.queued_bytes += batch.bytes();
            self.cursors.extend(batch.cursors.clone());
        }
        self.messages.push_back(message);
    }

    pub fn pop(&mut self) -> Option<Message> {
        let message = self.messages.pop_front()?;
        if let Message::Batch(batch, _) = &message {
            self.queued_bytes -= batch.bytes();
        }
        Some(message)
    }

    /// The pushed bytes that wait, here or in their sources.
    pub fn lag(&self) -> u64 {
        self.unread.values().copied().fold(self.queued_bytes as u64, u64::saturating_add)
    }

    pub fn has_messages(&self) -> bool {
        !self.messages.is_empty()
    }
}
