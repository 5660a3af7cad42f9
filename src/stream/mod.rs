//! One stream's sketch and monitor, fed through a decoder.

mod monitor;
mod saved;
mod settings;
pub mod snapshot;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::time::{Duration, Instant, SystemTime};

use deltamon::{Params, Sketch};

pub use self::monitor::Monitor;
pub use self::settings::{Restart, StateSettings};
use self::snapshot::Snapshot;
use crate::clock::{Now, Span};
use crate::decode::{Decoder, LineIndex, Notes};
use crate::detect::{self, Event};
use crate::source::Phase;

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
            monitor: Monitor::new(detection, LineIndex::coarse()),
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
        let decoded = decoder.push(bytes, scratch, Some(self.monitor.line_index()));
        if !matches!(phase, Phase::Predecessor(_)) {
            self.found = Some(decoder.found());
        }
        self.measure(decoded, phase)
    }

    /// Measures bytes that their source has decoded. `raw` only counts their offsets and lines.
    pub fn take_decoded(&mut self, raw: &mut Decoder, bytes: &[u8], notes: Notes) -> Vec<Event> {
        raw.push(bytes, &mut Vec::new(), Some(self.monitor.line_index()));
        self.monitor.line_index().set_record_times(notes.record_times);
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
        match decoder.finish(scratch, Some(self.monitor.line_index())) {
            [] => Vec::new(),
            rest => self.measure(rest, phase),
        }
    }

    /// Nothing more will come, so a last line counts even without its end.
    pub fn end_input(&mut self) -> Vec<Event> {
        self.monitor.finish()
    }

    pub fn has_active_shift(&self) -> bool {
        self.monitor.detector.status().active.is_some()
    }

    /// Ends the active shifts, since nobody will see how they go on.
    pub fn unwatch(&mut self) -> Vec<Event> {
        self.monitor.unwatch(Now::read())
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
        self.monitor.line_index().forget_record_times();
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

    /// It lacks what decoders hold back. That may yet turn out to be packaging, and counting it
    /// would then make the count of bytes fall.
    pub fn sketch(&self) -> &Sketch {
        &self.sketch
    }

    pub fn snapshot(
        &self,
        name: &str,
        labels: &BTreeMap<String, String>,
        lag_bytes: u64,
    ) -> Snapshot {
        Snapshot {
            name: name.to_owned(),
            labels: labels.clone(),
            format: self.found.clone(),
            estimate: self.sketch.estimate(),
            lag_bytes,
            last_data: self.last_data,
            detector: self.monitor.detector.status(),
            history: self.monitor.detector.history(),
            shifts: self.monitor.detector.shifts(),
        }
    }
}
