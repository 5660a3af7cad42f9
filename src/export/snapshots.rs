//! The latest snapshot of each stream, which every export reads.

use std::collections::BTreeMap;
use std::ops::Bound;
use std::sync::Arc;

use parking_lot::Mutex;

use crate::stream::Snapshot;

/// No method does more under the lock than move pointers, so any thread may call any of them.
#[derive(Debug, Default)]
pub struct Snapshots {
    streams: Mutex<BTreeMap<String, Arc<Snapshot>>>,
}

impl Snapshots {
    /// Adds the stream, or replaces its last snapshot.
    pub fn publish(&self, snapshot: Snapshot) -> Arc<Snapshot> {
        let (name, snapshot) = (snapshot.name.clone(), Arc::new(snapshot));
        let _dropped_after_unlocking = self.streams.lock().insert(name, Arc::clone(&snapshot));
        snapshot
    }

    pub fn remove(&self, name: &str) {
        let _dropped_after_unlocking = self.streams.lock().remove(name);
    }

    pub(super) fn stream(&self, name: &str) -> Option<Arc<Snapshot>> {
        self.streams.lock().get(name).cloned()
    }

    /// Every stream, by name. Each is looked up when its turn comes, so that a slow reader
    /// keeps no old snapshots alive.
    pub(super) fn streams(self: &Arc<Self>) -> impl Iterator<Item = Arc<Snapshot>> + use<> {
        let snapshots = Arc::clone(self);
        let mut last: Option<Arc<Snapshot>> = None;
        std::iter::from_fn(move || {
            let after = last.as_ref().map_or(Bound::Unbounded, |last| Bound::Excluded(&*last.name));
            let streams = snapshots.streams.lock();
            let next = Arc::clone(streams.range::<str, _>((after, Bound::Unbounded)).next()?.1);
            drop(streams);
            last = Some(Arc::clone(&next));
            Some(next)
        })
    }

    pub(super) fn stream_count(&self) -> usize {
        self.streams.lock().len()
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
        let snapshots = Arc::new(Snapshots::default());
        for name in ["c", "a", "b", "a"] {
            snapshots.publish(named(name));
        }
        let mut streams = snapshots.streams().map(|stream| stream.name.clone());
        assert_eq!(streams.next().unwrap(), "a");
        snapshots.remove("a");
        snapshots.remove("b");
        snapshots.publish(named("d"));
        assert_eq!(streams.collect::<Vec<_>>(), ["c", "d"]);
    }
}
