//! Passes a log from one stream to another, when a grouping is corrected.

use std::mem::take;
use std::sync::Arc;

use super::{Settings, Stream};
use crate::source::file::Regrouping;
use crate::state::stream_key;

const WHY_SAVED: &str = "its logs were regrouped";

impl Stream {
    pub fn regroup_within(&mut self, regrouping: &Regrouping) {
        self.take_assignments();
        if let Some(moved) = self.state.logs.take_out(regrouping) {
            self.state.logs.put_in(moved, regrouping);
            self.saving.save_soon(WHY_SAVED);
        }
    }

    /// If that leaves this stream with no input, what it has measured goes along.
    pub fn hand_over(&mut self, to: &mut Self, regrouping: &Regrouping, settings: &Arc<Settings>) {
        self.take_assignments();
        to.take_assignments();
        let is_emptied = self.state.pushed.is_none() && self.state.logs.all_leave_by(regrouping);
        if is_emptied {
            self.end_shifts(settings);
        }
        let Some(moved) = self.state.logs.take_out(regrouping) else { return };
        let is_first_time = to.state.logs.put_in(moved, regrouping);
        if is_emptied {
            // It frees its place under the limit for the other.
            self.admit(settings);
            let pipeline = self.state.pipeline.take().filter(|_| is_first_time);
            to.state.pipeline = match (to.state.pipeline.take(), pipeline) {
                (Some(ours), Some(theirs)) => Some(ours.merge(theirs)),
                (ours, theirs) => ours.or(theirs),
            };
            to.applied = None;
        }
        // In this order, so that a crash between the two loses nothing.
        to.saving.save_soon(WHY_SAVED);
        let is_saved = to.save();
        self.saving.save_soon(WHY_SAVED);
        if is_emptied && is_saved {
            self.outputs.store.iter().for_each(|store| store.remove(&stream_key(&self.inbox.name)));
        }
    }

    pub(super) fn take_assignments(&mut self) {
        let mut mail = self.inbox.mail.lock();
        let (assignments, written) = (take(&mut mail.assignments), take(&mut mail.written));
        drop(mail);
        self.state.logs.update(assignments, &written);
    }
}
