//! One log: its files in the order they were written, and how far each was read.

use std::collections::{BTreeMap, HashSet};
use std::fs::File;
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};

use super::handle::ReadError;
use super::ignored::{self, Ignored};
use super::losses::Loss;
use super::predecessors::Predecessors;
use super::rewrites::{Beginning, skip_known_start};
use super::state::{Event, State};
use super::tail::Tail;
use crate::health::{Counter, Skip};
use crate::source::file::Assignment;
use crate::source::file::content;
use crate::source::file::listing::{FileId, Listing, Member, Role};
use crate::source::{Absence, Sink};

const RETRY: Duration = Duration::from_secs(2);
/// A change to the file's own permissions is noticed at once; this is for all other causes.
const RETRY_REFUSED: Duration = Duration::from_secs(60);
/// How long a log may lack a live file and still be in the middle of a rotation: with no file at
/// all, and with a rotated one left.
const REPLACEMENT_GAP: Duration = Duration::from_secs(3);
const ROTATION_GAP: Duration = Duration::from_secs(60);

#[derive(Default)]
pub struct Log {
    pub tails: Vec<Tail>,
    /// The listed files that have no tail, by their identity without the device.
    pub ignored: BTreeMap<FileId, Ignored>,
    /// When the live file was last modified, as of the last listing. Older files are no news.
    pub live_modified: i64,
    /// A file of this log was opened, so `--from` has been applied.
    pub has_begun: bool,
    /// It has held text, and whatever it holds from now on is measured.
    pub is_text: bool,
    /// The live file was replaced or cut, so unknown rotated files may hold what we missed.
    pub is_rotating: bool,
    /// The live file, if it last began again by being cut.
    pub truncated: Option<FileId>,
    /// Since when it has had no live file, or has not been watched.
    pub absence: Option<Absence>,
    pub now: Progress,
}

/// What is not saved of a log.
#[derive(Default)]
pub struct Progress {
    pub assignment: Option<Arc<Assignment>>,
    /// When to match the listing with the tails again.
    pub due: Option<Instant>,
    /// The files changed at this time, so nothing is read until a later scan has listed them.
    pub stale_since: Option<Instant>,
    /// A listing has been matched since the daemon started.
    pub is_resumed: bool,
    /// At the last listing we knew how the live file began, so a truncation would have shown.
    pub was_head_known: bool,
    /// Rotated files still to learn from.
    pub predecessors: Predecessors,
    /// When the stream's saved positions were found to be lost, if they were.
    pub positions_lost_at: Option<SystemTime>,
    pub problem: Option<Skip>,
    /// What the skip list says of it.
    pub reported: Option<Skip>,
    /// Something happened that a restart could not work out again.
    pub needs_saving: bool,
}

impl Log {
    pub fn assign(&mut self, assignment: Arc<Assignment>) {
        if let Some(listing) = &assignment.listing {
            self.now.stale_since.take_if(|since| listing.taken >= *since);
            self.now.due = Some(Instant::now());
        } else {
            self.tails.iter_mut().for_each(Tail::close);
            self.tails.iter_mut().for_each(Tail::unlist);
            self.tails.iter_mut().for_each(|tail| tail.loss = None);
            self.now = Progress { reported: self.now.reported.take(), ..Progress::default() };
        }
        let is_there = assignment.listing.as_ref().and_then(Listing::current).is_some();
        if is_there == self.absence.is_some() {
            self.absence = (!is_there).then(Absence::begin);
            self.now.needs_saving = true;
        }
        self.now.assignment = Some(assignment);
    }

    /// `None` while the log is not watched.
    pub fn listing(&self) -> Option<&Listing> {
        self.now.assignment.as_ref()?.listing.as_ref()
    }

    /// Whether it has held text, or is empty so far.
    pub fn may_be_text(&self) -> bool {
        self.is_text || !self.tails.is_empty()
    }

    /// When it lost its live file, if that was no rotation and there is nothing left to read.
    pub fn gone_since(&self) -> Option<SystemTime> {
        let absence = self.absence?;
        let has_files = self.listing().is_some_and(|listing| !listing.is_empty());
        let gap = if has_files { ROTATION_GAP } else { REPLACEMENT_GAP };
        (absence.has_lasted(gap) && !self.has_work()).then(|| absence.since())
    }

    /// Takes note of the files that were `written` to, which may or may not be ours.
    pub fn mark_dirty(&mut self, written: &HashSet<FileId>, assignment: &Assignment) {
        for tail in self.tails.iter_mut().filter(|tail| tail.state.is_reachable()) {
            tail.now.is_dirty |= written.contains(&tail.id);
        }
        let members = assignment.listing.iter().flat_map(|listing| &listing.members);
        for member in members.filter(|member| written.contains(&member.stat.id)) {
            if self.ignored.contains_key(&ignored::key(member)) {
                assignment.shared.requests.list_again(&assignment.key);
            } else if self.now.problem.is_some() {
                self.now.due = self.now.due.into_iter().chain([Instant::now() + RETRY]).min();
            }
        }
    }

    pub fn has_work(&self) -> bool {
        self.now.stale_since.is_none()
            && (!self.now.predecessors.is_empty()
                || self.tails.iter().any(|tail| tail.now.is_dirty))
    }

    /// Does the next piece of work, oldest file first. Returns the bytes that it took, and whether
    /// it stopped in the middle of a line.
    pub fn step(
        &mut self,
        shares_stream: bool,
        buffer: &mut [u8],
        sink: &mut dyn Sink,
    ) -> (usize, bool) {
        let Some(assignment) = self.now.assignment.clone() else { return (0, false) };
        if !self.now.predecessors.is_empty() {
            return (self.now.predecessors.step(&assignment, sink), false);
        }
        let Some(index) = self.tails.iter().position(|tail| tail.now.is_dirty) else {
            return (0, false);
        };
        sink.set_pod(assignment.pod.as_ref());
        let outcome = self.read(index, &assignment, shares_stream, buffer, sink);
        let progress = outcome.unwrap_or_else(|error| {
            self.on_error(Some(index), error, &assignment);
            (0, false)
        });
        self.close_idle();
        self.leave_traces(Some(index), &assignment);
        progress
    }

    fn read(
        &mut self,
        index: usize,
        assignment: &Assignment,
        shares_stream: bool,
        buffer: &mut [u8],
        sink: &mut dyn Sink,
    ) -> Result<(usize, bool), ReadError> {
        let tail = &mut self.tails[index];
        if !self.is_text && tail.role() != Some(Role::Compressed) {
            let path = tail.real.clone();
            let (file, size) = tail.confirm()?;
            self.is_text = is_to_be_measured(file, size, path.as_ref(), assignment)?;
            if !self.is_text {
                return tail.note_empty().map(|()| (0, false));
            }
        }
        if tail.is_successor {
            let (id, is_live) = (tail.id, tail.role() == Some(Role::Live));
            match if is_live { skip_known_start(&mut self.tails, index)? } else { Beginning::News }
            {
                Beginning::Unclear => return Ok((0, false)),
                Beginning::News => sink.rotate(),
                Beginning::Known => {}
            }
            let tail = self.tails.iter_mut().rfind(|tail| tail.id == id && tail.is_successor);
            tail.into_iter().for_each(|tail| tail.is_successor = false);
            self.now.needs_saving = true;
            return Ok((0, false));
        }
        let count = tail.read(assignment, shares_stream, buffer, sink)?;
        // These bytes could not be read again after a crash.
        self.now.needs_saving |= count > 0 && !tail.now.is_dirty && tail.state == State::Unlisted;
        let progress = (count, tail.now.is_mid_line && tail.now.is_dirty);
        if !tail.now.is_dirty && tail.role() == Some(Role::Compressed) {
            self.finish(index);
        }
        Ok(progress)
    }

    pub fn ignore(&mut self, member: &Member) {
        let key = ignored::key(member);
        self.ignored.insert(key, Ignored::of(member, self.ignored.get(&key)));
    }

    /// Is done with a listed file that will not grow.
    pub fn finish(&mut self, index: usize) {
        if let Some(member) = self.tails[index].now.member.clone() {
            self.ignore(&member);
        }
        self.tails[index].apply(Event::Drained);
        self.now.needs_saving = true;
    }

    /// Deals with an error of the tail at `index`, or of a file that has no tail yet.
    pub fn on_error(&mut self, index: Option<usize>, error: ReadError, assignment: &Assignment) {
        let Assignment { key, shared, .. } = assignment;
        let skip = match error {
            ReadError::Failed(skip) => content::excuse_login_records(skip, key),
            ReadError::Truncated | ReadError::Moved => {
                if let (ReadError::Truncated, Some(index)) = (error, index) {
                    self.note_truncation(index, assignment);
                }
                self.now.stale_since = Some(Instant::now());
                return shared.requests.list_again(key);
            }
        };
        match (index, &skip) {
            (Some(index), _) if self.tails[index].role() == Some(Role::Compressed) => {
                self.finish(index);
                self.tails[index].loss.get_or_insert(Loss::new(None));
            }
            (Some(index), Skip::Binary(_) | Skip::Blank) => drop(self.tails.remove(index)),
            (Some(index), _) => self.tails[index].close_after_error(),
            (None, _) => {}
        }
        shared.health.count(Counter::ReadErrors, matches!(skip, Skip::Unreadable(_)).into());
        self.now.due = match skip {
            Skip::Binary(_) => None,
            Skip::Unreadable(_) | Skip::Blank => Some(Instant::now() + RETRY),
            _ => Some(Instant::now() + RETRY_REFUSED),
        };
        self.now.problem = Some(skip);
    }

    fn note_truncation(&mut self, index: usize, assignment: &Assignment) {
        let tail = &mut self.tails[index];
        // A rotated file is cut when the next copy is written over it, which is no truncation.
        if tail.role() == Some(Role::Live) {
            assignment.shared.health.count(Counter::Truncations, 1);
            (self.is_rotating, self.truncated) = (true, Some(tail.id.without_device()));
        }
        tail.apply(Event::Truncated);
        self.now.needs_saving = true;
    }

    /// Lets discovery know how far the file at `index` has been read, or all of them.
    pub fn leave_traces(&self, index: Option<usize>, assignment: &Assignment) {
        let mut traces = assignment.traces.lock();
        match index.filter(|&index| traces.len() == self.tails.len() && index < traces.len()) {
            Some(index) => traces[index] = self.tails[index].trace(),
            None => *traces = self.tails.iter().map(Tail::trace).collect(),
        }
    }

    pub fn close_idle(&mut self) {
        let Some(assignment) = &self.now.assignment else { return };
        self.tails.iter_mut().for_each(|tail| tail.close_idle(&assignment.shared.descriptors));
    }

    /// Keeps the skip list true. `general` is a problem that all the stream's logs share.
    pub fn report(&mut self, general: Option<&Skip>) {
        let problem = self.now.problem.as_ref().or(general).filter(|_| self.absence.is_none());
        if let Some(assignment) = &self.now.assignment
            && problem != self.now.reported.as_ref()
        {
            self.now.reported = problem.cloned();
            assignment.shared.health.skipped.set(&assignment.key, self.now.reported.clone());
        }
    }

    pub fn report_losses(&mut self) {
        let Some(assignment) = &self.now.assignment else { return };
        for tail in &mut self.tails {
            match tail.loss.take_if(|loss| loss.due <= Instant::now()) {
                // A copy is still being read.
                Some(loss) if tail.now.is_dirty => tail.loss = Some(Loss::new(loss.size)),
                Some(loss) => {
                    loss.report(tail.real.as_ref(), tail.place.offset(), &assignment.shared.health)
                }
                None => {}
            }
        }
    }

    pub fn withdraw_report(&mut self) {
        self.now.problem = None;
        self.report(None);
    }

    /// When there is next something to do without any event.
    pub fn next_look(&self) -> Option<Instant> {
        let looks = self.tails.iter().filter_map(Tail::next_look);
        let losses = self.tails.iter().filter_map(|tail| Some(tail.loss?.due));
        looks.chain(losses).chain(self.now.due).min().filter(|_| self.now.stale_since.is_none())
    }
}

/// For a log that has held no text yet: `false` if `file` is empty, and an error if it is binary.
pub fn is_to_be_measured(
    file: &File,
    size: u64,
    path: &Path,
    assignment: &Assignment,
) -> Result<bool, Skip> {
    Ok(assignment.takes_anything() || content::holds_text(file, size, path)?)
}
