//! One stream's sketch and detector, fed through a decoder.

mod saved;
mod settings;
pub mod snapshot;

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::time::SystemTime;

use deltamon::{Params, Sketch};

pub use self::settings::{Restart, StateSettings};
use self::snapshot::Snapshot;
use crate::decode::{Decoder, Trail};
use crate::detect::{self, Detector, Event};
use crate::source::Phase;

/// Half a Docker record passes for text, which is longer than the line that the whole one holds.
const DOCKER_RECORD: &[u8] = br#"{"log""#;

pub struct Stream {
    sketch: Sketch,
    /// When the running sketch got its first byte.
    began: Option<SystemTime>,
    detector: Detector,
    trail: Trail,
    last_data: Option<SystemTime>,
    /// The packaging that the latest decoder found.
    found: Option<String>,
}

impl Stream {
    pub fn new(params: Params, detection: detect::Settings) -> Self {
        Self {
            sketch: Sketch::new(params),
            began: None,
            detector: Detector::new(detection),
            trail: Trail::coarse(),
            last_data: None,
            found: None,
        }
    }

    pub fn configure(&mut self, detection: detect::Settings) {
        self.detector.configure(detection);
    }

    pub fn params(&self) -> Params {
        self.sketch.params()
    }

    /// Begins the running sketch again. The detector keeps what it has learnt.
    pub fn restart(&mut self, params: Params) {
        self.sketch = Sketch::new(params);
        self.began = None;
    }

    /// Restarts the running sketch if it has run for its period.
    pub fn restart_if_due(&mut self, restart: Restart) {
        let Restart::Every(period) = restart else { return };
        match self.began.map(|began| began.elapsed()) {
            Some(Ok(age)) if age >= period => self.restart(self.params()),
            // The clock was set back.
            Some(Err(_)) => self.began = Some(SystemTime::now()),
            _ => {}
        }
    }

    /// Measures stored bytes. `scratch` is for their decoded form.
    pub fn take(
        &mut self,
        decoder: &mut Decoder,
        bytes: &[u8],
        phase: Phase,
        scratch: &mut Vec<u8>,
    ) -> Vec<Event> {
        let decoded = decoder.push(bytes, scratch, Some(&mut self.trail));
        if phase != Phase::Predecessor {
            self.found = Some(decoder.found());
        }
        self.measure(decoded, phase)
    }

    /// Measures what a decoder was holding back when its input ended.
    pub fn finish(&mut self, mut decoder: Decoder, scratch: &mut Vec<u8>) -> Vec<Event> {
        match decoder.finish(scratch, Some(&mut self.trail)) {
            [] => Vec::new(),
            rest => self.measure(rest, Phase::Present),
        }
    }

    fn measure(&mut self, decoded: &[u8], phase: Phase) -> Vec<Event> {
        let now = SystemTime::now();
        if phase != Phase::Predecessor {
            self.sketch.extend(decoded);
            self.began.get_or_insert(now);
            self.last_data = Some(now);
        }
        if phase == Phase::Present {
            return self.detector.feed(decoded, now, |at| self.trail.locate(at));
        }
        self.detector.learn(decoded, now);
        Vec::new()
    }

    /// When [`Self::tick`] next has something to do.
    pub fn next_tick(&self) -> Option<SystemTime> {
        self.detector.next_tick()
    }

    /// Lets time pass, which ends the shift of a stream that has gone quiet.
    pub fn tick(&mut self) -> Vec<Event> {
        self.detector.tick(SystemTime::now(), |at| self.trail.locate(at))
    }

    /// The running sketch as it would be if the input ended here, with the unfinished last lines
    /// that the `decoders` are holding back.
    pub fn sketch<'a>(&self, decoders: impl Iterator<Item = &'a Decoder>) -> Cow<'_, Sketch> {
        let mut sketch = Cow::Borrowed(&self.sketch);
        for decoder in decoders {
            let mut scratch = Vec::new();
            let held = decoder.clone().finish(&mut scratch, None);
            // Counting half a record would make the count of bytes fall when the rest arrives.
            if !held.starts_with(DOCKER_RECORD) && !DOCKER_RECORD.starts_with(held) {
                sketch.to_mut().extend(held);
            }
        }
        sketch
    }

    pub fn snapshot<'a>(
        &self,
        name: &str,
        labels: &BTreeMap<String, String>,
        lag_bytes: u64,
        decoders: impl Iterator<Item = &'a Decoder>,
    ) -> Snapshot {
        Snapshot {
            name: name.to_owned(),
            labels: labels.clone(),
            format: self.found.clone(),
            estimate: self.sketch(decoders).estimate(),
            lag_bytes,
            last_data: self.last_data,
            detector: self.detector.status(),
            history: self.detector.history(),
            shifts: self.detector.shifts(),
        }
    }
}
