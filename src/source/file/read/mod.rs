//! Reads the logs of one stream, a bounded turn at a time.

mod content;
mod copies;
mod handle;
mod log;
mod place;
mod predecessors;
mod rotation;
mod saved;
mod spread;
mod start;
mod tail;

use std::collections::{BTreeMap, HashSet, VecDeque};
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};

pub use self::content::vet;
use self::log::Log;
pub use self::start::RECENT_BYTES;
use super::{FileId, Listing, Skip, Start};
use crate::decode::{Decoder, Format};
use crate::source::absence::Absence;
use crate::source::quota::Quota;
use crate::source::{Budget, Phase};

/// The size of [`Context::buffer`]: large enough to hide the cost of a call, and small enough that
/// the slowest input takes a fraction of a second.
pub const BUFFER_BYTES: usize = 128 << 10;

/// A rule can join any number of short-lived logs into one stream.
const MAX_GONE_LOGS: usize = 1000;

/// Where the bytes go.
pub trait Sink {
    fn take(&mut self, decoder: &mut Decoder, bytes: &[u8], phase: Phase);
    /// The file of this decoder has no more to give.
    fn finish(&mut self, decoder: Decoder);
    /// What follows comes from after a rotation or a truncation.
    fn rotate(&mut self);
}

/// News of one log.
pub enum Update {
    Listed(Listing),
    Unwatched,
    /// Its stream's seat is needed, so it is forgotten if it is still gone.
    Evicted,
}

pub struct Context<'a> {
    pub from: Start,
    /// When the daemon started. What was written before then is a backlog.
    pub started: SystemTime,
    pub descriptors: &'a Arc<Quota>,
    pub buffer: &'a mut [u8],
    pub notices: Notices,
}

/// What a turn has to report.
#[derive(Default)]
pub struct Notices {
    pub rotations: u64,
    pub truncations: u64,
    pub read_errors: u64,
    /// The keys of logs that need a fresh listing, whether or not it differs from the last.
    pub stale: Vec<PathBuf>,
    /// Something happened that a restart could not work out again, so the stream should be saved.
    pub is_milestone: bool,
}

/// The logs of one stream, by key. Most streams have one.
#[derive(Default)]
pub struct Logs {
    logs: BTreeMap<OsString, Log>,
    /// The log that was next when the last turn ran out.
    next: OsString,
    /// Since the saved positions were lost. It lasts as long as a missing log is waited for.
    lost_positions: Option<Absence>,
    /// The stream has had a seat, so its logs have places that are worth keeping.
    is_measured: bool,
    /// The stream had no seat at its last turn, for lack of room.
    is_refused: bool,
}

impl Logs {
    /// Whether there is no log, nor any to wait for.
    pub fn is_empty(&self) -> bool {
        self.logs.is_empty() && self.lost_positions.is_none()
    }

    pub fn keys(&self) -> impl Iterator<Item = &Path> {
        self.logs.keys().map(Path::new)
    }

    pub fn contains(&self, key: &Path) -> bool {
        self.logs.contains_key(key.as_os_str())
    }

    /// Whether a log that is there goes unmeasured for lack of a seat.
    pub fn wait_for_seat(&self) -> bool {
        self.is_refused && self.logs.values().any(|log| log.absence.is_none())
    }

    /// If the stream holds a seat though all its logs are gone, when the last one went.
    pub fn gone_since(&self) -> Option<SystemTime> {
        let latest = |since: SystemTime, log: &Log| Some(since.max(log.gone_since()?));
        let is_seated = self.are_followed() && !self.is_refused;
        self.logs.values().try_fold(SystemTime::UNIX_EPOCH, latest).filter(|_| is_seated)
    }

    /// Each file that has been read from, with the key of its log.
    pub fn files(&self) -> impl Iterator<Item = (FileId, &Path)> {
        self.logs
            .iter()
            .flat_map(|(key, log)| log.tails.iter().map(move |tail| (tail.id, Path::new(key))))
    }

    /// Whether any log is watched, and is not skipped.
    pub fn are_followed(&self) -> bool {
        self.logs.values().any(Log::is_followed)
    }

    /// Whether a file is open that could not be found again after a restart.
    pub fn hold_orphans(&self) -> bool {
        self.tails().any(|tail| tail.is_open() && tail.now.member.is_none())
    }

    pub fn lag(&self) -> u64 {
        self.tails().map(tail::Tail::lag).sum()
    }

    /// Whether there are bytes that are known of, and will be read soon.
    pub fn are_behind(&self) -> bool {
        let readable = self.logs.values().filter(|log| log.now.problem.is_none());
        readable.flat_map(|log| &log.tails).any(|tail| tail.lag() > 0)
    }

    /// The decoders, which may be holding back the end of a line.
    #[cfg_attr(not(test), allow(dead_code, reason = "only the fuzzer needs them"))]
    pub fn decoders(&self) -> impl Iterator<Item = &Decoder> {
        self.tails().filter_map(|tail| tail.decoder.as_ref())
    }

    /// After a panic, when any of them may be the cause.
    pub fn drop_decoders(&mut self) {
        self.logs.values_mut().flat_map(|log| &mut log.tails).for_each(|tail| tail.decoder = None);
    }

    fn tails(&self) -> impl Iterator<Item = &tail::Tail> {
        self.logs.values().flat_map(|log| &log.tails)
    }

    pub fn update(&mut self, key: PathBuf, update: Update, format: Format, notices: &mut Notices) {
        let is_there = matches!(&update, Update::Listed(listing) if listing.has_live_file());
        if !is_there && !self.logs.contains_key(key.as_os_str()) {
            return;
        }
        let log = self.logs.entry(key.clone().into()).or_default();
        match update {
            Update::Listed(listing) => log.list(listing),
            Update::Unwatched => log.unwatch(),
            Update::Evicted => {
                if log.gone_since().is_some() {
                    self.logs.remove(key.as_os_str());
                }
                return;
            }
        }
        log.now.format = format;
        log.now.positions_lost_at = self.lost_positions.as_ref().map(Absence::since);
        if is_there == log.absence.is_some() {
            log.absence = (!is_there).then(Absence::begin);
            notices.is_milestone = true;
        }
    }

    /// Works out what there is to read, from new listings and from the files that were `written`.
    pub fn prepare(&mut self, written: &HashSet<FileId>, context: &mut Context<'_>) {
        let now = Instant::now();
        for (key, log) in &mut self.logs {
            if !written.is_empty() {
                log.stir(key.as_ref(), |file| written.contains(file), context);
            }
            for tail in &mut log.tails {
                tail.now.is_stirred |= tail.next_look().is_some_and(|look| look <= now);
            }
            if log.now.stale_since.is_none() && log.now.due.is_some_and(|due| due <= now) {
                log.reconcile(key.as_ref(), context);
            }
        }
    }

    /// Gives the logs a chunk each in turn, but stays with one until its line ends. Returns whether
    /// there is more to read.
    pub fn read(
        &mut self,
        budget: &mut Budget,
        context: &mut Context<'_>,
        sink: &mut dyn Sink,
    ) -> bool {
        self.is_measured = true;
        let shares_stream = self.logs.values().filter(|log| log.absence.is_none()).nth(1).is_some();
        let mut ready = VecDeque::new();
        for (key, log) in &mut self.logs {
            log.rest(context, sink);
            if log.is_ready() {
                ready.push_back((key, log));
            }
        }
        ready.rotate_left(ready.partition_point(|(key, _)| **key < self.next));
        while let Some((key, log)) = ready.pop_front() {
            if budget.is_spent() {
                self.next.clone_from(key);
                return true;
            }
            let (bytes, is_mid_line) = log.step(key.as_ref(), shares_stream, context, sink);
            budget.spend(bytes);
            match (log.is_ready(), is_mid_line) {
                (true, true) => ready.push_front((key, log)),
                (true, false) => ready.push_back((key, log)),
                (false, _) => {}
            }
        }
        false
    }

    /// Closes every file, for a stream that may not read just now.
    pub fn close(&mut self) {
        self.logs.values_mut().flat_map(|log| &mut log.tails).for_each(tail::Tail::close);
    }

    /// Passes on each log's problem when it changes, and forgets logs that have been gone for
    /// `expiry`, or are gone and were never measured. `general` is a problem that all the logs share.
    pub fn review(
        &mut self,
        expiry: Duration,
        general: Option<&Skip>,
        mut report: impl FnMut(&Path, Option<Skip>),
    ) {
        self.lost_positions.take_if(|lost| lost.has_lasted(expiry));
        self.is_refused = general == Some(&Skip::TooManyStreams);
        self.logs.retain(|key, log| {
            let is_kept = log.absence.is_none_or(|absence| {
                let has_content = log.is_text || !log.tails.is_empty();
                self.is_measured
                    && has_content
                    && (!absence.has_lasted(expiry) || log.tails.iter().any(tail::Tail::is_open))
            });
            let problem = log.now.problem.as_ref().or(general).filter(|_| log.absence.is_none());
            if problem != log.now.reported.as_ref() {
                log.now.reported = problem.cloned();
                report(key.as_ref(), log.now.reported.clone());
            }
            is_kept
        });
        if self.logs.len() > MAX_GONE_LOGS {
            self.forget_longest_gone();
        }
    }

    fn forget_longest_gone(&mut self) {
        let mut gone: Vec<_> = self.logs.values().filter_map(Log::gone_since).collect();
        if let Some(surplus) = gone.len().checked_sub(MAX_GONE_LOGS + 1) {
            let cutoff = *gone.select_nth_unstable(surplus).1;
            self.logs.retain(|_, log| log.gone_since().is_none_or(|since| since > cutoff));
        }
    }

    /// When there is next something to do without any hint.
    pub fn next_look(&self, expiry: Duration) -> Option<Instant> {
        let look = |log: &Log| {
            let is_closed = !log.tails.iter().any(tail::Tail::is_open);
            let expires = log.absence.filter(|_| is_closed).map(|absence| absence.deadline(expiry));
            log.next_look().into_iter().chain(expires).min()
        };
        let lost = self.lost_positions.map(|lost| lost.deadline(expiry));
        self.logs.values().filter_map(look).chain(lost).min()
    }
}
