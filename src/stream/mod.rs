//! One stream's sketch and monitor, fed through a decoder.

mod monitor;
mod saved;
mod settings;
pub mod snapshot;

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::time::{Duration, Instant, SystemTime};

use deltamon::{Params, Sketch};

pub use self::monitor::Monitor;
pub use self::settings::{Restart, StateSettings};
use self::snapshot::Snapshot;
use crate::clock::{Now, Span};
use crate::decode::{Decoder, Notes, Trail};
use crate::detect::{self, Event};
use crate::source::Phase;

/// Half a Docker record passes for text, which is longer than the line that the whole one holds.
const DOCKER_RECORD: &[u8] = br#"{"log""#;
/// A journal gives its earlier entries in batches, which may come this far apart.
const PAUSE_IN_BACKLOG: Duration = Duration::from_secs(2);

pub struct Stream {
    sketch: Sketch,
    /// When the running sketch got its first byte.
    began: Option<SystemTime>,
    monitor: Monitor,
    /// Until then, older lines may still be on their way.
    no_tick_before: Instant,
    last_data: Option<SystemTime>,
    /// The packaging that the latest decoder found.
    found: Option<String>,
}

impl Stream {
    pub fn new(params: Params, detection: detect::Settings) -> Self {
        Self {
            sketch: Sketch::new(params),
            began: None,
            monitor: Monitor::new(detection, Trail::coarse()),
            no_tick_before: Instant::now(),
            last_data: None,
            found: None,
        }
    }

    pub fn configure(&mut self, detection: detect::Settings) {
        self.monitor.detector.configure(detection);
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
        let decoded = decoder.push(bytes, scratch, Some(self.monitor.trail()));
        if !matches!(phase, Phase::Predecessor(_)) {
            self.found = Some(decoder.found());
        }
        self.measure(decoded, phase)
    }

    /// Measures bytes that their source has decoded. `raw` only counts their offsets and lines.
    pub fn take_decoded(&mut self, raw: &mut Decoder, bytes: &[u8], notes: Notes) -> Vec<Event> {
        raw.push(bytes, &mut Vec::new(), Some(self.monitor.trail()));
        self.monitor.trail().set_record_times(notes.record_times);
        self.found = Some(notes.found);
        self.measure(bytes, Phase::Present)
    }

    /// Measures what a decoder was holding back when its input ended.
    pub fn finish(&mut self, mut decoder: Decoder, scratch: &mut Vec<u8>) -> Vec<Event> {
        // Live bytes would bring the clock to the present, ahead of a backlog that may follow.
        let phase = match self.monitor.phase {
            Phase::Backlog(span) if Instant::now() < self.no_tick_before => {
                Phase::Backlog(span.map(|span| Span { from: span.to, ..span }))
            }
            _ => Phase::Present,
        };
        match decoder.finish(scratch, Some(self.monitor.trail())) {
            [] => Vec::new(),
            rest => self.measure(rest, phase),
        }
    }

    /// Nothing more will come, so a last line counts even without its end.
    pub fn end_input(&mut self) -> Vec<Event> {
        self.monitor.finish()
    }

    fn measure(&mut self, decoded: &[u8], phase: Phase) -> Vec<Event> {
        if !matches!(phase, Phase::Predecessor(_)) {
            let now = SystemTime::now();
            self.sketch.extend(decoded);
            self.began.get_or_insert(now);
            self.last_data = Some(now);
        }
        let mut events = self.monitor.take(decoded, phase, Now::read());
        // The next stamp may be days away.
        events.extend(self.monitor.release());
        self.monitor.trail().forget_record_times();
        if phase != Phase::Present {
            self.no_tick_before = self.no_tick_before.max(Instant::now() + PAUSE_IN_BACKLOG);
        }
        events
    }

    pub fn time_until_tick(&self) -> Option<Duration> {
        let wait = self.monitor.time_until_tick(Now::read())?;
        Some(wait.max(self.no_tick_before.saturating_duration_since(Instant::now())))
    }

    /// Lets time pass, which may end a shift or change the status. `None` if nothing was due.
    pub fn tick_if_due(&mut self) -> Option<Vec<Event>> {
        self.time_until_tick()?.is_zero().then(|| self.monitor.tick(Now::read()))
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
            detector: self.monitor.detector.status(),
            history: self.monitor.detector.history(),
            shifts: self.monitor.detector.shifts(),
        }
    }
}
