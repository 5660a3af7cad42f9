//! The one place where the daemon posts what it knows, and every export reads it.

use std::collections::BTreeMap;
use std::ops::Bound;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use super::counters::{Counter, Counters};
use super::lock;
use crate::stream::snapshot::Snapshot;

/// Skipped files beyond these are counted and not listed.
const MAX_LISTED: usize = 1000;

/// A file or a source that is not being measured.
#[derive(Clone, Debug, PartialEq)]
pub struct Skipped {
    pub path: String,
    pub reason: SkipReason,
    /// One sentence for people, with the remedy if there is one.
    pub detail: String,
}

/// Why something is skipped, most pressing first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum SkipReason {
    Permission,
    Missing,
    Unreadable,
    Limit,
    /// Not text: also archives and sparse files.
    Binary,
    /// A FIFO, socket or device.
    Special,
    /// A rotated copy of a stream, or a second link to its file.
    Rotated,
    Excluded,
}

impl SkipReason {
    pub(super) const ALL: [Self; 8] = [
        Self::Permission,
        Self::Missing,
        Self::Unreadable,
        Self::Limit,
        Self::Binary,
        Self::Special,
        Self::Rotated,
        Self::Excluded,
    ];

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Permission => "permission",
            Self::Missing => "missing",
            Self::Unreadable => "unreadable",
            Self::Limit => "limit",
            Self::Binary => "binary",
            Self::Special => "special",
            Self::Rotated => "rotated",
            Self::Excluded => "excluded",
        }
    }
}

#[derive(Debug, Default)]
pub(super) struct SkipList {
    pub listed: Vec<Skipped>,
    /// Of all that are skipped, by `reason as usize`.
    pub counts: [usize; SkipReason::ALL.len()],
}

/// No method does more under a lock than move pointers, so any thread may call any of them.
#[derive(Debug, Default)]
pub struct Board {
    streams: Mutex<BTreeMap<String, Arc<Snapshot>>>,
    skipped: Mutex<Arc<SkipList>>,
    pub(super) counters: Counters,
    reload_failed: AtomicBool,
    stalled: AtomicBool,
}

impl Board {
    /// Adds the stream, or replaces its last snapshot.
    pub fn publish(&self, snapshot: Snapshot) -> Arc<Snapshot> {
        let (name, snapshot) = (snapshot.name.clone(), Arc::new(snapshot));
        let _dropped_after_unlocking = lock(&self.streams).insert(name, Arc::clone(&snapshot));
        snapshot
    }

    pub fn remove(&self, name: &str) {
        let _dropped_after_unlocking = lock(&self.streams).remove(name);
    }

    /// Replaces the whole list.
    pub fn set_skipped(&self, mut skipped: Vec<Skipped>) {
        let mut list = SkipList::default();
        for entry in &skipped {
            list.counts[entry.reason as usize] += 1;
        }
        skipped.sort_unstable_by(|a, b| (a.reason, &a.path).cmp(&(b.reason, &b.path)));
        skipped.truncate(MAX_LISTED);
        skipped.shrink_to_fit();
        list.listed = skipped;
        let _dropped_after_unlocking = std::mem::replace(&mut *lock(&self.skipped), list.into());
    }

    pub fn count(&self, counter: Counter, amount: u64) {
        self.counters.add(counter, amount);
    }

    /// Counts a reload, and records whether the new config was taken.
    pub fn set_reload_ok(&self, ok: bool) {
        self.reload_failed.store(!ok, Relaxed);
        self.count(Counter::Reloads, 1);
    }

    /// Records whether a worker is stuck.
    pub fn set_stalled(&self, stalled: bool) {
        self.stalled.store(stalled, Relaxed);
    }

    pub(super) fn stream(&self, name: &str) -> Option<Arc<Snapshot>> {
        lock(&self.streams).get(name).cloned()
    }

    /// Every stream, by name. Each is looked up when its turn comes, so that a slow reader
    /// keeps no old snapshots alive.
    pub(super) fn streams(self: &Arc<Self>) -> impl Iterator<Item = Arc<Snapshot>> + use<> {
        let board = Arc::clone(self);
        let mut last: Option<Arc<Snapshot>> = None;
        std::iter::from_fn(move || {
            let after = last.as_ref().map_or(Bound::Unbounded, |last| Bound::Excluded(&*last.name));
            let streams = lock(&board.streams);
            let next = Arc::clone(streams.range::<str, _>((after, Bound::Unbounded)).next()?.1);
            drop(streams);
            last = Some(Arc::clone(&next));
            Some(next)
        })
    }

    pub(super) fn stream_count(&self) -> usize {
        lock(&self.streams).len()
    }

    pub(super) fn skipped(&self) -> Arc<SkipList> {
        Arc::clone(&lock(&self.skipped))
    }

    pub(super) fn reload_ok(&self) -> bool {
        !self.reload_failed.load(Relaxed)
    }

    pub(super) fn stalled(&self) -> bool {
        self.stalled.load(Relaxed)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn named(name: &str) -> Snapshot {
        Snapshot { name: name.into(), ..Snapshot::default() }
    }

    #[test]
    fn a_walk_over_the_streams_survives_their_removal() {
        let board = Arc::new(Board::default());
        for name in ["c", "a", "b", "a"] {
            board.publish(named(name));
        }
        let mut streams = board.streams().map(|stream| stream.name.clone());
        assert_eq!(streams.next().unwrap(), "a");
        board.remove("a");
        board.remove("b");
        board.publish(named("d"));
        assert_eq!(streams.collect::<Vec<_>>(), ["c", "d"]);
    }

    #[test]
    fn a_long_skip_list_keeps_its_faults_and_counts_the_rest() {
        let entry = |reason| Skipped { path: "/x".into(), reason, detail: String::new() };
        let mut skipped = vec![entry(SkipReason::Rotated); 5000];
        skipped.push(entry(SkipReason::Permission));
        let board = Board::default();
        board.set_skipped(skipped);
        let list = board.skipped();
        assert_eq!(list.listed.len(), MAX_LISTED);
        assert_eq!(list.listed[0].reason, SkipReason::Permission);
        assert_eq!(list.counts[SkipReason::Rotated as usize], 5000);
    }
}
