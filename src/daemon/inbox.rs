//! What waits for a stream's next turn.

use std::collections::{HashMap, HashSet, VecDeque};
use std::path::PathBuf;
use std::sync::Arc;

use tokio::sync::{OwnedSemaphorePermit, Semaphore, oneshot};

use super::intake::{Batch, Summary};
use crate::decode::Notes;
use crate::source::file::{BUFFER_BYTES, FileId, Update};
use crate::source::quota::{Permit, Quota};

/// How many pushed bytes may wait for one stream.
pub const QUEUE_BYTES: usize = 1 << 20;

/// Something pushed to a stream. Parcels are dealt with in order.
pub enum Parcel {
    /// With its room in the stream's queue and in all of them, which is freed when it is measured.
    Data(Batch, Vec<OwnedSemaphorePermit>),
    Finish(oneshot::Sender<Summary>),
    /// The answer is whether the stream is now saved.
    Save(oneshot::Sender<bool>),
}

pub struct Inbox {
    /// The latest news of each log, by key.
    pub updates: HashMap<PathBuf, Update>,
    pub written: HashSet<FileId>,
    parcels: VecDeque<Parcel>,
    queued_bytes: usize,
    pub room: Arc<Semaphore>,
    /// The cursor of the last batch that was accepted.
    pub cursor: Option<String>,
    seat: Option<Permit>,
    /// The stream is gone, and whoever has something for it must make a new one.
    pub is_retired: bool,
}

impl Default for Inbox {
    fn default() -> Self {
        Self {
            updates: HashMap::new(),
            written: HashSet::new(),
            parcels: VecDeque::new(),
            queued_bytes: 0,
            room: Arc::new(Semaphore::new(QUEUE_BYTES)),
            cursor: None,
            seat: None,
            is_retired: false,
        }
    }
}

impl Inbox {
    /// Returns whether the stream has a seat.
    pub fn take_seat(&mut self, seats: &Arc<Quota>) -> bool {
        self.seat = self.seat.take().or_else(|| seats.take());
        self.seat.is_some()
    }

    /// Whatever was accepted is measured, so the seat is kept for it.
    pub fn leave_seat(&mut self) {
        self.seat.take_if(|_| self.parcels.is_empty());
    }

    pub fn push(&mut self, parcel: Parcel) {
        let Parcel::Data(batch, room) = parcel else {
            return self.parcels.push_back(parcel);
        };
        self.queued_bytes += batch.bytes.len();
        self.cursor = batch.cursor.clone().or(self.cursor.take());
        match self.parcels.back_mut() {
            // Each call of the sketch has a fixed cost, and datagrams are small.
            Some(Parcel::Data(last, held))
                if (last.phase, last.format) == (batch.phase, batch.format)
                    && last.bytes.len() + batch.bytes.len() <= BUFFER_BYTES =>
            {
                if let Some(Notes { found, record_times }) = batch.notes {
                    let start = last.bytes.len();
                    last.notes.get_or_insert_default().extend(start, found, &record_times);
                }
                last.bytes.extend_from_slice(&batch.bytes);
                last.cursor = batch.cursor.or(last.cursor.take());
                held.extend(room);
            }
            _ => self.parcels.push_back(Parcel::Data(batch, room)),
        }
    }

    pub fn pop(&mut self) -> Option<Parcel> {
        let parcel = self.parcels.pop_front()?;
        if let Parcel::Data(batch, _) = &parcel {
            self.queued_bytes -= batch.bytes.len();
        }
        Some(parcel)
    }

    pub fn queued_bytes(&self) -> usize {
        self.queued_bytes
    }

    pub fn has_parcels(&self) -> bool {
        !self.parcels.is_empty()
    }

    pub fn is_empty(&self) -> bool {
        self.parcels.is_empty() && self.updates.is_empty()
    }

    /// Whether waiting for more to gather would hold somebody up.
    pub fn is_urgent(&self) -> bool {
        self.room.available_permits() < QUEUE_BYTES - BUFFER_BYTES
            || matches!(self.parcels.back(), Some(Parcel::Finish(_) | Parcel::Save(_)))
    }
}
