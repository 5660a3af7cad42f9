//! One stream's turn: take in news, read, measure, save, publish.

mod bench;
mod lifecycle;
mod meter;
mod position;
mod saving;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::mem::take;
use std::sync::Arc;
use std::time::{Duration, Instant};

pub use self::bench::Bench;
pub use self::lifecycle::restore;
use self::meter::Meter;
use self::position::Position;
use self::saving::Saving;
use super::allowance::Allowance;
use super::core::{Core, Slot};
use super::inbox::Parcel;
use super::pool::Next;
use super::{Settings, Summary};
use crate::detect::Event;
use crate::export::Counter;
use crate::source::Budget;
use crate::source::file::{Context, Notices, Skip};
use crate::state::{Writer, stream_key};
use crate::stream::Stream;
use crate::stream::snapshot::Snapshot;
use crate::text::path_label;

/// An estimate costs as much as sketching 100 kB, so a busy stream makes two a second.
const PUBLISH_PACE: Duration = Duration::from_millis(500);
const PUBLISH_BURST: u32 = 16;
/// Until its first tick, a stream's present is on the wall clock, which may be set while we sleep.
const MAX_TICK: Duration = Duration::from_secs(10);

pub struct Job {
    /// Made once there is something to measure and a seat for it.
    stream: Option<Box<Stream>>,
    position: Position,
    /// The settings that the labels and the detector were last set from.
    applied: Option<Arc<Settings>>,
    /// The log or FIFO whose rule they were set from.
    origin: Option<String>,
    labels: BTreeMap<String, String>,
    standing: Standing,
    saving: Saving,
    /// The board's snapshot is out of date.
    is_changed: bool,
    published_lag: u64,
    publishing: Allowance,
    /// After a panic: until when to rest, and how long that rest is.
    setback: Option<(Instant, Duration)>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Standing {
    /// Nothing to measure: its files are skipped, or its sources are no longer watched.
    Dormant,
    /// Over the limit on streams.
    Refused,
    Seated,
}

impl Default for Job {
    fn default() -> Self {
        Self {
            stream: None,
            position: Position::default(),
            applied: None,
            origin: None,
            labels: BTreeMap::new(),
            standing: Standing::Dormant,
            saving: Saving::default(),
            is_changed: false,
            published_lag: 0,
            publishing: Allowance::new(PUBLISH_BURST, PUBLISH_PACE),
            setback: None,
        }
    }
}

impl Job {
    /// Without a budget, it finds its place in its files and reads nothing.
    pub fn turn(&mut self, slot: &Slot, bench: &mut Bench<'_>, budget: Option<Budget>) -> Next {
        if let Some((until, _)) = self.setback.filter(|&(until, _)| until > Instant::now()) {
            return Next::Sleep(Some(until));
        }
        let Bench { core, stored, decoded } = bench;
        let settings = core.settings();
        let notices = Notices::default();
        let mut context = Context {
            from: settings.files.from,
            started: core.started,
            descriptors: &core.descriptors,
            buffer: stored,
            notices,
        };
        self.take_news(slot, &settings, &mut context);
        self.seat(slot, core, &settings);

        let mut events = Vec::new();
        let mut has_more = false;
        if let (Standing::Seated, Some(mut budget)) = (self.standing, budget) {
            if let Some((position, mut meter)) = self.meter(&settings, &mut events, decoded) {
                has_more = position.logs.read(&mut budget, &mut context, &mut meter);
            }
            has_more |= self.take_parcels(slot, core, &mut budget, &mut events, decoded);
            // A shift must not be called over only because its lines have not been read yet.
            if !has_more
                && !self.position.logs.are_behind()
                && let Some(ticked) = self.stream.as_mut().and_then(|stream| stream.tick_if_due())
            {
                events.extend(ticked);
                self.is_changed = true;
            }
        }
        self.report(core, &settings, context.notices);
        if self.standing != Standing::Seated && self.position.is_empty() && self.expire(slot, core)
        {
            return Next::Done;
        }
        self.save_and_publish(slot, core, &settings, &events);
        // Once it has measured the last of what it was sent, it needs a turn to leave its seat.
        self.check_sources(slot, core, &settings);
        has_more |= self.standing == Standing::Seated && !self.position.is_watched();
        if has_more { Next::Again } else { Next::Sleep(self.next_turn(core, &settings)) }
    }

    fn take_news(&mut self, slot: &Slot, settings: &Settings, context: &mut Context<'_>) {
        let (updates, written) = {
            let mut inbox = slot.inbox.lock();
            (take(&mut inbox.updates), take(&mut inbox.written))
        };
        for (key, update) in updates {
            let format = settings.treatment(&path_label(&key)).format;
            self.position.logs.update(key, update, format, &mut context.notices);
        }
        self.position.logs.prepare(&written, context);
    }

    fn meter<'a>(
        &'a mut self,
        settings: &Settings,
        events: &'a mut Vec<Event>,
        decoded: &'a mut Vec<u8>,
    ) -> Option<(&'a mut Position, Meter<'a>)> {
        let Self { stream, position, saving, is_changed, .. } = self;
        Some((
            position,
            Meter {
                stream: stream.as_mut()?,
                restart: settings.restart,
                saving,
                is_changed,
                events,
                decoded,
            },
        ))
    }

    /// Returns whether some are left.
    fn take_parcels(
        &mut self,
        slot: &Slot,
        core: &Core,
        budget: &mut Budget,
        events: &mut Vec<Event>,
        decoded: &mut Vec<u8>,
    ) -> bool {
        let settings = core.settings();
        while !budget.is_spent() {
            let Some(parcel) = slot.inbox.lock().pop() else { break };
            let Some((position, mut meter)) = self.meter(&settings, events, decoded) else { break };
            // Whoever asked may have stopped waiting for the reply.
            match parcel {
                Parcel::Data(batch, _room) => {
                    budget.spend(batch.bytes.len());
                    if batch.cursor.is_some() || position.pushed.is_none() {
                        meter.saving.add(0);
                    }
                    position.push(batch, &mut meter);
                }
                Parcel::Finish(reply) => {
                    position.end_pushed(&mut meter);
                    meter.end_input();
                    let Some(Snapshot { estimate, detector, .. }) = self.snapshot(slot) else {
                        break;
                    };
                    let _ = reply
                        .send(Summary { estimate, shifts: detector.shifts_total.iter().sum() });
                }
                Parcel::Save(reply) => drop(reply.send(self.save(slot, core))),
            }
        }
        slot.inbox.lock().has_parcels()
    }

    fn report(&mut self, core: &Core, settings: &Settings, notices: Notices) {
        let Notices { rotations, truncations, read_errors, stale, is_milestone } = notices;
        core.board.count(Counter::Rotations, rotations);
        core.board.count(Counter::Truncations, truncations);
        core.board.count(Counter::ReadErrors, read_errors);
        stale.into_iter().for_each(|key| core.rescans.request_listing(key));
        if is_milestone {
            self.saving.add_milestone();
        }
        let refusal = (self.standing == Standing::Refused).then_some(Skip::TooManyStreams);
        self.position.logs.review(settings.expire_after, refusal.as_ref(), |key, skip| {
            core.skips.set_log(key, skip)
        });
        self.position.pushed.take_if(|pushed| pushed.expires_at(settings) <= Instant::now());
    }

    /// In this order, so that a rotation or a shift that anyone has seen survives a crash.
    fn save_and_publish(
        &mut self,
        slot: &Slot,
        core: &Core,
        settings: &Settings,
        events: &[Event],
    ) {
        if !events.is_empty() {
            self.saving.add_milestone();
        }
        if self.save_due(core, settings).is_some_and(|due| due <= Instant::now()) {
            self.save(slot, core);
        }
        self.is_changed |= self.lag(slot) != self.published_lag;
        if (!events.is_empty() || (self.is_changed && self.publishing.is_open()))
            && let Some(snapshot) = self.snapshot(slot)
        {
            (self.is_changed, self.published_lag) = (false, snapshot.lag_bytes);
            self.publishing.spend();
            let snapshot = core.board.publish(snapshot);
            events.iter().for_each(|event| core.notifier.announce(&snapshot, event));
        }
    }

    fn save_due(&self, core: &Core, settings: &Settings) -> Option<Instant> {
        core.store.as_ref().and(self.stream.as_ref())?;
        let can_reread = self.position.pushed.is_none() && !self.position.logs.hold_orphans();
        self.saving.due(&settings.state, can_reread)
    }

    /// Returns whether all there is to save is saved.
    fn save(&mut self, slot: &Slot, core: &Core) -> bool {
        let (Some(store), Some(stream)) = (&core.store, &self.stream) else { return true };
        if !self.saving.is_saved() {
            let mut file = Writer::new(&slot.name);
            // Positions first, so that a file that is cut short keeps them.
            self.position.save(&mut file);
            stream.save(&mut file);
            self.saving.tried(store.save(&stream_key(&slot.name), file));
        }
        self.saving.is_saved()
    }

    fn lag(&self, slot: &Slot) -> u64 {
        self.position.logs.lag() + slot.inbox.lock().queued_bytes() as u64
    }

    fn seated_stream(&self) -> Option<&Stream> {
        self.stream.as_deref().filter(|_| self.standing == Standing::Seated)
    }

    fn snapshot(&self, slot: &Slot) -> Option<Snapshot> {
        Some(self.seated_stream()?.snapshot(&slot.name, &self.labels, self.lag(slot)))
    }

    pub fn saved_sketch(&self) -> Option<Vec<u8>> {
        Some(self.seated_stream()?.sketch().to_bytes())
    }

    fn next_turn(&self, core: &Core, settings: &Settings) -> Option<Instant> {
        let tick = self.seated_stream().and_then(Stream::time_until_tick);
        let times = [
            tick.map(|wait| Instant::now() + wait.clamp(PUBLISH_PACE, MAX_TICK)),
            self.seated_stream().filter(|_| self.is_changed).map(|_| self.publishing.next()),
            self.save_due(core, settings),
            self.position.logs.next_look(settings.expire_after),
            self.position.pushed.as_ref().map(|pushed| pushed.expires_at(settings)),
        ];
        times.into_iter().flatten().min()
    }
}
