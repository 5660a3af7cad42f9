//! The logs of one stream, which are read a bounded turn at a time.

use std::collections::{BTreeMap, HashMap, HashSet, VecDeque};
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};

use parking_lot::Mutex;
use tracing::debug;

use super::log::Log;
use super::state::State;
use super::tail::Tail;
use crate::health::Skip;
use crate::source::file::{Assignment, FileId, SavedLog};
use crate::source::{Absence, Budget, Sink};
use crate::text::path_label;

/// A rule can join any number of short-lived logs into one stream.
const MAX_GONE_LOGS: usize = 1000;

#[derive(Default)]
pub struct Logs {
    /// By key. Most streams have one, and the map makes room for eleven at once, hence the box.
    pub(super) logs: BTreeMap<OsString, Box<Log>>,
    /// The log that was next when the last turn ran out.
    pub(super) next: OsString,
    /// Since the saved positions were lost. It lasts as long as a missing log is waited for.
    pub(super) lost_positions: Option<Absence>,
    /// The stream has been admitted at some time, so its positions are worth keeping.
    pub(super) was_read: bool,
}

impl Logs {
    /// Whether there is no log, nor any to wait for.
    pub fn is_empty(&self) -> bool {
        self.logs.is_empty() && self.lost_positions.is_none()
    }

    pub fn keys(&self) -> impl Iterator<Item = &Path> {
        self.logs.keys().map(Path::new)
    }

    /// The name by which the stream's rule is found: that of its first log, and one that is there
    /// if any is.
    pub fn default_name(&self) -> Option<&str> {
        let there = self.logs.values().filter(|log| log.absence.is_none());
        let mut logs = there.chain(self.logs.values());
        logs.find_map(|log| log.now.assignment.as_ref()?.default_name.as_deref())
    }

    /// What discovery must know after a restart. `stream` is the one that has these logs.
    pub fn saved(&self, stream: &Arc<str>) -> impl Iterator<Item = SavedLog> {
        self.logs.iter().map(|(key, log)| SavedLog {
            stream: Arc::clone(stream),
            key: key.into(),
            files: log.saved_files(),
            traces: Arc::new(Mutex::new(log.tails.iter().map(Tail::trace).collect())),
        })
    }

    /// Whether any log is watched, and is not skipped.
    pub fn are_followed(&self) -> bool {
        self.logs.values().any(|log| log.listing().is_some() && log.may_be_text())
    }

    pub fn have_live_file(&self) -> bool {
        self.logs.values().any(|log| log.absence.is_none())
    }

    /// If there are logs and all are gone, when the last one went.
    pub fn gone_since(&self) -> Option<SystemTime> {
        self.logs.values().map(|log| log.gone_since()).reduce(|a, b| Some(a?.max(b?))).flatten()
    }

    /// Whether a file is open that could not be found again after a restart.
    pub fn have_unlisted_file(&self) -> bool {
        self.tails().any(|tail| tail.state == State::Unlisted)
    }

    pub fn lag(&self) -> u64 {
        self.tails().map(Tail::lag).sum()
    }

    /// Whether there are bytes that are known of, and will be read soon.
    pub fn are_behind(&self) -> bool {
        let readable = self.logs.values().filter(|log| log.now.problem.is_none());
        readable.flat_map(|log| &log.tails).any(|tail| tail.lag() > 0)
    }

    fn tails(&self) -> impl Iterator<Item = &Tail> {
        self.logs.values().flat_map(|log| &log.tails)
    }

    fn tails_mut(&mut self) -> impl Iterator<Item = &mut Tail> {
        self.logs.values_mut().flat_map(|log| &mut log.tails)
    }

    /// Works out what there is to read, from new assignments and the files that were `written` to.
    pub fn update(
        &mut self,
        assignments: HashMap<PathBuf, Arc<Assignment>>,
        written: &HashSet<FileId>,
    ) {
        for (key, assignment) in assignments {
            let is_there = assignment.listing.as_ref().is_some_and(|it| it.current().is_some());
            if is_there || self.logs.contains_key(key.as_os_str()) {
                let log = self.logs.entry(key.into()).or_default();
                log.assign(assignment);
                log.now.positions_lost_at = self.lost_positions.as_ref().map(Absence::since);
            }
        }
        let now = Instant::now();
        for log in self.logs.values_mut() {
            let Some(assignment) = log.now.assignment.clone() else { continue };
            if !written.is_empty() {
                log.mark_dirty(written, &assignment);
            }
            for tail in &mut log.tails {
                tail.now.is_dirty |= tail.next_look().is_some_and(|look| look <= now);
            }
            if log.now.stale_since.is_none() && log.now.due.is_some_and(|due| due <= now) {
                log.reconcile(&assignment);
            }
        }
    }

    /// Has the next turn look at the files that no event tells of.
    pub fn mark_unlisted_dirty(&mut self) {
        self.tails_mut().for_each(|tail| tail.now.is_dirty |= tail.state == State::Unlisted);
    }

    /// Gives the logs a chunk each in turn, but stays with one until its line ends. Returns whether
    /// there is more to read.
    pub fn read(&mut self, budget: &mut Budget, buffer: &mut [u8], sink: &mut dyn Sink) -> bool {
        self.was_read = true;
        let shares_stream = self.logs.values().filter(|log| log.absence.is_none()).nth(1).is_some();
        self.logs.values_mut().for_each(|log| log.close_idle());
        let mut ready: VecDeque<_> =
            self.logs.iter_mut().filter(|(_, log)| log.has_work()).collect();
        ready.rotate_left(ready.partition_point(|(key, _)| **key < self.next));
        while let Some((key, log)) = ready.pop_front() {
            if budget.is_spent() {
                self.next.clone_from(key);
                return true;
            }
            let (bytes, is_mid_line) = log.step(shares_stream, buffer, sink);
            budget.spend(bytes);
            match (log.has_work(), is_mid_line) {
                (true, true) => ready.push_front((key, log)),
                (true, false) => ready.push_back((key, log)),
                (false, _) => {}
            }
        }
        false
    }

    /// Makes it seem that no file has grown for a long time.
    #[cfg(test)]
    pub fn age(&mut self) {
        self.tails_mut().for_each(Tail::age);
    }

    #[cfg(test)]
    pub fn end_waits(&mut self) {
        self.tails_mut().for_each(Tail::end_wait);
    }

    /// Closes every file, for a stream that may not read just now.
    pub fn close(&mut self) {
        self.tails_mut().for_each(Tail::close);
    }

    /// For a stream that has lost its decoders. Each file gets a new one at its next read.
    pub fn forget_origins(&mut self) {
        self.tails_mut().for_each(|tail| tail.origin = None);
    }

    /// Ends a turn: reports problems, and forgets logs that have been absent for `expiry` or were
    /// never read. `general` is a problem of them all. Returns whether the stream should be saved.
    pub fn review(&mut self, expiry: Duration, general: Option<&Skip>) -> bool {
        self.lost_positions.take_if(|lost| lost.has_lasted(expiry));
        let (mut needs_saving, was_read) = (false, self.was_read);
        for log in self.logs.values_mut() {
            log.report(general);
            log.report_losses();
            needs_saving |= std::mem::take(&mut log.now.needs_saving);
        }
        self.forget("it was never read", |log| {
            log.absence.is_some() && !(was_read && log.may_be_text())
        });
        self.forget("limits.expire_after has passed", |log| {
            log.absence.is_some_and(|absence| absence.has_lasted(expiry))
                && !log.tails.iter().any(Tail::is_open)
        });
        if self.logs.len() > MAX_GONE_LOGS {
            let mut gone: Vec<_> = self.logs.values().filter_map(|log| log.gone_since()).collect();
            if let Some(surplus) = gone.len().checked_sub(MAX_GONE_LOGS + 1) {
                self.forget_gone_by(*gone.select_nth_unstable(surplus).1);
            }
        }
        needs_saving
    }

    pub fn forget_gone_by(&mut self, time: SystemTime) {
        self.forget("its room is needed", |log| {
            log.gone_since().is_some_and(|since| since <= time)
        });
    }

    fn forget(&mut self, why: &str, is_to_go: impl Fn(&Log) -> bool) {
        for (key, _) in self.logs.extract_if(.., |_, log| is_to_go(log)) {
            debug!("forgetting the absent log {}: {why}", path_label(key.as_ref()));
        }
    }

    /// When there is next something to do without any event.
    pub fn next_look(&self, expiry: Duration) -> Option<Instant> {
        let look = |log: &Log| {
            let is_closed = !log.tails.iter().any(Tail::is_open);
            let expires = log.absence.filter(|_| is_closed).map(|absence| absence.deadline(expiry));
            log.next_look().into_iter().chain(expires).min()
        };
        let lost = self.lost_positions.map(|lost| lost.deadline(expiry));
        self.logs.values().filter_map(|log| look(log)).chain(lost).min()
    }
}
