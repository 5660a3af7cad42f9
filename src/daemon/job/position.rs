//! How far a stream's sources have been read. It is saved with the stream, in one file.

use serde::{Deserialize, Serialize};

use crate::daemon::Batch;
use crate::decode::Decoder;
use crate::source::Phase;
use crate::source::absence::Absence;
use crate::source::file::{BUFFER_BYTES, Logs, Sink};

#[derive(Default, Serialize, Deserialize)]
pub struct Position {
    pub logs: Logs,
    /// Present if anything was ever pushed to the stream.
    pub pushed: Option<Pushed>,
}

#[derive(Serialize, Deserialize)]
pub struct Pushed {
    pub decoder: Option<Decoder>,
    pub cursor: Option<String>,
    /// Since the last batch.
    pub silence: Absence,
}

impl Position {
    pub fn decoders(&self) -> impl Iterator<Item = &Decoder> {
        self.logs.decoders().chain(self.pushed.iter().flat_map(|pushed| &pushed.decoder))
    }

    pub fn is_empty(&self) -> bool {
        self.pushed.is_none() && self.logs.keys().next().is_none()
    }

    pub fn push(&mut self, batch: Batch, sink: &mut impl Sink) {
        let silence = Absence::begin();
        let pushed = self.pushed.get_or_insert(Pushed { decoder: None, cursor: None, silence });
        pushed.silence = silence;
        pushed.cursor = batch.cursor.or(pushed.cursor.take());
        if let Some(other) = pushed.decoder.take_if(|decoder| decoder.format() != batch.format) {
            sink.finish(other);
        }
        let decoder = pushed.decoder.get_or_insert_with(|| Decoder::new(batch.format));
        let phase = if batch.history { Phase::History } else { Phase::Present };
        // In pieces, to keep the worker's scratch buffer small.
        batch.bytes.chunks(BUFFER_BYTES).for_each(|piece| sink.take(decoder, piece, phase));
    }

    pub fn end_pushed(&mut self, sink: &mut impl Sink) {
        if let Some(decoder) = self.pushed.as_mut().and_then(|pushed| pushed.decoder.take()) {
            sink.finish(decoder);
        }
    }
}
