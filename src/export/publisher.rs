//! Takes what streams publish to the exports.

use std::sync::Arc;

use super::notify::Notifier;
use super::{Settings, Snapshots};
use crate::detect::Event;
use crate::health::Health;
use crate::stream::{Publisher, Snapshot};

pub struct Exports {
    pub snapshots: Arc<Snapshots>,
    pub notifier: Notifier,
}

impl Exports {
    pub fn new(settings: &Settings, health: Arc<Health>) -> Self {
        let snapshots = Arc::<Snapshots>::default();
        Self { notifier: Notifier::start(settings, Arc::clone(&snapshots), health), snapshots }
    }
}

impl Publisher for Exports {
    fn publish(&self, snapshot: Snapshot, events: &[Event]) {
        self.announce(&self.snapshots.publish(snapshot), events);
    }

    fn announce(&self, snapshot: &Snapshot, events: &[Event]) {
        events.iter().for_each(|event| self.notifier.announce(snapshot, event));
    }

    fn withdraw(&self, stream: &str) {
        self.snapshots.remove(stream);
    }
}
