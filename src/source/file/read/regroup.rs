//! Moves positions from one log to another, when discovery has corrected a grouping.

use std::mem::take;

use super::log::Log;
use super::logs::Logs;
use crate::sorting::Sort;
use crate::source::file::{FileId, Regrouping};

/// A log, or one file of it, on its way between two streams.
pub struct Moved {
    log: Log,
    was_read: bool,
}

impl Logs {
    pub fn all_leave_by(&self, regrouping: &Regrouping) -> bool {
        regrouping.file.is_none() && self.keys().eq([&regrouping.from])
    }

    pub fn take_out(&mut self, regrouping: &Regrouping) -> Option<Moved> {
        let from = regrouping.from.as_os_str();
        let log = match regrouping.file {
            Some(file) => self.logs.get_mut(from)?.split_off(file)?,
            None => {
                let mut log = *self.logs.remove(from)?;
                log.withdraw_report();
                log
            }
        };
        Some(Moved { log, was_read: self.was_read })
    }

    /// Returns `false` if it is here already, as after a crash between the saves of two streams.
    pub fn put_in(&mut self, Moved { mut log, was_read }: Moved, regrouping: &Regrouping) -> bool {
        self.was_read |= was_read;
        let ours = self.logs.entry(regrouping.to.clone().into()).or_default();
        let is_known = |id: FileId| ours.tails.iter().any(|tail| tail.id == id);
        if !log.tails.is_empty() && log.tails.iter().all(|tail| is_known(tail.id)) {
            return false;
        }
        if !ours.has_begun {
            (ours.absence, ours.now.is_resumed) = (log.absence, log.now.is_resumed);
            ours.now.predecessors = take(&mut log.now.predecessors);
        }
        ours.tails.append(&mut log.tails);
        ours.tails.order_by_key(|tail| tail.modified);
        ours.ignored.append(&mut log.ignored);
        ours.live_modified = ours.live_modified.max(log.live_modified);
        ours.has_begun |= log.has_begun;
        ours.is_text |= log.is_text;
        ours.is_rotating |= log.is_rotating;
        ours.truncated = ours.truncated.or(log.truncated);
        ours.now.is_resumed &= log.now.is_resumed;
        ours.now.stale_since = Some(regrouping.decided);
        true
    }
}

impl Log {
    /// `None` if there is no position to take along.
    fn split_off(&mut self, file: FileId) -> Option<Self> {
        let id = file.without_device();
        let mut tails: Vec<_> =
            self.tails.extract_if(.., |tail| tail.id.without_device() == id).collect();
        // A decoder stays with its stream, which measures what it held back.
        tails.iter_mut().for_each(|tail| tail.origin = None);
        let ignored = self.ignored.remove_entry(&id).filter(|(_, was)| was.is_live());
        let mut log = Self { tails, has_begun: true, is_text: self.is_text, ..Self::default() };
        log.ignored.extend(ignored);
        log.now.is_resumed = self.now.is_resumed;
        (!log.tails.is_empty() || !log.ignored.is_empty()).then_some(log)
    }
}
