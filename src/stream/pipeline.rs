//! Takes a stream's bytes through their decoders to its sketch and its monitor.

use std::collections::BTreeMap;
use std::mem::take;
use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};

use deltamon::{Params, Sketch};

use super::decoders::{Decoders, Gathered};
use super::running_sketch::RunningSketch;
use super::{Monitor, Restart, Snapshot};
use crate::clock::{Now, Span};
use crate::decode::{Decoder, Format, LineIndex};
use crate::detect::{self, Change, Event, Shift};
use crate::source::{CHUNK_BYTES, Origin, OriginKind, Phase, Sink};

/// A journal gives its earlier entries in batches, which may come this far apart.
const PAUSE_IN_BACKLOG: Duration = Duration::from_secs(2);
/// While lines come, they move the time themselves, and a tick only brings measures up to date. Lines
/// whose stamps run fast would call for one at every read, so a tick waits for a pause or this long.
const PAUSE_IN_LINES: Duration = Duration::from_millis(1500);
const TICK_AMID_LINES: Duration = Duration::from_secs(20);

pub struct Pipeline {
    pub(super) decoders: Decoders,
    gathered: Gathered,
    /// It changes nothing, and only counts the offsets and lines of what was gathered.
    pub(super) gathered_counter: Decoder,
    /// It lacks what decoders hold back. That may yet turn out to be packaging, and counting it
    /// would then make the count of bytes fall.
    pub(super) sketch: RunningSketch,
    /// When the running sketch got its first byte.
    pub(super) began: Option<SystemTime>,
    restart: Restart,
    pub(super) monitor: Monitor,
    /// Until then, older lines may still be on their way.
    pub(super) no_tick_before: Instant,
    last_tick: Option<Instant>,
    pub(super) last_data: Option<SystemTime>,
    /// The packaging that the latest decoder found, in words.
    pub(super) found: Option<String>,
    /// The Kubernetes pod that wrote the latest bytes, and those of recent shifts by their ids.
    pod: Option<Arc<str>>,
    pub(super) pods: BTreeMap<u64, String>,
    changes: Option<Changes>,
}

/// What has happened since the stream last asked.
#[derive(Default)]
pub struct Changes {
    pub events: Vec<Event>,
    /// `None` if only time has passed, which is not worth saving.
    pub unsaved_bytes: Option<usize>,
    /// How many bytes the sketch was given.
    pub measured_bytes: u64,
}

impl Sink for Pipeline {
    fn seek(&mut self, origin: &Origin, head: &[u8], offset: u64) {
        self.decoders.insert(origin, Decoder::within(origin.format, head, offset));
    }

    fn take(&mut self, origin: &Origin, bytes: &[u8], phase: Phase) {
        if origin.kind == OriginKind::Sender {
            return self.gather(origin, bytes, phase);
        }
        let (decoder, mut scratch) = (self.decoders.get_or_make(origin), Vec::new());
        let decoded = decoder.push(bytes, &mut scratch, Some(self.monitor.line_index()));
        if !bytes.is_empty() {
            if origin.kind != OriginKind::Predecessor {
                self.found = Some(decoder.found());
            }
            self.measure(decoded, bytes.len(), phase);
        }
    }

    fn rotate(&mut self) {
        self.flush();
        if self.restart == Restart::Rotation {
            self.restart_sketch(self.sketch.params());
        }
    }

    fn set_pod(&mut self, pod: Option<&Arc<str>>) {
        self.pod = pod.cloned();
    }
}

impl Pipeline {
    pub fn new(params: Params) -> Self {
        Self {
            decoders: Decoders::default(),
            gathered: Gathered::default(),
            gathered_counter: Decoder::new(Format::Raw),
            sketch: RunningSketch::new(Sketch::new(params)),
            began: None,
            restart: Restart::Never,
            monitor: Monitor::new(detect::Settings::default(), LineIndex::coarse()),
            no_tick_before: Instant::now(),
            last_tick: None,
            last_data: None,
            found: None,
            pod: None,
            pods: BTreeMap::new(),
            changes: None,
        }
    }

    pub fn configure(&mut self, detection: detect::Settings, restart: Restart) {
        self.monitor.detector.configure(detection);
        self.restart = restart;
    }

    /// The detector keeps what it has learnt.
    pub fn restart_sketch(&mut self, params: Params) {
        (self.sketch, self.began) = (RunningSketch::new(Sketch::new(params)), None);
        self.note(Vec::new(), Some(0));
    }

    /// One with all that the two have measured, and the baseline of the one that has seen more.
    pub fn merge(mut self: Box<Self>, mut other: Box<Self>) -> Box<Self> {
        if other.sketch.bytes() > self.sketch.bytes() && !self.has_active_shift() {
            std::mem::swap(&mut self, &mut other);
        }
        let [mut ours, theirs] = [&self.sketch, &other.sketch].map(RunningSketch::to_sketch);
        ours.merge(&theirs).expect("all running sketches have the same parameters");
        self.sketch = RunningSketch::new(ours);
        self.decoders.append(&mut other.decoders);
        self.began = self.began.into_iter().chain(other.began).min();
        self.last_data = self.last_data.max(other.last_data);
        self.note(Vec::new(), Some(0));
        self
    }

    fn gather(&mut self, origin: &Origin, bytes: &[u8], phase: Phase) {
        if self.gathered.phase != phase || self.gathered.bytes.len() >= CHUNK_BYTES {
            self.measure_gathered();
            self.gathered.phase = phase;
        }
        if !bytes.is_empty() {
            let decoder = self.decoders.get_or_make(origin);
            self.gathered.push(decoder, bytes);
            self.found = Some(decoder.found());
        }
        // Now and not at the flush, so that what it held back keeps its place among the lines.
        if origin.is_last_clone() {
            self.decoders.remove(origin).into_iter().for_each(|it| self.gathered.finish(it));
        }
    }

    fn measure_gathered(&mut self) {
        let Gathered { bytes, phase, record_times } = take(&mut self.gathered);
        if !bytes.is_empty() {
            self.gathered_counter.push(&bytes, &mut Vec::new(), Some(self.monitor.line_index()));
            self.monitor.line_index().set_record_times(record_times);
            self.measure(&bytes, bytes.len(), phase);
        }
    }

    /// Measures what was gathered, and what is held back of origins that have ended.
    pub fn flush(&mut self) {
        self.finish_decoders(|_| false);
    }

    /// As [`Self::flush`], for a stop: only a file can be read on after it.
    pub fn end_pushed(&mut self) {
        self.finish_decoders(|kind| kind != OriginKind::File);
    }

    fn finish_decoders(&mut self, must_end: impl Fn(OriginKind) -> bool) {
        for (kind, decoder) in self.decoders.take_ended(must_end) {
            match kind {
                OriginKind::Sender => self.gathered.finish(decoder),
                OriginKind::File => self.finish_decoder(decoder),
                OriginKind::Predecessor => {}
                OriginKind::Stdin => {
                    self.finish_decoder(decoder);
                    // Nothing more will come, so a last line counts even without its end.
                    let events = self.monitor.finish();
                    self.note(events, Some(0));
                }
            }
        }
        self.measure_gathered();
    }

    fn finish_decoder(&mut self, mut decoder: Decoder) {
        // Live bytes would bring the clock to the present, ahead of a backlog that may follow.
        let phase = match self.monitor.phase {
            Phase::Backlog(span) if Instant::now() < self.no_tick_before => {
                Phase::Backlog(span.map(|span| Span { from: span.to, ..span }))
            }
            _ => Phase::Present,
        };
        match decoder.finish(&mut Vec::new(), Some(self.monitor.line_index())) {
            [] => {}
            rest => self.measure(rest, 0, phase),
        }
    }

    fn measure(&mut self, decoded: &[u8], stored_bytes: usize, phase: Phase) {
        let now = SystemTime::now();
        if !matches!(phase, Phase::Predecessor(_)) {
            match (self.restart, self.began.map(|began| now.duration_since(began))) {
                (Restart::Every(period), Some(Ok(age))) if age >= period => {
                    self.restart_sketch(self.sketch.params());
                }
                // The clock was set back.
                (Restart::Every(_), Some(Err(_))) => self.began = None,
                _ => {}
            }
            self.sketch.extend(decoded);
            self.began.get_or_insert(now);
            self.changes.get_or_insert_default().measured_bytes += decoded.len() as u64;
        }
        let mut events = self.monitor.take(decoded, phase, Now::read());
        // Lines must not wait for the next stamp, which may be days away.
        events.extend(self.monitor.release());
        self.monitor.line_index().forget_record_times();
        // What a decoder held back came with earlier bytes.
        if stored_bytes > 0 {
            self.note_data(phase, now);
        }
        let (now, last_tick) = (Instant::now(), self.last_tick);
        self.no_tick_before = self.no_tick_before.max(match phase {
            Phase::Present => {
                last_tick.map_or(now, |it| (now + PAUSE_IN_LINES).min(it + TICK_AMID_LINES))
            }
            _ => now + PAUSE_IN_BACKLOG,
        });
        self.note(events, Some(stored_bytes));
    }

    /// Data that was written before we read it counts at its own time.
    fn note_data(&mut self, phase: Phase, now: SystemTime) {
        match phase {
            Phase::Predecessor(_) => {}
            Phase::Present => self.last_data = Some(now),
            Phase::History(span) | Phase::Backlog(span) => {
                let Monitor { clock, detector, .. } = &self.monitor;
                let by_stamps = clock.period().and(detector.last_written());
                let written = by_stamps.or(span.map(|span| span.to)).unwrap_or(now);
                self.last_data = self.last_data.max(Some(written.min(now)));
            }
        }
    }

    fn note(&mut self, mut events: Vec<Event>, unsaved_bytes: Option<usize>) {
        for Event { change, shift } in &mut events {
            if let Some(pod) = self.pod.as_deref().filter(|_| *change == Change::Shift) {
                self.pods.insert(shift.id, pod.to_owned());
            }
            shift.pod = self.pods.get(&shift.id).cloned();
        }
        if !events.is_empty() && !self.pods.is_empty() {
            let shifts = self.monitor.detector.shifts();
            self.pods.retain(|id, _| shifts.iter().any(|shift| shift.id == *id));
        }
        let changes = self.changes.get_or_insert_default();
        changes.events.extend(events);
        unsaved_bytes
            .into_iter()
            .for_each(|bytes| *changes.unsaved_bytes.get_or_insert(0) += bytes);
    }

    pub fn take_changes(&mut self) -> Option<Changes> {
        self.changes.take()
    }

    pub fn has_active_shift(&self) -> bool {
        self.monitor.detector.status().active.is_some()
    }

    /// Ends the active shifts, since nobody will see how they go on.
    pub fn unwatch(&mut self) {
        let events = self.monitor.unwatch(Now::read());
        self.note(events, Some(0));
    }

    pub fn time_until_tick(&self) -> Option<Duration> {
        let wait = self.monitor.time_until_tick(Now::read())?;
        Some(wait.max(self.no_tick_before.saturating_duration_since(Instant::now())))
    }

    /// Lets time pass, which may end a shift or change the status.
    pub fn tick_if_due(&mut self) {
        if self.time_until_tick() == Some(Duration::ZERO) {
            let events = self.monitor.tick(Now::read());
            self.last_tick = Some(Instant::now());
            self.note(events, None);
        }
    }

    /// Without what only the stream knows: the name, the labels, the lag and `process_bytes`.
    pub fn snapshot(&self) -> Snapshot {
        let with_pod = |shift: Shift| Shift { pod: self.pods.get(&shift.id).cloned(), ..shift };
        Snapshot {
            name: String::new(),
            labels: BTreeMap::new(),
            process_bytes: 0,
            lag_bytes: 0,
            format: self.found.clone(),
            bytes: self.sketch.bytes(),
            sketch: self.sketch.clone(),
            last_data: self.last_data,
            detector: self.monitor.detector.status(),
            history: self.monitor.detector.history(),
            shifts: self.monitor.detector.shifts().into_iter().map(with_pod).collect(),
        }
    }
}
