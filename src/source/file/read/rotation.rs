//! Matches a new listing with a log's tails, so that each byte is read once whatever was renamed,
//! copied, cut or compressed since the last.

use std::collections::{HashMap, HashSet};

use tracing::debug;

use super::handle::ReadError;
use super::ignored;
use super::log::Log;
use super::losses::Loss;
use super::state::{Event, State};
use super::tail::{Tail, listed};
use crate::health::Counter;
use crate::source::file::listing::{FileId, Listing, Member, Past, Role};
use crate::source::file::place::Place;
use crate::source::file::{Assignment, Location};
use crate::text::path_label;

/// How many places in vanished files are kept, to know a copy of one that turns up later.
const KEPT_PLACES: usize = 16;

/// An error, and the index of the tail that had it.
type TailError = (Option<usize>, ReadError);

impl Log {
    /// It can be cut short at any point, and picks up again with the next listing.
    pub fn reconcile(&mut self, assignment: &Assignment) {
        let Some(listing) = &assignment.listing else { return };
        (self.now.due, self.now.problem) = (None, None);
        let saved_part = |log: &Self| {
            let tails = log.tails.iter().map(|tail| (tail.id, tail.state.is_settled()));
            (tails.collect::<Vec<_>>(), log.ignored.len())
        };
        let before = saved_part(self);
        let (is_first, is_known) = (!(self.now.is_resumed && self.has_begun), self.has_begun);
        if let Err((index, error)) = self.match_listing(listing, assignment) {
            self.on_error(index, error, assignment);
        }
        if is_first {
            self.mark_stored(listing, is_known, assignment.shared.started);
        }
        self.now.needs_saving |= saved_part(self) != before;
        self.close_idle();
        self.leave_traces(None, assignment);
    }

    fn match_listing(
        &mut self,
        listing: &Listing,
        assignment: &Assignment,
    ) -> Result<(), TailError> {
        self.find_tails(listing);
        self.confirm_tails()?;
        let reachable = self.tails.iter().filter(|tail| tail.state.is_reachable());
        let tailed: HashSet<FileId> = reachable.map(|tail| tail.id).collect();
        let unknown = listing.members.iter().filter(|member| !tailed.contains(&member.stat.id));
        let (live, rotated): (Vec<&Member>, Vec<&Member>) =
            unknown.partition(|member| member.role == Role::Live);

        let mut refusal = Ok(());
        if self.has_begun {
            self.is_rotating |= listing.current().is_none();
            let first_new = self.tails.iter().position(|tail| tail.state == State::Current);
            let first_new = first_new.unwrap_or(self.tails.len());
            for member in live {
                // The files before one that we may not read can still be drained.
                match self.take_live(member, listing.current() == Some(member), assignment) {
                    Err(ReadError::Failed(skip)) => refusal = Err((None, ReadError::Failed(skip))),
                    outcome => outcome.map_err(|error| (None, error))?,
                }
            }
            self.take_rotated(&rotated, listing, first_new).map_err(|error| (None, error))?;
        } else {
            self.begin(listing, assignment).map_err(|error| (None, error))?;
        }
        self.conclude(listing);
        refusal
    }

    /// Finds each tail's file in the listing by its identity.
    fn find_tails(&mut self, listing: &Listing) {
        let is_resumed = self.now.is_resumed;
        let identity = |id: FileId| if is_resumed { id } else { id.without_device() };
        let members: HashMap<FileId, &Member> =
            listing.members.iter().map(|member| (identity(member.stat.id), member)).collect();
        for tail in self.tails.iter_mut().filter(|tail| !tail.state.is_spent()) {
            if let Some(&member) = members.get(&identity(tail.id)) {
                let is_current = listing.current() == Some(member);
                tail.list(member, listed(is_current));
                tail.now.is_dirty |= tail.lag() > 0 && member.role != Role::Compressed;
                // While we were down, an empty file can have been filled, copied and emptied again.
                self.is_rotating |= !is_resumed && is_current && tail.place.is_blank();
            } else {
                self.now.needs_saving |= tail.state.is_listed();
                tail.unlist();
                // A link may have been pointed elsewhere, leaving its old target where it was.
                if tail.state == State::Missing
                    && let Ok((file, metadata)) = Location::of(tail.real.clone().into()).open()
                    && identity(FileId::of(&metadata)) == identity(tail.id)
                {
                    tail.reopen(file);
                }
            }
            // A write may have been reported under a name that the file had before or after.
            tail.now.is_dirty |= tail.is_open() || tail.state == State::Current;
        }
    }

    /// Whether a file was cut decides what the unknown files are, so it is settled first.
    fn confirm_tails(&mut self) -> Result<(), TailError> {
        for (index, tail) in self.tails.iter_mut().enumerate() {
            if tail.now.is_dirty && tail.role() != Some(Role::Compressed) {
                let was_open = tail.is_open();
                // Any other failure comes up again when the file is read.
                if let Err(error @ (ReadError::Truncated | ReadError::Moved)) = tail.confirm() {
                    return Err((Some(index), error));
                }
                if !was_open && tail.state != State::Current {
                    tail.close();
                }
            }
        }
        Ok(())
    }

    /// Follows a file under a live name that has no tail.
    fn take_live(
        &mut self,
        member: &Member,
        is_current: bool,
        assignment: &Assignment,
    ) -> Result<(), ReadError> {
        let id = ignored::key(member);
        // Without a time of birth, a new live file on the inode of an old one would pass for it. And
        // what a new file held while it seemed rotated is unread.
        let was =
            self.ignored.get(&id).copied().filter(|was| {
                (!is_current || id.born.is_some()) && (was.is_live() || !member.is_new)
            });
        let is_known =
            self.ignored.contains_key(&id) || self.tails.iter().any(|it| it.id == member.stat.id);
        // An earlier day's file that was unpacked or restored is no news either.
        let is_old = !is_known && !is_current && member.stat.modified < self.live_modified;
        if is_old || was.is_some_and(|was| was.is_unchanged(member)) {
            self.ignore(member);
            return Ok(());
        }
        let mut tail = self.open_live(member, is_current, Place::default(), assignment)?;
        let file = tail.confirm()?.0;
        let was = was.filter(|was| was.ends.is_none_or(|ends| ends.are_in(file)));
        let past = member.past.map(|(Past::Counted(size) | Past::Unread(size))| size);
        if let Some(offset) = past.or(was.map(|was| was.size)) {
            // An earlier day's file has been written to after all.
            let offset = tail.text_end(offset)?;
            tail.jump(offset)?;
        } else {
            self.is_rotating = true;
            self.truncated.take_if(|truncated| *truncated != id);
            let is_rotation = self.is_text && self.truncated.is_none();
            assignment.shared.health.count(Counter::Rotations, is_rotation.into());
            debug!(is_rotation, "reading {} from its start", path_label(&member.location.path));
            tail.is_successor = true;
        }
        if !is_current {
            tail.close();
        }
        self.ignored.remove(&id);
        let current = self.tails.iter().position(|tail| tail.state == State::Current);
        self.tails.insert(current.unwrap_or(self.tails.len()), tail);
        Ok(())
    }

    /// Notes that the search for copies is over, and forgets what the next one will not need.
    fn conclude(&mut self, listing: &Listing) {
        for tail in &mut self.tails {
            if matches!(tail.state, State::Missing | State::Cut) {
                tail.apply(Event::NoCopyFound);
                if tail.was_live_at_stop && listing.current().is_some() {
                    tail.loss.get_or_insert(Loss::new(None));
                }
            }
            tail.was_live_at_stop &= !tail.state.is_reachable();
        }
        // A log with no file at all may be on a file system that is not mounted yet.
        if !listing.is_empty() {
            let listed: HashSet<FileId> = listing.members.iter().map(ignored::key).collect();
            self.ignored.retain(|id, _| listed.contains(id));
            let is_settled = |tail: &Tail| tail.state.is_settled() && tail.loss.is_none();
            let surplus = self
                .tails
                .iter()
                .filter(|tail| is_settled(tail))
                .count()
                .saturating_sub(KEPT_PLACES);
            self.tails.extract_if(.., |tail| is_settled(tail)).take(surplus).for_each(drop);
        }
        if let Some(current) = listing.current() {
            self.live_modified = current.stat.modified;
        }
        // Until we know how the live file begins, it could be copied and cut again unnoticed.
        let mut current = self.tails.iter().filter(|tail| tail.state == State::Current);
        self.now.was_head_known = current.any(|tail| tail.place.was_head_known_at(listing.taken));
        self.is_rotating &= self.truncated.is_some() && !self.now.was_head_known;
        self.now.is_resumed = true;
    }
}
