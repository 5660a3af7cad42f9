//! What a stream looks like from outside.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::SystemTime;

use deltamon::Estimate;

use super::running_sketch::RunningSketch;
use crate::detect::{Event, Point, Shift, Status};

/// A stream at one moment. Workers publish these, so that no reader waits for a stream's turn.
#[derive(Clone, Debug, Default)]
pub struct Snapshot {
    pub name: String,
    /// Labels that the config's rules add.
    pub labels: BTreeMap<String, String>,
    /// What the decoder found, in words; `None` until it has seen enough.
    pub format: Option<String>,
    /// How many bytes the running sketch has measured.
    pub bytes: u64,
    pub sketch: RunningSketch,
    /// How many bytes this process has measured under this name.
    pub process_bytes: u64,
    pub lag_bytes: u64,
    /// When the latest data was written.
    pub last_data: Option<SystemTime>,
    pub detector: Status,
    /// Recent windows, oldest first.
    pub history: Vec<Point>,
    /// Recent shifts, oldest first.
    pub shifts: Vec<Shift>,
}

impl Snapshot {
    /// It may take a millisecond, the first time. That of a stream which is being read may cover a
    /// few more bytes than the snapshot, or fewer.
    pub fn estimate(&self) -> Arc<Estimate> {
        self.sketch.estimate(self.bytes)
    }
}

/// The exports, as streams see them. No method may wait for the network.
pub trait Publisher: Send + Sync {
    /// Replaces the stream's last snapshot, and then announces `events`.
    fn publish(&self, snapshot: Snapshot, events: &[Event]);
    /// Tells of shifts that began or ended, without publishing the snapshot that shows them.
    fn announce(&self, snapshot: &Snapshot, events: &[Event]);
    fn withdraw(&self, stream: &str);
}
