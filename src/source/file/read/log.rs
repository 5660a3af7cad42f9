//! One log: its files in the order they were written, and how far each was read.

use std::collections::BTreeMap;
use std::path::Path;
use std::time::{Duration, Instant, SystemTime};

use super::handle::Fault;
use super::predecessors::Predecessors;
use super::tail::Tail;
use super::{Context, Sink, content};
use crate::decode::Format;
use crate::source::absence::Absence;
use crate::source::file::listing::{FileId, Member, Role, Stat};
use crate::source::file::{Listing, Skip};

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
    pub passed: BTreeMap<FileId, Passed>,
    /// When the live file was last modified, as of the last listing.
    pub watermark: i64,
    /// A file of this log was opened, so `--from` has been applied.
    pub has_begun: bool,
    /// It has held text, and whatever it holds from now on is measured.
    pub is_text: bool,
    /// The live file was replaced or cut, so unknown rotated files may hold what we missed.
    pub is_rotating: bool,
    /// The live file, if it last began again by being cut.
    pub truncated: Option<FileId>,
    /// Since when it has had no live file, or has not been asked for.
    pub absence: Option<Absence>,
    pub now: Progress,
}

/// What is not saved of a log.
#[derive(Default)]
pub struct Progress {
    /// `None` while the log is not watched.
    pub listing: Option<Listing>,
    pub format: Format,
    /// When to match the listing with the tails again.
    pub due: Option<Instant>,
    /// The files changed at this time, so nothing is read until a later scan has listed them.
    pub stale_since: Option<Instant>,
    /// A listing has been matched since the daemon started.
    pub is_resumed: bool,
    /// At the last listing we knew how the live file began, so a truncation would have shown.
    pub was_anchored: bool,
    /// Rotated files still to learn from.
    pub predecessors: Predecessors,
    /// When the stream's saved positions were found to be lost, if they were.
    pub positions_lost_at: Option<SystemTime>,
    pub problem: Option<Skip>,
    pub reported: Option<Skip>,
}

impl Log {
    pub fn list(&mut self, listing: Listing) {
        self.now.stale_since.take_if(|since| listing.taken >= *since);
        self.now.listing = Some(listing);
        self.now.due = Some(Instant::now());
    }

    pub fn unwatch(&mut self) {
        self.tails.iter_mut().for_each(Tail::detach);
        self.now = Progress { reported: self.now.reported.take(), ..Progress::default() };
    }

    pub fn is_followed(&self) -> bool {
        self.now.listing.is_some() && (self.is_text || !self.tails.is_empty())
    }

    /// When it lost its live file, if that was no rotation and there is nothing left to read.
    pub fn gone_since(&self) -> Option<SystemTime> {
        let absence = self.absence?;
        let has_files = self.now.listing.as_ref().is_some_and(|listing| !listing.is_empty());
        let gap = if has_files { ROTATION_GAP } else { REPLACEMENT_GAP };
        (absence.has_lasted(gap) && !self.is_ready()).then(|| absence.since())
    }

    /// Takes note of writes to files, which may or may not be ours.
    pub fn stir(
        &mut self,
        key: &Path,
        is_written: impl Fn(&FileId) -> bool,
        context: &mut Context<'_>,
    ) {
        for tail in self.tails.iter_mut().filter(|tail| !tail.is_lost()) {
            tail.now.is_stirred |= is_written(&tail.id);
        }
        let members = self.now.listing.iter().flat_map(|listing| &listing.members);
        for member in
            members.filter(|member| member.role == Role::Live && is_written(&member.stat.id))
        {
            if self.passed.contains_key(&member.stat.id.without_device()) {
                context.notices.stale.push(key.to_owned());
            } else if self.now.problem.is_some() {
                self.now.due = self.now.due.into_iter().chain([Instant::now() + RETRY]).min();
            }
        }
    }

    pub fn is_ready(&self) -> bool {
        let is_unfinished = |tail: &Tail| tail.is_settled && tail.decoder.is_some();
        self.now.listing.is_some()
            && self.now.stale_since.is_none()
            && (!self.now.predecessors.is_empty()
                || self.tails.iter().any(|tail| tail.now.is_stirred || is_unfinished(tail)))
    }

    /// Does the next piece of work, oldest file first. Returns the bytes that it took, and whether
    /// it stopped in the middle of a line.
    pub fn step(
        &mut self,
        key: &Path,
        shares_stream: bool,
        context: &mut Context<'_>,
        sink: &mut dyn Sink,
    ) -> (usize, bool) {
        if !self.now.predecessors.is_empty() {
            return (self.now.predecessors.step(self.now.format, context, sink), false);
        }
        for tail in self.tails.iter_mut().filter(|tail| tail.is_settled) {
            tail.decoder.take().into_iter().for_each(|decoder| sink.finish(decoder));
        }
        let Some(index) = self.tails.iter().position(|tail| tail.now.is_stirred) else {
            return (0, false);
        };
        let outcome = self.read(index, shares_stream, context, sink);
        let progress = outcome.unwrap_or_else(|fault| {
            self.suffer(key, Some(index), fault, context);
            (0, false)
        });
        self.rest(context, sink);
        progress
    }

    fn read(
        &mut self,
        index: usize,
        shares_stream: bool,
        context: &mut Context<'_>,
        sink: &mut dyn Sink,
    ) -> Result<(usize, bool), Fault> {
        let tail = &mut self.tails[index];
        if !self.is_text && tail.role() != Some(Role::Compressed) {
            let path = tail.real.clone();
            let (file, size) = tail.confirm()?;
            if !self.now.vet(file, size, path.as_ref(), &mut self.is_text)? {
                tail.find_nothing()?;
                return Ok((0, false));
            }
        }
        if std::mem::take(&mut tail.is_successor) {
            sink.rotate();
            context.notices.is_milestone = true;
        }
        let count = tail.read(self.now.format, shares_stream, context.buffer, sink)?;
        // These bytes could not be read again after a crash.
        context.notices.is_milestone |=
            count > 0 && !tail.now.is_stirred && tail.now.member.is_none();
        let progress = (count, tail.now.is_mid_line && tail.now.is_stirred);
        if !tail.now.is_stirred && tail.role() == Some(Role::Compressed) {
            self.retire(index);
            context.notices.is_milestone = true;
        }
        Ok(progress)
    }

    /// Is done with a file that will not grow.
    pub fn retire(&mut self, index: usize) {
        let tail = &mut self.tails[index];
        self.passed.extend(tail.now.member.as_ref().map(Passed::of));
        tail.detach();
        (tail.is_cut, tail.is_settled) = (true, true);
    }

    /// Deals with a fault of the tail at `index`, or of a file that has no tail yet.
    pub fn suffer(
        &mut self,
        key: &Path,
        index: Option<usize>,
        fault: Fault,
        context: &mut Context<'_>,
    ) {
        let skip = match fault {
            Fault::Failed(skip) => content::excuse(skip, key),
            Fault::Cut | Fault::Moved => {
                if let (Fault::Cut, Some(index)) = (fault, index) {
                    self.cut(index, context);
                }
                self.now.stale_since = Some(Instant::now());
                return context.notices.stale.push(key.to_owned());
            }
        };
        match (index, &skip) {
            (Some(index), _) if self.tails[index].role() == Some(Role::Compressed) => {
                self.retire(index)
            }
            (Some(index), Skip::Binary(_)) => drop(self.tails.remove(index)),
            (Some(index), _) => self.tails[index].now.give_up(),
            (None, _) => {}
        }
        context.notices.read_errors += u64::from(matches!(skip, Skip::Unreadable(_)));
        self.now.due = match skip {
            Skip::Binary(_) => None,
            Skip::Unreadable(_) => Some(Instant::now() + RETRY),
            _ => Some(Instant::now() + RETRY_REFUSED),
        };
        self.now.problem = Some(skip);
    }

    fn cut(&mut self, index: usize, context: &mut Context<'_>) {
        let tail = &mut self.tails[index];
        // A rotated file is cut when the next copy is written over it, which is no truncation.
        if tail.role() == Some(Role::Live) {
            context.notices.truncations += 1;
            (self.is_rotating, self.truncated) = (true, Some(tail.id.without_device()));
        }
        context.notices.is_milestone = true;
        tail.detach();
        tail.is_cut = true;
    }

    /// Closes what need not stay open.
    pub fn rest(&mut self, context: &mut Context<'_>, sink: &mut dyn Sink) {
        for tail in &mut self.tails {
            if tail.rest(context.descriptors) {
                tail.decoder.take().into_iter().for_each(|decoder| sink.finish(decoder));
            }
        }
    }

    /// When there is next something to do without any hint.
    pub fn next_look(&self) -> Option<Instant> {
        let looks = self.tails.iter().filter_map(Tail::next_look);
        looks.chain(self.now.due).min().filter(|_| self.now.stale_since.is_none())
    }
}

impl Progress {
    /// Whether there is anything to read yet in the first file of a log; an error if it is not text.
    pub fn vet(
        &self,
        file: &std::fs::File,
        size: u64,
        path: &Path,
        is_text: &mut bool,
    ) -> Result<bool, Skip> {
        if !*is_text {
            *is_text = self.takes_anything() || content::holds_text(file, size, path)?;
        }
        Ok(*is_text)
    }

    pub fn takes_anything(&self) -> bool {
        self.listing.as_ref().is_some_and(|listing| content::takes_anything(listing, self.format))
    }
}

/// A file of the family that is not read, as it was when that was decided.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Passed {
    pub size: u64,
    pub modified: i64,
    pub is_compressed: bool,
}

impl Passed {
    /// With its key in [`Log::passed`].
    pub fn of(member: &Member) -> (FileId, Self) {
        let Stat { id, size, modified, .. } = member.stat;
        (
            id.without_device(),
            Self { size, modified, is_compressed: member.role == Role::Compressed },
        )
    }
}
