//! The way in for sources that push: sockets, journals and pipes.

use std::collections::BTreeMap;
use std::sync::Arc;

use anyhow::Result;
use deltamon::Estimate;
use parking_lot::Mutex;
use tokio::runtime::Handle;
use tokio::sync::{Semaphore, oneshot};
use tracing::warn;

use super::core::Core;
use super::inbox::{Parcel, QUEUE_BYTES};
use super::inputs::marks;
use super::sources::OpenSources;
use crate::decode::{Decoded, Format, Notes};
use crate::export::{Counter, Limit, Skipped};
use crate::source::Phase;
use crate::source::file::Skip;
use crate::state::{CURSORS_KEY, Reader, Writer, records};
use crate::text::printable;

/// How many pushed bytes may wait for all streams together.
const ALL_QUEUES_BYTES: usize = 16 << 20;
/// What a batch takes up besides its bytes.
const BATCH_OVERHEAD: usize = 128;

pub struct Batch {
    /// Whole lines, if several senders share the stream.
    pub bytes: Vec<u8>,
    /// What is still to be undone.
    pub format: Format,
    /// Present if the source has decoded the bytes, and there are any.
    pub notes: Option<Notes>,
    /// Saved together with the stream, once these bytes are in it.
    pub cursor: Option<String>,
    pub phase: Phase,
}

impl Batch {
    pub fn new(bytes: Vec<u8>, format: Format) -> Self {
        Self { bytes, format, notes: None, cursor: None, phase: Phase::Present }
    }

    pub fn decoded(Decoded { bytes, notes }: Decoded) -> Self {
        Self { notes: (!bytes.is_empty()).then_some(notes), ..Self::new(bytes, Format::Raw) }
    }
}

/// The limit on streams leaves no room for a new one.
#[derive(Debug)]
pub struct Refused;

pub struct Summary {
    pub estimate: Estimate,
    pub shifts: u64,
}

#[derive(Clone)]
pub struct Intake {
    core: Arc<Core>,
    room: Arc<Semaphore>,
    runtime: Handle,
    /// By source.
    committed: Arc<Mutex<BTreeMap<String, String>>>,
    /// The file that `committed` came from is of an earlier format.
    is_migrated: bool,
    refusal: Arc<std::sync::Once>,
}

impl Intake {
    pub(super) fn new(core: Arc<Core>) -> Result<Self> {
        let restore = |file: &mut Reader| file.read(|records::Cursors(cursors)| Ok(cursors));
        let saved = core
            .store
            .as_ref()
            .map(|store| store.load(CURSORS_KEY, restore))
            .transpose()?
            .flatten();
        Ok(Self {
            core,
            room: Arc::new(Semaphore::new(ALL_QUEUES_BYTES)),
            runtime: Handle::current(),
            is_migrated: saved.as_ref().is_some_and(|saved| saved.needs_saving),
            committed: Arc::new(Mutex::new(saved.map(|saved| saved.value).unwrap_or_default())),
            refusal: Arc::new(std::sync::Once::new()),
        })
    }

    /// Waits for room in the stream's queue. Cancel-safe. An empty batch only makes the stream exist.
    pub async fn send(&self, stream: &str, batch: Batch) -> Result<(), Refused> {
        let core = &self.core;
        let own_room = match core.slot(stream) {
            Some(slot) => Arc::clone(&slot.inbox.lock().room),
            None if core.seats.take().is_none() => return Err(self.refuse(stream)),
            None => Arc::clone(&core.slot_or_new(stream).inbox.lock().room),
        };
        let size = (batch.bytes.len() + BATCH_OVERHEAD).min(QUEUE_BYTES) as u32;
        let mut room = Vec::with_capacity(2);
        // In this order, so that a slow stream's senders wait without holding what all share.
        for queue in [own_room, Arc::clone(&self.room)] {
            room.extend(queue.acquire_many_owned(size).await.ok());
        }
        let accepted = core.post(stream, |inbox| {
            inbox.take_seat(&core.seats).then(|| inbox.push(Parcel::Data(batch, room)))
        });
        accepted.ok_or_else(|| self.refuse(stream))
    }

    /// [`Self::send`], from a thread of its own.
    pub fn blocking_send(&self, stream: &str, batch: Batch) -> Result<(), Refused> {
        self.runtime.block_on(self.send(stream, batch))
    }

    fn refuse(&self, stream: &str) -> Refused {
        self.core.board.count(Counter::Refused(Limit::Streams), 1);
        self.refusal.call_once(|| {
            warn!("not measuring {}: {}", printable(stream.as_bytes()), Skip::TooManyStreams)
        });
        Refused
    }

    /// At the end of the input: waits until all that was sent is measured.
    pub async fn finish(&self, stream: &str) -> Option<Summary> {
        let (reply, summary) = oneshot::channel();
        self.core.slot(stream)?;
        self.core.post(stream, |inbox| inbox.push(Parcel::Finish(reply)));
        summary.await.ok()
    }

    /// The cursor of the last batch that this stream accepted, before a restart if need be.
    pub fn cursor(&self, stream: &str) -> Option<String> {
        self.core.slot(stream)?.inbox.lock().cursor.clone()
    }

    /// Saves every stream that the journal `source` has fed, and then `cursor` as the point from
    /// which it must be read again after a restart.
    pub async fn commit(&self, source: &str, cursor: &str) {
        let mut replies = Vec::new();
        let is_fed = |saved: &str| marks::split(saved).any(|(_, journal)| journal == source);
        for slot in self.core.slots() {
            if !slot.inbox.lock().cursor.as_deref().is_some_and(is_fed) {
                continue;
            }
            let (reply, is_saved) = oneshot::channel();
            self.core.post(&slot.name, |inbox| inbox.push(Parcel::Save(reply)));
            replies.push(is_saved);
        }
        for is_saved in replies {
            if is_saved.await != Ok(true) {
                return;
            }
        }
        let (intake, source, cursor) = (self.clone(), source.to_owned(), cursor.to_owned());
        // It can only fail by panicking, which has been printed.
        let _ = tokio::task::spawn_blocking(move || intake.record(source, cursor)).await;
    }

    fn record(&self, source: String, cursor: String) {
        let mut committed = self.committed.lock();
        if committed.insert(source, cursor.clone()) != Some(cursor) {
            self.save(&committed);
        }
    }

    /// Brings the file of cursors to the present format, even if no journal moves on.
    pub(super) fn save_if_migrated(&self) {
        if self.is_migrated {
            self.save(&self.committed.lock());
        }
    }

    fn save(&self, committed: &BTreeMap<String, String>) {
        if let Some(store) = &self.core.store {
            store.save(
                CURSORS_KEY,
                Writer::single(CURSORS_KEY, &records::Cursors(committed.clone())),
            );
        }
    }

    pub fn committed(&self, source: &str) -> Option<String> {
        self.committed.lock().get(source).cloned()
    }

    /// Records which sources are open. Streams that have none left give up their seats.
    pub(super) fn set_open(&self, change: impl FnOnce(&mut OpenSources)) {
        let mut sources = self.core.sources.write();
        let before = sources.clone();
        change(&mut sources);
        let has_changed = *sources != before;
        drop(sources);
        if has_changed {
            self.core.wake_all();
        }
    }

    /// Lists a source among those that cannot be read, or takes it off that list.
    pub fn set_unreadable(&self, source: &str, why: Option<Skipped>) {
        self.core.skips.set_source(source, why);
    }
}
