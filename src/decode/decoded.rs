//! Bytes that are decoded where they arrive, before they join those of other senders.

use super::{Decoder, LineIndex, RecordTime};

/// The output of any number of decoders, with what they found out about it.
#[derive(Default, Clone)]
pub struct Decoded {
    pub bytes: Vec<u8>,
    pub notes: Notes,
}

#[derive(Default, Clone)]
pub struct Notes {
    /// The packaging that the latest decoder found, in words.
    pub found: String,
    pub record_times: Vec<RecordTime>,
}

impl Decoded {
    pub fn push(&mut self, decoder: &mut Decoder, input: &[u8]) {
        let (start, mut line_index) = (self.bytes.len(), LineIndex::coarse());
        self.bytes.extend_from_slice(decoder.push(input, &mut Vec::new(), Some(&mut line_index)));
        self.notes.extend(start, decoder.found(), line_index.record_times());
    }

    /// Adds what `decoder` was holding back, as a line that no other sender's can continue.
    pub fn finish(&mut self, mut decoder: Decoder) {
        let mut rest = Vec::new();
        decoder.finish(&mut rest, None);
        if rest.last().is_some_and(|&last| last != b'\n') {
            rest.push(b'\n');
        }
        self.bytes.append(&mut rest);
        if self.notes.found.is_empty() {
            self.notes.found = decoder.found();
        }
    }
}

impl Notes {
    /// Adds the notes on bytes that were appended at `start`.
    pub fn extend(&mut self, start: usize, found: String, record_times: &[RecordTime]) {
        let moved = |time: &RecordTime| RecordTime { index: start + time.index, ..*time };
        self.record_times.extend(record_times.iter().map(moved));
        self.found = found;
    }
}
