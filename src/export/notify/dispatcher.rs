//! Keeps time for the groups, and hands what is due to the webhook.

use parking_lot::Mutex;
use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use tracing::warn;

use super::groups::Groups;
use super::notice::Notice;
use super::webhook::Webhook;
use crate::detect::{Change, Event};
use crate::export::Snapshots;
use crate::stream::Snapshot;

const TICK: Duration = Duration::from_millis(500);

pub(super) struct Dispatcher {
    /// Held while messages are queued, so that no recovery overtakes its shift.
    state: Mutex<State>,
    webhook: Arc<Webhook>,
    snapshots: Arc<Snapshots>,
}

#[derive(Default)]
struct State {
    groups: Groups,
    /// The ticking thread lives only while there are groups.
    ticking: bool,
}

impl Dispatcher {
    pub fn new(webhook: Arc<Webhook>, snapshots: Arc<Snapshots>) -> Self {
        Self { state: Mutex::default(), webhook, snapshots }
    }

    pub fn restore(self: &Arc<Self>) {
        let mut state = self.state.lock();
        state.groups.restore(self.snapshots.streams());
        self.keep_ticking(&mut state);
    }

    pub fn take(self: &Arc<Self>, stream: &Snapshot, Event { change, shift }: &Event) {
        let mut state = self.state.lock();
        self.send(match change {
            Change::Shift => None,
            Change::Notify => state.groups.begin(stream, shift, Instant::now()),
            Change::Recovery => state.groups.end(stream, shift),
        });
        self.keep_ticking(&mut state);
    }

    /// Queues the messages that are still waiting for other streams.
    pub fn flush(&self) {
        let mut state = self.state.lock();
        state.groups.review(|name| self.snapshots.stream(name));
        self.send(state.groups.take_waiting(Instant::now()));
    }

    fn keep_ticking(self: &Arc<Self>, state: &mut State) {
        if state.ticking || state.groups.is_empty() {
            return;
        }
        let dispatcher = Arc::clone(self);
        match thread::Builder::new().name("groups".into()).spawn(move || dispatcher.tick()) {
            Ok(_) => state.ticking = true,
            Err(error) => {
                warn!("cannot wait for the same shift in other streams: {error}");
                self.send(state.groups.take_waiting(Instant::now()));
            }
        }
    }

    fn tick(&self) {
        loop {
            thread::sleep(TICK);
            let mut state = self.state.lock();
            state.groups.review(|name| self.snapshots.stream(name));
            self.send(state.groups.take_due(Instant::now()));
            if state.groups.is_empty() {
                state.ticking = false;
                return;
            }
        }
    }

    fn send(&self, notices: impl IntoIterator<Item = Notice>) {
        notices.into_iter().for_each(|notice| self.webhook.send(notice));
    }
}
