//! The way from a source to the inboxes of its streams.

use std::sync::Arc;

use tokio::sync::{Semaphore, oneshot};

use super::file::Regrouping;
use super::inbox::{Batch, Feed, Inbox, Mail, Message, QUEUE_BYTES};
use crate::health::{Counter, Health, Limit, Skip};
use crate::text::printable;

/// How many pushed bytes may wait for all streams together.
const ALL_QUEUES_BYTES: usize = 16 << 20;
/// What a chunk takes up besides its bytes.
const CHUNK_OVERHEAD: usize = 128;

/// The streams, as sources see them.
pub trait Inboxes: Send + Sync {
    fn get(&self, stream: &str) -> Option<Arc<Inbox>>;
    fn get_or_make(&self, stream: &str) -> Arc<Inbox>;
    fn all(&self) -> Vec<Arc<Inbox>>;
    /// Whether the limit on streams would admit another.
    fn has_room(&self) -> bool;
    /// Carries it out between two turns of the streams, which may be one and the same.
    fn regroup(&self, from: &str, to: &str, regrouping: &Regrouping);
}

#[derive(Clone)]
pub struct Outlet {
    pub inboxes: Arc<dyn Inboxes>,
    pub health: Arc<Health>,
    room: Arc<Semaphore>,
}

impl Outlet {
    pub fn new(inboxes: Arc<dyn Inboxes>, health: Arc<Health>) -> Self {
        Self { inboxes, health, room: Arc::new(Semaphore::new(ALL_QUEUES_BYTES)) }
    }

    /// Adds to the mail of `stream`, which is made if need be, and wakes it.
    pub(super) fn post<T>(&self, stream: &str, add: impl FnOnce(&Inbox, &mut Mail) -> T) -> T {
        loop {
            let inbox = self.inboxes.get_or_make(stream);
            let mut mail = inbox.mail.lock();
            if !mail.is_retired {
                let outcome = add(&inbox, &mut mail);
                (inbox.wake)(inbox.is_urgent(&mail));
                return outcome;
            }
        }
    }

    /// Waits for room in the stream's queue. An empty batch only makes the stream exist.
    ///
    /// It gives the batch back if the limit on streams refuses it, which is counted and logged.
    pub async fn send(&self, stream: &str, mut batch: Batch) -> Result<(), Batch> {
        let own_room = match self.inboxes.get(stream) {
            Some(inbox) => Arc::clone(&inbox.room),
            None if self.inboxes.has_room() => Arc::clone(&self.inboxes.get_or_make(stream).room),
            None => return Err(self.refuse(stream, batch)),
        };
        let size = batch.bytes() + CHUNK_OVERHEAD * (batch.chunks.len() + 1);
        let mut room = Vec::with_capacity(2);
        // In this order, so that a slow stream's senders wait without holding what all share.
        for queue in [own_room, Arc::clone(&self.room)] {
            room.extend(queue.acquire_many_owned(size.min(QUEUE_BYTES) as u32).await.ok());
        }
        let refused = self.post(stream, |inbox, mail| {
            if !inbox.admit(mail) {
                return Some(batch);
            }
            if !matches!(mail.feed, Feed::Open(_)) {
                mail.feed = Feed::Open(batch.default_name.take().unwrap_or(stream.to_owned()));
            }
            mail.push(Message::Batch(batch, room));
            None
        });
        match refused {
            Some(batch) => Err(self.refuse(stream, batch)),
            None => Ok(()),
        }
    }

    fn refuse(&self, stream: &str, batch: Batch) -> Batch {
        let why = format_args!("{}: {}", printable(stream.as_bytes()), Skip::TooManyStreams);
        self.health.count_and_warn(Counter::Refused(Limit::Streams), 1, "not measuring", why);
        batch
    }

    /// Where the last batch of `source` that `stream` accepted ends, before a restart if need be.
    pub fn cursor(&self, stream: &str, source: &str) -> Option<String> {
        self.inboxes.get(stream)?.mail.lock().cursors.get(source).cloned()
    }

    /// Says how many bytes `source` has yet to send to `stream`, which count in its lag.
    pub fn set_unread(&self, stream: &str, source: &str, bytes: u64) {
        let Some(inbox) = self.inboxes.get(stream) else { return };
        let earlier = inbox.mail.lock().unread.insert(source.to_owned(), bytes);
        if earlier.unwrap_or(0) != bytes {
            (inbox.wake)(false);
        }
    }

    /// Has every stream with a cursor of `source` save all that it was sent. Returns whether all did.
    pub async fn save_streams_of(&self, source: &str) -> bool {
        let mut replies = Vec::new();
        for inbox in self.inboxes.all() {
            if inbox.mail.lock().cursors.contains_key(source) {
                let (reply, is_saved) = oneshot::channel();
                self.post(&inbox.name, |_, mail| mail.push(Message::Save(reply)));
                replies.push(is_saved);
            }
        }
        for is_saved in replies {
            if is_saved.await != Ok(true) {
                return false;
            }
        }
        true
    }
}
