//! Keeps time for the alerts, and sends those that are due, on a thread of its own.

use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use parking_lot::{Condvar, Mutex, MutexGuard};
use tracing::warn;

use super::alerts::{Alerts, MAX_ALERTS};
use super::courier::{Courier, Destination, Outcome};
use super::format;
use crate::detect::{Change, Event};
use crate::export::Snapshots;
use crate::health::{Counter, Health, WarnOnce};
use crate::stream::Snapshot;

const TICK: Duration = Duration::from_millis(500);

#[derive(Default)]
struct State {
    destination: Option<Destination>,
    alerts: Alerts,
    /// After a failure, nothing is sent before this.
    paused_until: Option<Instant>,
    /// The thread lives only while there are alerts.
    running: bool,
    stopping: bool,
}

pub struct Alertmanager {
    state: Mutex<State>,
    changed: Condvar,
    snapshots: Arc<Snapshots>,
    health: Arc<Health>,
    courier: Courier,
    refusing: WarnOnce,
}

impl Alertmanager {
    pub fn new(snapshots: Arc<Snapshots>, health: Arc<Health>) -> Self {
        let (state, changed, refusing) = Default::default();
        Self {
            state,
            changed,
            snapshots,
            courier: Courier::new(Arc::clone(&health)),
            health,
            refusing,
        }
    }

    /// A new receiver gets all that is firing. The old one's alerts expire.
    pub fn set_destination(self: &Arc<Self>, destination: Option<Destination>) {
        let mut state = self.state.lock();
        let is_another = Destination::differ(&state.destination, &destination);
        state.destination = destination;
        if state.destination.is_none() {
            state.alerts = Alerts::default();
        } else if is_another {
            state.paused_until = None;
            self.refusing.clear();
            drop(state);
            self.restore();
        }
    }

    pub fn restore(self: &Arc<Self>) {
        self.update(|alerts, now| alerts.restore(self.snapshots.streams(), now));
    }

    pub fn take(self: &Arc<Self>, stream: &Snapshot, Event { change, shift }: &Event) {
        self.update(|alerts, now| match change {
            Change::Notify if !alerts.begin(stream, shift, now) => {
                let why = format_args!("there are {MAX_ALERTS} alerts already, so one is left out");
                self.health.count_and_warn(Counter::WebhookLost, 1, "webhook", why);
            }
            Change::Recovery => alerts.end(stream, shift, now),
            Change::Shift | Change::Notify => {}
        });
    }

    /// Sends what is due. What is firing stays so, since the daemon may be about to start again.
    pub fn finish(&self, grace: Duration) {
        let mut state = self.state.lock();
        (state.stopping, state.paused_until) = (true, None);
        self.changed.notify_all();
        if self.changed.wait_while_for(&mut state, |state| state.running, grace).timed_out() {
            warn!("stopping before the webhook has answered");
        }
    }

    fn update(self: &Arc<Self>, change: impl FnOnce(&mut Alerts, Instant)) {
        let mut state = self.state.lock();
        if state.destination.is_none() {
            return;
        }
        change(&mut state.alerts, Instant::now());
        if !state.running && !state.alerts.is_empty() {
            let this = Arc::clone(self);
            match thread::Builder::new().name("webhook".into()).spawn(move || this.run()) {
                Ok(_) => state.running = true,
                Err(error) => warn!("cannot start to send alerts: {error}"),
            }
        }
    }

    fn run(&self) {
        let mut state = self.state.lock();
        while !state.alerts.is_empty() {
            let lost = state.alerts.review(|name| self.snapshots.stream(name), Instant::now());
            self.health.count(Counter::WebhookLost, lost);
            if self.send_due(&mut state) {
                continue;
            }
            if state.stopping {
                break;
            }
            self.changed.wait_for(&mut state, TICK);
        }
        state.running = false;
        self.changed.notify_all();
    }

    /// Makes one request, during which the lock is free. Returns whether it made one.
    fn send_due(&self, state: &mut MutexGuard<State>) -> bool {
        let now = Instant::now();
        if state.paused_until.is_some_and(|until| now < until) {
            return false;
        }
        let destination = state.destination.clone();
        let (Some(Destination { receiver, page }), Some(batch)) =
            (&destination, state.alerts.due(now))
        else {
            return false;
        };
        let outcome = MutexGuard::unlocked(state, || {
            self.courier.post(receiver, &format::alerts(&batch, page.as_ref()))
        });
        // The old receiver's answer says nothing of what the new one has.
        if Destination::differ(&destination, &state.destination) {
            return true;
        }
        let counter = match outcome {
            Outcome::Accepted => {
                self.refusing.clear();
                Counter::WebhookDelivered
            }
            Outcome::Refused(why) => {
                self.refusing.warn(format_args!("the webhook refused alerts: {why}"));
                Counter::WebhookLost
            }
            Outcome::TryAgainIn(pause) => {
                state.paused_until = Some(Instant::now() + pause);
                return true;
            }
        };
        self.health.count(counter, state.alerts.settle(&batch, Instant::now()));
        true
    }
}
