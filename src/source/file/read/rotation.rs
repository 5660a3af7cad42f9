//! Matches a new listing with a log's tails, so that each byte is read once whatever was renamed,
//! copied, cut or compressed since the last.

use std::collections::{HashMap, HashSet};
use std::path::Path;

use super::Context;
use super::handle::{self, Fault};
use super::log::{Log, Passed};
use super::place::Place;
use super::tail::Tail;
use crate::source::file::Listing;
use crate::source::file::listing::{FileId, Member, Role};
use crate::source::file::open::Route;

/// Places in vanished files that are kept, to know a copy of one that turns up later.
const LOST_TAILS: usize = 4;

/// A fault, and the index of the tail that it befell.
type Setback = (Option<usize>, Fault);

impl Log {
    /// It can be cut short at any point, and picks up again with the next listing.
    pub fn reconcile(&mut self, key: &Path, context: &mut Context<'_>) {
        let Some(listing) = self.now.listing.clone() else { return };
        (self.now.due, self.now.problem) = (None, None);
        let known = |log: &Self| {
            (
                log.tails.iter().map(|tail| (tail.id, tail.is_settled)).collect::<Vec<_>>(),
                log.passed.len(),
            )
        };
        let before = known(self);
        let (is_first, is_known) = (!(self.now.is_resumed && self.has_begun), self.has_begun);
        if let Err((index, fault)) = self.match_listing(&listing, context) {
            self.suffer(key, index, fault, context);
        }
        if is_first {
            self.mark_stored(&listing, is_known, context.started);
        }
        context.notices.is_milestone |= known(self) != before;
        for tail in &mut self.tails {
            tail.rest(context.descriptors);
        }
    }

    fn match_listing(
        &mut self,
        listing: &Listing,
        context: &mut Context<'_>,
    ) -> Result<(), Setback> {
        self.find_tails(listing, context);
        self.confirm_tails()?;
        self.take_replacement(listing);
        let tailed: HashSet<FileId> =
            self.tails.iter().filter(|tail| !tail.is_lost()).map(|tail| tail.id).collect();
        let unknown = listing.members.iter().filter(|member| !tailed.contains(&member.stat.id));
        let (live, rotated): (Vec<&Member>, Vec<&Member>) =
            unknown.partition(|member| member.role == Role::Live);

        let mut refusal = Ok(());
        if self.has_begun {
            self.is_rotating |= !listing.has_live_file();
            let first_new =
                self.tails.iter().position(|tail| tail.now.is_current).unwrap_or(self.tails.len());
            for member in live {
                // The files before one that we may not read can still be drained.
                match self.take_live(member, listing, context) {
                    Err(Fault::Failed(skip)) => refusal = Err((None, Fault::Failed(skip))),
                    outcome => outcome.map_err(|fault| (None, fault))?,
                }
            }
            self.take_rotated(&rotated, listing, first_new).map_err(|fault| (None, fault))?;
        } else {
            self.begin(listing, context.from).map_err(|fault| (None, fault))?;
        }
        self.conclude(listing);
        refusal
    }

    /// Finds each tail's file in the listing by its identity.
    fn find_tails(&mut self, listing: &Listing, context: &mut Context<'_>) {
        let is_resumed = self.now.is_resumed;
        let identity = |id: FileId| if is_resumed { id } else { id.without_device() };
        let members: HashMap<FileId, &Member> =
            listing.members.iter().map(|member| (identity(member.stat.id), member)).collect();
        for tail in self.tails.iter_mut().filter(|tail| !tail.is_cut) {
            let member = members.get(&identity(tail.id));
            tail.now.is_current = member.is_some_and(|&member| listing.current() == Some(member));
            if let Some(member) = member {
                tail.see(member);
                tail.now.is_stirred |= tail.lag() > 0 && member.role != Role::Compressed;
                // While we were down, an empty file can have been filled, copied and emptied again.
                self.is_rotating |= !is_resumed && tail.now.is_current && tail.place.is_blank();
            } else {
                context.notices.is_milestone |= tail.now.member.take().is_some();
                if tail.is_lost() {
                    tail.detach();
                }
                // A link may have been pointed elsewhere, leaving its old target where it was.
                if tail.is_lost()
                    && !tail.is_settled
                    && let Ok((file, metadata)) = Route::to(tail.real.clone().into()).open()
                    && identity(FileId::of(&metadata)) == identity(tail.id)
                {
                    tail.hold(file);
                }
            }
            // A write may have been reported under a name that the file had before or after.
            tail.now.is_stirred |= tail.is_open() || tail.now.is_current;
        }
    }

    /// Whether a file was cut decides what the unknown files are, so it is settled first.
    fn confirm_tails(&mut self) -> Result<(), Setback> {
        for (index, tail) in self.tails.iter_mut().enumerate() {
            if tail.now.is_stirred && matches!(tail.role(), Some(Role::Live | Role::Rotated)) {
                let was_open = tail.is_open();
                // Any other failure comes up again when the file is read.
                if let Err(fault @ (Fault::Cut | Fault::Moved)) = tail.confirm() {
                    return Err((Some(index), fault));
                }
                if !was_open && !tail.now.is_current {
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
        listing: &Listing,
        context: &mut Context<'_>,
    ) -> Result<(), Fault> {
        let is_current = listing.current() == Some(member);
        let (id, seen) = Passed::of(member);
        // Without a time of birth, a new live file on the inode of an old one would pass for it.
        let passed_at =
            self.passed.get(&id).map(|was| was.size).filter(|_| !is_current || id.born.is_some());
        // An earlier day's file that was unpacked or restored is no news either.
        let is_old = passed_at.is_none() && !is_current && seen.modified < self.watermark;
        if passed_at == Some(seen.size) || is_old {
            self.passed.insert(id, seen);
            return Ok(());
        }
        self.is_rotating |= passed_at.is_none();
        let mut tail = self.open_live(member, Place::default())?;
        tail.now.is_current = is_current;
        if let Some(offset) = passed_at {
            // An earlier day's file has been written to after all.
            tail.jump(offset)?;
        } else {
            self.truncated.take_if(|truncated| *truncated != id);
            context.notices.rotations += u64::from(self.is_text && self.truncated.is_none());
            tail.is_successor = true;
        }
        if !is_current {
            tail.close();
        }
        self.passed.remove(&id);
        self.tails.push(tail);
        Ok(())
    }

    pub fn open_live(&mut self, member: &Member, place: Place) -> Result<Tail, Fault> {
        let mut tail = Tail::new(member, handle::open(member)?, place);
        let (file, size) = tail.confirm()?;
        self.now.vet(file, size, &member.route.path, &mut self.is_text)?;
        Ok(tail)
    }

    fn conclude(&mut self, listing: &Listing) {
        let mut surplus = 0;
        // A log with no file at all may be on a file system that is not mounted yet.
        if !listing.members.is_empty() {
            let listed: HashSet<FileId> =
                listing.members.iter().map(|member| Passed::of(member).0).collect();
            self.passed.retain(|id, _| listed.contains(id));
            surplus =
                self.tails.iter().filter(|tail| tail.is_lost()).count().saturating_sub(LOST_TAILS);
        }
        self.tails.retain_mut(|tail| {
            tail.is_settled = tail.is_lost();
            let is_forgotten = surplus > 0 && tail.is_settled && tail.decoder.is_none();
            surplus -= usize::from(is_forgotten);
            !is_forgotten
        });
        if let Some(current) = listing.current() {
            self.watermark = current.stat.modified;
        }
        // Until we know how the live file begins, it could be copied and cut again unnoticed.
        let is_anchored =
            |tail: &Tail| tail.now.is_current && tail.place.was_anchored_at(listing.taken);
        self.now.was_anchored = self.tails.iter().any(is_anchored);
        self.is_rotating &= self.truncated.is_some() && !self.now.was_anchored;
        self.now.is_resumed = true;
    }
}
