//! How far a stream's sources have been read. It is saved with the stream, in one file.

use std::time::{Instant, SystemTime};

use super::meter::Meter;
use crate::daemon::{Batch, Settings};
use crate::decode::Decoder;
use crate::source::absence::Absence;
use crate::source::file::{BUFFER_BYTES, Logs, Sink};
use crate::state::{Reader, Writer, records};

#[derive(Default)]
pub struct Position {
    pub logs: Logs,
    /// Present if anything was ever pushed to the stream.
    pub pushed: Option<Pushed>,
}

pub struct Pushed {
    /// It undoes nothing but for standard input: other sources decode for each of their senders.
    pub decoder: Option<Decoder>,
    pub cursor: Option<String>,
    /// Since the last batch.
    pub silence: Absence,
    /// Since its last source was removed.
    pub unwatched: Option<Absence>,
}

impl Pushed {
    pub fn expires_at(&self, settings: &Settings) -> Instant {
        match self.unwatched {
            Some(unwatched) => unwatched.deadline(settings.expire_after),
            None => self.silence.deadline(settings.expire_pushed_after()),
        }
    }
}

impl Position {
    pub fn save(&self, file: &mut Writer) {
        let pushed = self.pushed.as_ref();
        file.add(&self.logs.to_record());
        file.add(&records::Pushed {
            last_batch: pushed.map(|pushed| pushed.silence.since()),
            cursor: pushed.and_then(|pushed| pushed.cursor.clone()),
            unwatched_since: pushed.and_then(|pushed| pushed.unwatched).map(|it| it.since()),
        });
        file.add(&records::Decoders {
            files: self.logs.decoder_records(),
            pushed: pushed.and_then(|pushed| pushed.decoder.as_ref()).map(Decoder::to_record),
        });
    }

    pub fn restore(file: &mut Reader) -> Self {
        let mut logs = file.read(Logs::from_record).unwrap_or_else(Logs::with_lost_positions);
        let saved = file.read(Ok).unwrap_or_else(|| {
            // A stream without logs was pushed to, and would be dropped if it were not marked so.
            records::Pushed {
                last_batch: logs.keys().next().is_none().then(SystemTime::now),
                cursor: None,
                unwatched_since: None,
            }
        });
        let decoder = file.read(|saved: records::Decoders| {
            logs.restore_decoders(saved.files)?;
            saved.pushed.map(Decoder::from_record).transpose()
        });
        let pushed = saved.last_batch.map(|time| Pushed {
            decoder: decoder.flatten(),
            cursor: saved.cursor,
            silence: Absence::resume(time),
            unwatched: saved.unwatched_since.map(Absence::resume),
        });
        if pushed.is_some() {
            file.mark_unrepeatable();
        }
        Self { logs, pushed }
    }

    /// Whether any source may still give it bytes.
    pub fn is_watched(&self) -> bool {
        self.logs.are_followed() || self.pushed.as_ref().is_some_and(|it| it.unwatched.is_none())
    }

    pub fn is_empty(&self) -> bool {
        self.pushed.is_none() && self.logs.is_empty()
    }

    pub fn push(&mut self, batch: Batch, sink: &mut Meter<'_>) {
        let silence = Absence::begin();
        let pushed = self.pushed.get_or_insert(Pushed {
            decoder: None,
            cursor: None,
            silence,
            unwatched: None,
        });
        pushed.silence = silence;
        pushed.cursor = batch.cursor.or(pushed.cursor.take());
        if let Some(other) = pushed.decoder.take_if(|decoder| decoder.format() != batch.format) {
            sink.finish(other);
        }
        let decoder = pushed.decoder.get_or_insert_with(|| Decoder::new(batch.format));
        if let Some(notes) = batch.notes {
            return sink.take_decoded(decoder, &batch.bytes, notes);
        }
        // In pieces, to keep the worker's scratch buffer small.
        batch.bytes.chunks(BUFFER_BYTES).for_each(|piece| sink.take(decoder, piece, batch.phase));
    }

    pub fn end_pushed(&mut self, sink: &mut impl Sink) {
        if let Some(decoder) = self.pushed.as_mut().and_then(|pushed| pushed.decoder.take()) {
            sink.finish(decoder);
        }
    }
}
