//! Passes what a turn reads into the stream, and gathers what comes of it.

use super::saving::Saving;
use crate::decode::{Decoder, Notes};
use crate::detect::Event;
use crate::source::Phase;
use crate::source::file::Sink;
use crate::stream::{Restart, Stream};

pub struct Meter<'a> {
    pub stream: &'a mut Stream,
    pub restart: Restart,
    pub saving: &'a mut Saving,
    pub is_changed: &'a mut bool,
    pub events: &'a mut Vec<Event>,
    pub decoded: &'a mut Vec<u8>,
}

impl Meter<'_> {
    pub fn take_decoded(&mut self, raw: &mut Decoder, bytes: &[u8], notes: Notes) {
        self.note(bytes.len());
        self.stream.restart_if_due(self.restart);
        self.events.extend(self.stream.take_decoded(raw, bytes, notes));
    }

    pub fn end_input(&mut self) {
        self.note(0);
        self.events.extend(self.stream.end_input());
    }

    fn note(&mut self, bytes: usize) {
        self.saving.add(bytes);
        *self.is_changed = true;
    }
}

impl Sink for Meter<'_> {
    fn take(&mut self, decoder: &mut Decoder, bytes: &[u8], phase: Phase) {
        self.note(bytes.len());
        self.stream.restart_if_due(self.restart);
        self.events.extend(self.stream.take(decoder, bytes, phase, self.decoded));
    }

    fn finish(&mut self, decoder: Decoder) {
        self.note(0);
        self.events.extend(self.stream.finish(decoder, self.decoded));
    }

    fn rotate(&mut self) {
        if self.restart == Restart::Rotation {
            self.note(0);
            self.stream.restart(self.stream.params());
        }
    }
}
