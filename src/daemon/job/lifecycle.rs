//! How a stream begins and ends: restored, seated, recovered from a panic, expired, stopped.

use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Result;
use deltamon::Params;
use tracing::{error, warn};

use super::position::Position;
use super::{Bench, Job, Standing};
use crate::daemon::Settings;
use crate::daemon::core::{Core, Slot};
use crate::daemon::pool::Next;
use crate::export::{Counter, Limit};
use crate::source::Budget;
use crate::source::absence::Absence;
use crate::source::file::Logs;
use crate::state::{Loaded, Store, stream_key};
use crate::stream::Stream;
use crate::text::{path_label, printable};

/// How long a stream rests after a panic. It doubles with each, so that a lasting cause stays cheap.
const FIRST_REST: Duration = Duration::from_secs(1);
const MAX_REST: Duration = Duration::from_secs(60);

/// Loads every saved stream. Each stays dormant until its files are found again.
pub fn restore(core: &Core) -> Result<()> {
    let Some(store) = &core.store else { return Ok(()) };
    let params = core.settings().sketch;
    let mut outdated = Vec::new();
    for key in store.stream_keys()? {
        let Some(Loaded { name, value, needs_saving }) = load(store, &key, params)? else {
            continue;
        };
        let (position, mut stream) = value;
        let slot = core.slot_or_new(&name);
        let mut job = slot.job.lock();
        if needs_saving {
            job.saving.add_milestone();
        }
        if stream.params() != params {
            outdated.push((key, stream.params()));
            stream.restart(params);
            job.saving.add_milestone();
        }
        slot.inbox.lock().cursor =
            position.pushed.as_ref().and_then(|pushed| pushed.cursor.clone());
        (job.stream, job.position) = (Some(Box::new(stream)), position);
    }
    if let Some((_, old)) = outdated.first() {
        warn!(
            streams = outdated.len(),
            "the sketch parameters changed from {old} to {params}, so running sketches start again; \
             read positions and baselines stay, and the old state is kept in *.replaced"
        );
    }
    outdated.iter().for_each(|(key, _)| store.keep_copy(key));
    Ok(())
}

fn load(store: &Store, key: &str, params: Params) -> Result<Option<Loaded<(Position, Stream)>>> {
    store.load(key, |file| Some((Position::restore(file), Stream::restore(file, params))))
}

impl Job {
    pub fn logs(&self) -> &Logs {
        &self.position.logs
    }

    /// Notes when the last source that pushes to the stream is removed, and when one is back.
    pub(super) fn check_sources(&mut self, slot: &Slot, core: &Core, settings: &Settings) {
        let Some(pushed) = &mut self.position.pushed else { return };
        let is_fed = core.sources.read().feed(&slot.name, pushed.cursor.as_deref(), settings);
        if is_fed == pushed.unwatched.is_some() {
            pushed.unwatched = (!is_fed).then(Absence::begin);
            self.saving.add_milestone();
        }
    }

    /// Takes or leaves a seat, as there is or is not something to measure.
    pub(super) fn seat(&mut self, slot: &Slot, core: &Core, settings: &Arc<Settings>) {
        self.check_sources(slot, core, settings);
        let mut inbox = slot.inbox.lock();
        let standing = match inbox.has_parcels() || self.position.is_watched() {
            true if inbox.take_seat(&core.seats) => Standing::Seated,
            true => Standing::Refused,
            false => Standing::Dormant,
        };
        if standing != Standing::Seated {
            inbox.leave_seat();
            self.position.logs.close();
        }
        // Nobody waits for a stream that cannot answer.
        while standing == Standing::Refused && inbox.pop().is_some() {}
        drop(inbox);

        // While the stream is still on the board, or the notifier would give up on its shifts.
        if standing != Standing::Seated {
            self.end_shifts(slot, core, settings);
        }
        if standing != std::mem::replace(&mut self.standing, standing) {
            self.applied = None;
            core.board
                .count(Counter::Refused(Limit::Streams), u64::from(standing == Standing::Refused));
            if standing != Standing::Seated {
                core.board.remove(&slot.name);
            }
        }
        if standing == Standing::Seated
            && !self.applied.as_ref().is_some_and(|applied| Arc::ptr_eq(applied, settings))
        {
            self.apply(slot, core, settings);
        }
    }

    /// Tells of the end of the shifts that were active when the stream stopped being measured.
    fn end_shifts(&mut self, slot: &Slot, core: &Core, settings: &Arc<Settings>) {
        if !self.stream.as_deref().is_some_and(Stream::has_active_shift) {
            return;
        }
        // The same change of settings may have muted them, and a restored stream has no labels yet.
        self.apply(slot, core, settings);
        let Some(stream) = &mut self.stream else { return };
        let events = stream.unwatch();
        let snapshot = stream.snapshot(&slot.name, &self.labels, 0);
        self.saving.add_milestone();
        self.save(slot, core);
        events.iter().for_each(|event| core.notifier.announce(&snapshot, event));
    }

    /// Rules match a source's own name. A joined stream follows the rule of its first log, or else
    /// of its first FIFO.
    fn apply(&mut self, slot: &Slot, core: &Core, settings: &Arc<Settings>) {
        let is_ours = |origin: &String| settings.treatment(origin).stream == *slot.name;
        let of_log = self.position.logs.keys().map(path_label).find(is_ours);
        self.origin = of_log
            .or_else(|| core.sources.read().fifo_of(&slot.name, settings))
            // A FIFO that was removed may have shifts that are yet to be ended.
            .or(self.origin.take().filter(is_ours));
        let treatment = settings.treatment(self.origin.as_deref().unwrap_or(&slot.name));
        match &mut self.stream {
            Some(stream) => stream.configure(treatment.detection),
            None => {
                self.stream = Some(Box::new(Stream::new(settings.sketch, treatment.detection)));
                self.saving.add_milestone();
            }
        }
        (self.labels, self.applied, self.is_changed) =
            (treatment.labels, Some(Arc::clone(settings)), true);
    }

    /// The sketch and the detector may be half updated, so they go back to the last save. The read
    /// position stays, or the same bytes would fail again.
    pub(super) fn recover(&mut self, slot: &Slot, core: &Core) -> Next {
        let rest = self.setback.map_or(FIRST_REST, |(_, rest)| (rest * 2).min(MAX_REST));
        error!(
            "{} failed, and goes on from its last saved sketch in {}s; please report this bug",
            printable(slot.name.as_bytes()),
            rest.as_secs()
        );
        core.board.count(Counter::StreamFailures, 1);
        let (key, params) = (stream_key(&slot.name), core.settings().sketch);
        let saved = core.store.as_ref().and_then(|store| load(store, &key, params).ok()?);
        self.stream = saved
            .map(|Loaded { value: (_, stream), .. }| Box::new(stream))
            .filter(|stream| stream.params() == params);
        self.position.logs.drop_decoders();
        self.position.pushed.iter_mut().for_each(|pushed| pushed.decoder = None);
        (self.applied, self.setback) = (None, Some((Instant::now() + rest, rest)));
        Next::Sleep(Some(Instant::now() + rest))
    }

    /// Drops a stream that has no source left, and no seat. Returns whether its slot is gone too.
    pub(super) fn expire(&mut self, slot: &Slot, core: &Core) -> bool {
        if slot.inbox.lock().has_parcels() {
            return false;
        }
        // Before the name is free, so that nothing of a new stream is removed with the old.
        if self.stream.is_some() {
            core.store.iter().for_each(|store| store.remove(&stream_key(&slot.name)));
        }
        *self = Self::default();
        slot.inbox.lock().leave_seat();
        core.retire(slot)
    }

    /// Measures what could not be had again after a restart, as far as `deadline` allows, and saves.
    pub fn stop(&mut self, slot: &Slot, bench: &mut Bench<'_>, deadline: Instant) {
        if self.position.logs.hold_orphans() {
            slot.inbox.lock().written.extend(self.position.logs.files().map(|(file, _)| file));
        }
        while (self.position.logs.hold_orphans() || slot.inbox.lock().has_parcels())
            && Instant::now() < deadline
        {
            let budget = Budget::new(usize::MAX, Duration::from_millis(100));
            if !matches!(self.turn(slot, bench, Some(budget)), Next::Again) {
                break;
            }
        }
        self.save(slot, bench.core);
    }
}
