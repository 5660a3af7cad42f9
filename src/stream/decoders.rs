//! A stream's decoders: one for each origin that has not ended.

use std::collections::BTreeMap;

use crate::decode::{Decoder, Format, LineIndex, RecordTime};
use crate::source::{Origin, OriginKind, OriginWatch, Phase};

/// By the id of the origin. Most streams have one, and the map makes room for eleven, hence the box.
#[derive(Default)]
pub struct Decoders(BTreeMap<u64, (OriginKind, OriginWatch, Box<Decoder>)>);

impl Decoders {
    pub fn insert(&mut self, origin: &Origin, decoder: Decoder) {
        self.0.insert(origin.id, (origin.kind, origin.watch(), decoder.into()));
    }

    pub fn get(&self, origin: &Origin) -> Option<&Decoder> {
        self.0.get(&origin.id).map(|(_, _, decoder)| &**decoder)
    }

    pub fn get_or_make(&mut self, origin: &Origin) -> &mut Decoder {
        let make = || (origin.kind, origin.watch(), Decoder::new(origin.format).into());
        &mut self.0.entry(origin.id).or_insert_with(make).2
    }

    pub fn append(&mut self, other: &mut Self) {
        self.0.append(&mut other.0);
    }

    pub fn remove(&mut self, origin: &Origin) -> Option<Decoder> {
        self.0.remove(&origin.id).map(|(_, _, decoder)| *decoder)
    }

    pub fn of_stdin(&self) -> Option<&Decoder> {
        self.0
            .values()
            .find(|(kind, ..)| *kind == OriginKind::Stdin)
            .map(|(_, _, decoder)| &**decoder)
    }

    /// Those whose origins have ended, and those of the kinds that `must_end`.
    pub fn take_ended(
        &mut self,
        must_end: impl Fn(OriginKind) -> bool,
    ) -> Vec<(OriginKind, Decoder)> {
        let ended =
            self.0.extract_if(.., |_, (kind, origin, _)| origin.has_ended() || must_end(*kind));
        ended.map(|(_, (kind, _, decoder))| (kind, *decoder)).collect()
    }
}

/// The decoded lines of any number of senders. Each call of the sketch has a fixed cost, and
/// datagrams are small, so they are measured together.
#[derive(Default)]
pub struct Gathered {
    pub bytes: Vec<u8>,
    pub phase: Phase,
    pub record_times: Vec<RecordTime>,
}

impl Gathered {
    pub fn push(&mut self, decoder: &mut Decoder, stored: &[u8]) {
        let (start, mut lines) = (self.bytes.len(), LineIndex::coarse());
        // Only a container's records have times, and only an index collects them.
        let lines_if_needed = (decoder.format() != Format::Raw).then_some(&mut lines);
        self.bytes.extend_from_slice(decoder.push(stored, &mut Vec::new(), lines_if_needed));
        let moved = |time: &RecordTime| RecordTime { index: start + time.index, ..*time };
        self.record_times.extend(lines.record_times().iter().map(moved));
    }

    /// Adds what `decoder` was holding back, as a line that no other sender's can continue.
    pub fn finish(&mut self, mut decoder: Decoder) {
        let mut scratch = Vec::new();
        let rest = decoder.finish(&mut scratch, None);
        self.bytes.extend_from_slice(rest);
        self.bytes.extend(rest.last().filter(|&&last| last != b'\n').map(|_| b'\n'));
    }
}
