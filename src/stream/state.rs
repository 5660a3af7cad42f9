//! What a stream saves, in one file, and what the loss of each section means.

use std::time::{Duration, Instant, SystemTime};

use anyhow::Result;
use deltamon::Params;
use tracing::warn;

use super::Settings;
use super::decoders::Decoders;
use super::pipeline::Pipeline;
use super::running_sketch::RunningSketch;
use crate::clock::{Clock, Now};
use crate::decode::{Decoder, Format, LineIndex};
use crate::detect::Detector;
use crate::sorting::CollectSorted;
use crate::source::file::Logs;
use crate::source::{Absence, Batch, Cursors, Origin, OriginKind, Sink};
use crate::state::{
    Invalid, Loaded, Reader, Store, Writer, check_time, ensure, records, stream_key,
};

/// Far more than the longest description of a packaging.
const MAX_FOUND_BYTES: usize = 256;
/// How long sources get to deliver what was written while we were down.
const TIME_TO_RESUME: Duration = Duration::from_secs(15);
/// Nothing shows that a sender is gone rather than quiet, and a weekly job is no rarity. So a
/// silent one is waited for this many times as long as a missing file.
const SILENCE_FACTOR: u32 = 8;

/// How far a stream's sources have been read, with what came of exactly those bytes.
#[derive(Default)]
pub struct StreamState {
    pub logs: Logs,
    /// Present if anything was ever pushed to the stream.
    pub pushed: Option<Pushed>,
    /// Made once the stream is admitted. Without it there is nothing to save.
    pub pipeline: Option<Box<Pipeline>>,
}

pub struct Pushed {
    pub cursors: Cursors,
    /// Since the last batch.
    silence: Absence,
    /// Since the last source that fed the stream was removed.
    unfed: Option<Absence>,
}

impl Pushed {
    /// Returns whether that is a change.
    pub fn set_fed(&mut self, is_fed: bool) -> bool {
        let has_changed = is_fed == self.unfed.is_some();
        self.unfed = (!is_fed).then(|| self.unfed.unwrap_or_else(Absence::begin));
        has_changed
    }

    pub fn expires_at(&self, settings: &Settings) -> Instant {
        match self.unfed {
            Some(unfed) => unfed.deadline(settings.expire_after),
            None => self.silence.deadline(settings.expire_after.saturating_mul(SILENCE_FACTOR)),
        }
    }
}

impl StreamState {
    pub fn has_no_input(&self) -> bool {
        self.pushed.is_none() && self.logs.is_empty()
    }

    pub fn take_batch(&mut self, batch: Batch) {
        let Some(pipeline) = &mut self.pipeline else { return };
        let silence = Absence::begin();
        let pushed =
            self.pushed.get_or_insert(Pushed { cursors: Cursors::new(), silence, unfed: None });
        pushed.silence = silence;
        pushed.cursors.extend(batch.cursors);
        batch
            .chunks
            .into_iter()
            .for_each(|(origin, bytes)| pipeline.take(&origin, &bytes, batch.phase));
    }

    /// Every stream in `store`. A sketch that was made with other `params` starts again.
    pub fn load_all(store: &Store, params: Params) -> Result<Vec<Loaded<Self>>> {
        let (mut streams, mut outdated) = (Vec::new(), Vec::new());
        for key in store.stream_keys()? {
            let Some(mut saved) = store.load(&key, |file| Some(Self::restore(file, params)))?
            else {
                continue;
            };
            if let Some(pipeline) =
                saved.value.pipeline.as_mut().filter(|it| it.sketch.params() != params)
            {
                outdated.push((key, pipeline.sketch.params()));
                pipeline.restart_sketch(params);
                saved.needs_saving = true;
            }
            streams.push(saved);
        }
        if let Some((_, old)) = outdated.first() {
            warn!(
                streams = outdated.len(),
                "the sketch parameters changed from {old} to {params}, so running sketches start again; \
                 read positions and baselines stay, and the old state is kept in *.replaced"
            );
        }
        outdated.iter().for_each(|(key, _)| store.keep_copy(key));
        Ok(streams)
    }

    /// Takes the pipeline back to its last save, without its decoders, and keeps the positions.
    pub fn roll_back(&mut self, store: Option<&Store>, name: &str, params: Params) {
        let restore = |file: &mut Reader| Self::restore(file, params).pipeline;
        let saved = store.and_then(|store| store.load(&stream_key(name), restore).ok()?);
        self.pipeline = saved.map(|saved| saved.value).filter(|it| it.sketch.params() == params);
        self.pipeline.iter_mut().for_each(|pipeline| pipeline.decoders = Decoders::default());
        self.logs.forget_origins();
    }

    /// The pipeline should have been flushed.
    pub fn save(&self, name: &str) -> Writer {
        // Positions first, so that a file that is cut short keeps them.
        let mut file = Writer::single(name, &self.logs.to_record());
        let pushed = self.pushed.as_ref();
        let cursors = pushed.iter().flat_map(|pushed| &pushed.cursors);
        file.add(&records::Pushed {
            last_batch: pushed.map(|pushed| pushed.silence.since()),
            cursor: cursors
                .map(|(source, cursor)| format!("{cursor} {source}\n"))
                .reduce(|a, b| a + &b),
            unwatched_since: pushed.and_then(|pushed| Some(pushed.unfed?.since())),
        });
        let Some(pipeline) = &self.pipeline else { return file };
        let Pipeline { decoders, gathered_counter, monitor, .. } = &**pipeline;
        file.add(&records::Decoders {
            files: self.logs.save_origins(|origin| decoders.get(origin).map(Decoder::to_record)),
            pushed: pushed.map(|_| decoders.of_stdin().unwrap_or(gathered_counter).to_record()),
        });
        let line_index = monitor.line_index.to_record();
        file.add(&records::Stream {
            began: pipeline.began,
            last_data: pipeline.last_data,
            found: pipeline.found.clone(),
            decoded: line_index.decoded,
        });
        file.add(&line_index);
        file.add(&self.logs.save_samples());
        file.add(&records::Pods(pipeline.pods.clone()));
        file.add(&monitor.clock.to_record(Now::read()));
        monitor.detector.save(&mut file);
        pipeline.sketch.save(&mut file);
        file
    }

    /// What is lost begins anew, a sketch with `params`.
    pub fn restore(file: &mut Reader, params: Params) -> Self {
        let mut logs = file.read(Logs::from_record).unwrap_or_else(Logs::with_lost_positions);
        let pushed = restore_pushed(file, &logs);
        if pushed.is_some() {
            file.mark_unrepeatable();
        }
        let mut pipeline = Box::new(Pipeline::new(params));
        file.read(|saved| restore_decoders(saved, &mut logs, &mut pipeline));
        file.read(|saved| logs.restore_samples(saved));
        restore_measurements(file, &mut pipeline);
        pipeline.pods = file.read(|records::Pods(pods)| Ok(pods)).unwrap_or_default();
        Self { logs, pushed, pipeline: Some(pipeline) }
    }
}

fn restore_pushed(file: &mut Reader, logs: &Logs) -> Option<Pushed> {
    let Some(saved): Option<records::Pushed> = file.read(Ok) else {
        // A stream without logs was pushed to, and would be dropped if it were not marked so.
        let pushed = Pushed { cursors: Cursors::new(), silence: Absence::begin(), unfed: None };
        return logs.keys().next().is_none().then_some(pushed);
    };
    let lines =
        saved.cursor.iter().flat_map(|text| text.lines()).filter_map(|it| it.split_once(' '));
    Some(Pushed {
        cursors: lines
            .map(|(cursor, source)| (source.to_owned(), cursor.to_owned()))
            .collect_sorted(),
        silence: Absence::resume(saved.last_batch?),
        unfed: saved.unwatched_since.map(Absence::resume),
    })
}

fn restore_decoders(
    saved: records::Decoders,
    logs: &mut Logs,
    pipeline: &mut Pipeline,
) -> Result<(), Invalid> {
    let mut keep = |decoder: Decoder| {
        let origin = Origin::new(OriginKind::File, decoder.format());
        pipeline.decoders.insert(&origin, decoder);
        origin
    };
    logs.restore_origins(saved.files, |record| Decoder::from_record(record).map(&mut keep))?;
    match saved.pushed.map(Decoder::from_record).transpose()? {
        Some(counter) if counter.format() == Format::Raw => pipeline.gathered_counter = counter,
        // That of an input which has ended, so the first turn measures what it held back.
        Some(decoder) => drop(keep(decoder)),
        None => {}
    }
    Ok(())
}

fn restore_measurements(file: &mut Reader, pipeline: &mut Pipeline) {
    let now = Now::read();
    let facts = file.read(check_facts);
    let line_index = file.read(LineIndex::from_record);
    let clock = file.read(|record| Clock::from_record(record, now));
    let (detector, has_byte_count) = Detector::restore(file);
    let sketch = RunningSketch::restore(file);

    pipeline.no_tick_before = Instant::now() + TIME_TO_RESUME;
    // The sketch has seen as many bytes as the line index, unless it was restarted or rotated files
    // were learnt from.
    let mut decoded = sketch.as_ref().map_or(0, RunningSketch::bytes);
    if let Some(facts) = facts {
        pipeline.began = facts.began.filter(|_| sketch.is_some());
        (pipeline.last_data, pipeline.found, decoded) =
            (facts.last_data, facts.found, facts.decoded);
    }
    if let Some(sketch) = sketch {
        pipeline.sketch = sketch;
    }
    // The detector looks lines up by its own count of bytes. If that starts again, so must the line
    // index and the clock. A new clock takes the detector's times for those of the wall clock.
    let monitor = &mut pipeline.monitor;
    monitor.detector = detector;
    monitor.clock = clock.filter(|_| has_byte_count).unwrap_or_else(|| Clock::starting_at(now));
    if has_byte_count {
        monitor.line_index = line_index.unwrap_or_else(|| LineIndex::coarse_from(decoded));
    }
}

fn check_facts(facts: records::Stream) -> Result<records::Stream, Invalid> {
    facts
        .began
        .into_iter()
        .chain(facts.last_data)
        .try_for_each(|time: SystemTime| check_time(time).map(drop))?;
    let found_bytes = facts.found.as_ref().map_or(0, String::len);
    ensure(found_bytes <= MAX_FOUND_BYTES, "the name of its format is too long")?;
    Ok(facts)
}
