//! One stream, whole: its inputs, what it has measured, and when it saves and publishes.
//!
//! A [`Stream`] does all its work in *turns*, on whichever worker is free. In a turn it empties its
//! inbox, reads into its `pipeline` (decoders, sketch and [`Monitor`]), saves its [`StreamState`] if
//! that is due, and publishes a [`Snapshot`].

mod decoders;
mod handover;
mod monitor;
mod pipeline;
mod running_sketch;
mod save_schedule;
mod settings;
mod snapshot;
mod state;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::mem::take;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};

use tracing::{debug, error};

pub use self::monitor::Monitor;
pub use self::pipeline::Pipeline;
use self::save_schedule::SaveSchedule;
pub use self::settings::{Restart, Settings};
pub use self::snapshot::{Publisher, Snapshot};
pub use self::state::StreamState;
use crate::detect::Event;
use crate::health::{Counter, Health, Limit, Skip};
use crate::limits::{Backoff, RateLimiter};
use crate::source::{Budget, Feed, Inbox, Message};
use crate::state::{Loaded, Store, stream_key};

/// A stream that is catching up has a turn every few milliseconds, and need not publish after each.
const PUBLISH_PERIOD: Duration = Duration::from_millis(100);
const PUBLISH_BURST: u32 = 16;
const MIN_TICK: Duration = Duration::from_millis(500);
/// Until its first tick, a stream's present is on the wall clock, which may be set while we sleep.
const MAX_TICK: Duration = Duration::from_secs(10);
/// It keeps a bug that strikes at every turn from taking up a worker.
const PAUSE_AFTER_PANIC: Backoff = Backoff::new(Duration::from_secs(1), Duration::from_secs(60));

/// When a stream wants its next turn.
#[derive(Clone, Copy)]
pub enum Next {
    Again,
    /// When it is woken, or at this time.
    Sleep(Option<Instant>),
    Never,
}

/// Where a stream's results go.
#[derive(Clone)]
pub struct Outputs {
    pub store: Option<Arc<Store>>,
    pub publisher: Arc<dyn Publisher>,
    pub health: Arc<Health>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Admission {
    /// It has nothing to measure: its files are skipped, or its sources are no longer watched.
    Dormant,
    /// It is over the limit on streams.
    Refused,
    /// It is measured and exported.
    Admitted,
}

pub struct Stream {
    inbox: Arc<Inbox>,
    outputs: Outputs,
    pub state: StreamState,
    admission: Admission,
    /// The settings that the labels and the pipeline were last set from.
    applied: Option<Arc<Settings>>,
    /// The name by which their rule was found.
    default_name: Option<String>,
    labels: BTreeMap<String, String>,
    /// Kept out of the pipeline, which may be rolled back, or handed to another stream.
    process_bytes: u64,
    saving: SaveSchedule,
    /// Those that have yet to be published.
    events: Vec<Event>,
    /// The lag in the published snapshot; `None` if the rest of that is out of date.
    published_lag: Option<u64>,
    publishing: RateLimiter,
    has_caught_up: bool,
    after_panic: Backoff,
}

impl Stream {
    pub fn new(inbox: Arc<Inbox>, outputs: Outputs) -> Self {
        Self {
            inbox,
            outputs,
            state: StreamState::default(),
            admission: Admission::Dormant,
            applied: None,
            default_name: None,
            labels: BTreeMap::new(),
            process_bytes: 0,
            saving: SaveSchedule::default(),
            events: Vec::new(),
            published_lag: None,
            publishing: RateLimiter::new(PUBLISH_BURST, PUBLISH_PERIOD),
            has_caught_up: false,
            after_panic: PAUSE_AFTER_PANIC,
        }
    }

    /// The stream stays dormant until a source takes it up again.
    pub fn restore(&mut self, saved: Loaded<StreamState>) {
        if saved.needs_saving {
            self.saving.save_soon("its file is out of date");
        }
        if let Some(pushed) = &saved.value.pushed {
            let mut mail = self.inbox.mail.lock();
            (mail.cursors, mail.feed) = (pushed.cursors.clone(), Feed::Closed);
        }
        self.state = saved.value;
    }

    /// Without a budget, it finds its place in its files and reads nothing.
    pub fn turn(
        &mut self,
        settings: &Arc<Settings>,
        budget: Option<Budget>,
        buffer: &mut [u8],
    ) -> Next {
        if self.after_panic.paused_until().is_none() {
            match catch_unwind(AssertUnwindSafe(|| self.try_turn(settings, budget, buffer))) {
                Ok(next) => return next,
                Err(_) => self.recover(settings),
            }
        }
        self.after_panic.paused_until().map_or(Next::Again, |until| Next::Sleep(Some(until)))
    }

    fn try_turn(
        &mut self,
        settings: &Arc<Settings>,
        budget: Option<Budget>,
        buffer: &mut [u8],
    ) -> Next {
        self.take_assignments();
        self.admit(settings);
        let is_admitted = self.admission == Admission::Admitted;
        let has_more =
            budget.filter(|_| is_admitted).is_some_and(|budget| self.read(budget, buffer));

        let refusal = (self.admission == Admission::Refused).then_some(&Skip::TooManyStreams);
        if self.state.logs.review(settings.expire_after, refusal) {
            self.saving.save_soon("its files have changed");
        }
        self.state.pushed.take_if(|pushed| pushed.expires_at(settings) <= Instant::now());
        if !is_admitted && self.state.has_no_input() && self.expire() {
            return Next::Never;
        }
        // In this order, so that a shift that anyone has seen survives a crash.
        if self.save_due(settings).is_some_and(|due| due <= Instant::now()) {
            self.save();
        }
        self.publish();
        // Once it has measured the last of what it was sent, it needs a turn to become dormant.
        if has_more || (is_admitted && !self.is_watched()) {
            return Next::Again;
        }
        Next::Sleep(self.next_turn(settings))
    }

    /// Whether any source may still give it bytes.
    fn is_watched(&mut self) -> bool {
        let is_fed = self.inbox.mail.lock().feed != Feed::Closed;
        if self.state.pushed.as_mut().is_some_and(|pushed| pushed.set_fed(is_fed)) {
            self.saving.save_soon("its source was removed or is back");
        }
        self.state.logs.are_followed() || (is_fed && self.state.pushed.is_some())
    }

    /// Takes or gives up its place under the limit on streams.
    fn admit(&mut self, settings: &Arc<Settings>) {
        let is_watched = self.is_watched();
        let mut mail = self.inbox.mail.lock();
        let admission = match is_watched || mail.has_messages() {
            true if self.inbox.admit(&mut mail) => Admission::Admitted,
            true => Admission::Refused,
            false => Admission::Dormant,
        };
        if admission != Admission::Admitted {
            mail.give_up_permit();
            // Only requests to save can be left, and nobody should wait for an answer to those.
            while mail.pop().is_some() {}
        }
        drop(mail);

        let has_changed = admission != std::mem::replace(&mut self.admission, admission);
        if has_changed {
            debug!(?admission, "the stream {} has changed its state", self.inbox.name);
            let refusals = u64::from(admission == Admission::Refused);
            self.outputs.health.count(Counter::Refused(Limit::Streams), refusals);
        }
        if admission != Admission::Admitted {
            self.state.logs.close();
            // Before it is withdrawn, or the notifier would give up on its shifts.
            self.end_shifts(settings);
            if has_changed {
                self.outputs.publisher.withdraw(&self.inbox.name);
            }
        } else if has_changed
            || !self.applied.as_ref().is_some_and(|it| Arc::ptr_eq(it, settings))
            || self
                .state
                .logs
                .default_name()
                .is_some_and(|it| Some(it) != self.default_name.as_deref())
        {
            self.apply(settings);
        }
    }

    /// A joined stream follows the rule of its first log, or else of its first FIFO.
    fn apply(&mut self, settings: &Arc<Settings>) {
        let is_ours = |name: &String| settings.rules.stream(name) == *self.inbox.name;
        let of_log = self.state.logs.default_name().map(str::to_owned);
        self.default_name = match self.inbox.mail.lock().feed.clone() {
            Feed::Open(name) => of_log.or(Some(name)),
            // A FIFO that was removed may have shifts that are yet to be ended.
            Feed::Never | Feed::Closed => of_log.or(self.default_name.take().filter(is_ours)),
        };
        let name = self.default_name.as_deref().unwrap_or(&self.inbox.name);
        let pipeline = self.state.pipeline.get_or_insert_with(|| {
            self.saving.save_soon("it is new");
            Box::new(Pipeline::new(settings.sketch))
        });
        pipeline.configure(settings.rules.detection(name, &settings.detect), settings.restart);
        self.labels = settings.rules.labels(name);
        (self.applied, self.published_lag) = (Some(Arc::clone(settings)), None);
    }

    /// Ends the shifts that were active when the stream stopped being measured.
    fn end_shifts(&mut self, settings: &Arc<Settings>) {
        if self.state.pipeline.as_deref().is_some_and(Pipeline::has_active_shift) {
            // The same change of settings may have muted them, and a restored stream has no labels.
            self.apply(settings);
            self.with_pipeline(Pipeline::unwatch);
            self.save();
            if let Some(snapshot) = self.snapshot() {
                self.outputs.publisher.announce(&snapshot, &take(&mut self.events));
            }
        }
    }

    /// Returns whether there is more.
    fn read(&mut self, mut budget: Budget, buffer: &mut [u8]) -> bool {
        let StreamState { logs, pipeline: Some(pipeline), .. } = &mut self.state else {
            return false;
        };
        let mut has_more = logs.read(&mut budget, buffer, &mut **pipeline);
        while !budget.is_spent() {
            let Some(message) = self.inbox.mail.lock().pop() else { break };
            match message {
                Message::Batch(batch, _room) => {
                    budget.spend(batch.bytes());
                    if self.state.pushed.is_none() || !batch.cursors.is_empty() {
                        self.saving.add(0);
                    }
                    self.state.take_batch(batch);
                }
                Message::Save(reply) => {
                    self.with_pipeline(Pipeline::flush);
                    // Whoever asked may have stopped waiting.
                    let _ = reply.send(self.save());
                }
            }
        }
        has_more |= self.inbox.mail.lock().has_messages();
        self.with_pipeline(Pipeline::flush);
        // A shift must not be called over only because its lines have not been read yet.
        if !has_more && !self.state.logs.are_behind() {
            self.with_pipeline(Pipeline::tick_if_due);
            // Or the first scrape would have to estimate every stream, and might time out.
            if !std::mem::replace(&mut self.has_caught_up, true) {
                self.with_pipeline(|it| drop(it.sketch.estimate(it.sketch.bytes())));
            }
        }
        has_more
    }

    /// Takes note of what has come of `work`, and of all that the pipeline was fed before it.
    fn with_pipeline(&mut self, work: impl FnOnce(&mut Pipeline)) {
        let Some(pipeline) = &mut self.state.pipeline else { return };
        work(pipeline);
        let Some(mut changes) = pipeline.take_changes() else { return };
        self.published_lag = None;
        self.process_bytes += changes.measured_bytes;
        changes.unsaved_bytes.into_iter().for_each(|bytes| self.saving.add(bytes));
        if !changes.events.is_empty() {
            self.saving.save_soon("a shift has begun or ended");
            self.events.append(&mut changes.events);
        }
    }

    fn save_due(&self, settings: &Settings) -> Option<Instant> {
        self.outputs.store.as_ref().and(self.state.pipeline.as_ref())?;
        let can_reread = self.state.pushed.is_none() && !self.state.logs.have_unlisted_file();
        self.saving.due(settings, can_reread)
    }

    /// Returns whether all there is to save is saved.
    fn save(&mut self) -> bool {
        let (Some(store), Some(_)) = (&self.outputs.store, &self.state.pipeline) else {
            return true;
        };
        let Some(why) = self.saving.reason() else { return true };
        let name = &self.inbox.name;
        let is_saved = store.save(&stream_key(name), self.state.save(name));
        debug!(is_saved, "saving the stream {name}, as {why}");
        self.saving.note_attempt(is_saved);
        is_saved
    }

    fn publish(&mut self) {
        let is_due = self.published_lag != Some(self.lag()) && self.publishing.allows_now();
        if self.admission == Admission::Admitted
            && (is_due || !self.events.is_empty())
            && let Some(snapshot) = self.snapshot()
        {
            self.published_lag = Some(snapshot.lag_bytes);
            self.publishing.count();
            self.outputs.publisher.publish(snapshot, &take(&mut self.events));
        }
    }

    fn lag(&self) -> u64 {
        self.state.logs.lag().saturating_add(self.inbox.mail.lock().lag())
    }

    pub fn snapshot(&self) -> Option<Snapshot> {
        let (name, labels) = (self.inbox.name.to_string(), self.labels.clone());
        Some(Snapshot {
            name,
            labels,
            process_bytes: self.process_bytes,
            lag_bytes: self.lag(),
            ..self.state.pipeline.as_ref()?.snapshot()
        })
    }

    fn admitted_pipeline(&self) -> Option<&Pipeline> {
        self.state.pipeline.as_deref().filter(|_| self.admission == Admission::Admitted)
    }

    /// The running sketch, in the form that `merge` reads.
    pub fn sketch_bytes(&self) -> Option<Vec<u8>> {
        Some(self.admitted_pipeline()?.sketch.to_sketch().to_bytes())
    }

    fn next_turn(&self, settings: &Settings) -> Option<Instant> {
        let pipeline = self.admitted_pipeline();
        let tick = pipeline.and_then(Pipeline::time_until_tick);
        let is_outdated = pipeline.is_some() && self.published_lag != Some(self.lag());
        let times = [
            tick.map(|wait| Instant::now() + wait.clamp(MIN_TICK, MAX_TICK)),
            is_outdated.then(|| self.publishing.next()),
            self.save_due(settings),
            self.state.logs.next_look(settings.expire_after),
            self.state.pushed.as_ref().map(|pushed| pushed.expires_at(settings)),
        ];
        times.into_iter().flatten().min()
    }

    /// Whether a log that is there goes unmeasured because of the limit on streams.
    pub fn waits_for_room(&self) -> bool {
        self.admission == Admission::Refused && self.state.logs.have_live_file()
    }

    /// If the stream counts against that limit though all its logs are gone, when the last one went.
    pub fn gone_since(&self) -> Option<SystemTime> {
        self.state.logs.gone_since().filter(|_| self.admission == Admission::Admitted)
    }

    /// Forgets the logs that are gone, so that the next turn gives up the stream's place.
    pub fn evict(&mut self) {
        // An assignment may say that a log is back.
        if let Some(since) =
            self.gone_since().filter(|_| self.inbox.mail.lock().assignments.is_empty())
        {
            self.state.logs.forget_gone_by(since);
        }
    }

    /// Drops a stream that has no input left. Returns `false` if something has just come for it.
    fn expire(&mut self) -> bool {
        if self.inbox.mail.lock().has_messages() {
            return false;
        }
        // Before the name is free, so that nothing of a new stream is removed with the old.
        if self.state.pipeline.take().is_some() {
            debug!(
                "dropping the stream {} and its state, as it has no input left",
                self.inbox.name
            );
            self.outputs.store.iter().for_each(|store| store.remove(&stream_key(&self.inbox.name)));
        }
        let mut mail = self.inbox.mail.lock();
        mail.is_retired = !mail.has_messages() && mail.assignments.is_empty();
        mail.is_retired
    }

    /// The pipeline may be half updated, so it goes back to the last save. The read positions stay,
    /// or the same bytes would fail again.
    fn recover(&mut self, settings: &Settings) {
        let (name, pause) = (&self.inbox.name, self.after_panic.fail().as_secs());
        error!(
            "{name} failed, and goes on from its last saved sketch in {pause}s; please report this bug"
        );
        self.outputs.health.count(Counter::StreamFailures, 1);
        self.state.roll_back(self.outputs.store.as_deref(), name, settings.sketch);
        (self.applied, self.events) = (None, Vec::new());
    }

    /// Measures what could not be had again after a restart, as far as `deadline` allows, and saves.
    pub fn stop(&mut self, settings: &Arc<Settings>, deadline: Instant, buffer: &mut [u8]) {
        self.state.logs.mark_unlisted_dirty();
        let mut has_more = self.state.logs.have_unlisted_file();
        while (has_more || self.inbox.mail.lock().has_messages()) && Instant::now() < deadline {
            let budget = Budget::new(usize::MAX, Duration::from_millis(100));
            if !matches!(self.turn(settings, Some(budget), buffer), Next::Again) {
                break;
            }
            has_more = self.state.logs.have_unlisted_file();
        }
        self.with_pipeline(Pipeline::end_pushed);
        self.save();
        if !self.events.is_empty() {
            self.publish();
        }
    }
}
