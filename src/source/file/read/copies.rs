//! Works out what an unknown file is: a copy to go on in, a file that we missed, or neither.

use std::collections::HashSet;
use std::fs::File;

use tracing::debug;

use super::handle::{self, ReadError};
use super::ignored::{self, Ignored};
use super::log::Log;
use super::state::Event;
use super::tail::Tail;
use crate::health::Skip;
use crate::source::file::content;
use crate::source::file::listing::{FileId, Listing, Member, Role, SECOND, Stat};
use crate::source::file::place::{Place, Sample};
use crate::source::file::probe::{CHEAP_TO_UNPACK, Probe};
use crate::text::path_label;

/// A copy is no older than its original, give or take a compressor's rounding.
const COPY_SLACK: i64 = 2 * SECOND;

impl Log {
    /// `members` are the rotated files in `listing` that have no tail. Tails for those that we
    /// missed go in at `insert_at`.
    pub fn take_rotated(
        &mut self,
        members: &[&Member],
        listing: &Listing,
        mut insert_at: usize,
    ) -> Result<(), ReadError> {
        let listed: HashSet<FileId> = listing.members.iter().map(ignored::key).collect();
        for member in members {
            let (id, modified) = (ignored::key(member), member.stat.modified);
            let is_new = !self.ignored.get(&id).is_some_and(|was| was.is_unchanged(member));
            let may_be_missed = is_new && self.is_rotating && modified >= self.live_modified;
            // A file that was empty can be filled, copied and emptied with no sign of a truncation.
            let may_be_cut_off = !self.now.was_head_known
                && !self.ignored.contains_key(&id)
                && modified >= self.live_modified;
            let may_continue = |tail: &Tail| {
                !tail.state.is_reachable()
                    && (is_new || !tail.state.is_settled())
                    && modified >= tail.modified.saturating_sub(COPY_SLACK)
            };
            let is_of_interest =
                may_be_missed || may_be_cut_off || self.tails.iter().any(may_continue);
            let probe = if is_of_interest { probe(member)? } else { None };
            // The newest place first: older ones may be in earlier copies of the same bytes.
            let original = probe.as_ref().and_then(|probe| {
                self.tails.iter().rposition(|tail| may_continue(tail) && probe.holds(&tail.place))
            });
            match (probe, original) {
                (Some(probe), Some(index)) => self.go_on_in_copy(index, member, probe.file),
                (Some(probe), None)
                    if (may_be_missed
                        || may_be_cut_off && was_cut_from(&probe, listing, modified))
                        && self.is_news(&probe, id, &listed) =>
                {
                    let mut tail = Tail::new(member, false, probe.file, Place::before(&probe.head));
                    debug!(
                        "reading {}, which was rotated before we saw it",
                        path_label(&member.real)
                    );
                    tail.is_successor = true;
                    self.ignored.remove(&id);
                    self.tails.insert(insert_at, tail);
                    insert_at += 1;
                }
                _ => self.ignore(member),
            }
        }
        Ok(())
    }

    /// `listed` has the keys of the files that are still there.
    fn is_news(&self, probe: &Probe, id: FileId, listed: &HashSet<FileId>) -> bool {
        let head = |sample: Sample| probe.head.get(..sample.end as usize);
        // An old file that was compressed or copied is no more news than it was before.
        let is_original = |(other, was): (&FileId, &Ignored)| match was.ends {
            _ if *other == id || was.is_compressed() || was.size == 0 => false,
            Some(ends) => {
                head(ends.0[0]).is_some_and(|head| ends.0[0].is_end_of(head))
                    && probe.agrees_with(ends.0)
            }
            None => probe.is_compressed && !listed.contains(other),
        };
        // What was read of a file so far may be only a banner.
        let is_copied = |tail: &Tail| {
            probe.holds(&tail.place)
                && tail.now.member.as_ref().and_then(Probe::of).is_none_or(|it| it.is_like(probe))
        };
        probe.is_text()
            && !self.tails.iter().any(is_copied)
            && !self.ignored.iter().any(is_original)
    }

    fn go_on_in_copy(&mut self, index: usize, member: &Member, file: File) {
        let tail = &mut self.tails[index];
        let offset = tail.place.offset();
        let has_nothing_more = match member.role {
            // An unchanged time of modification spares us unpacking a long file to its end.
            Role::Compressed => offset > CHEAP_TO_UNPACK && member.stat.modified == tail.modified,
            _ => member.stat.size <= offset,
        };
        tail.move_to(member, file, Event::CopyFound);
        self.ignored.remove(&ignored::key(member));
        if has_nothing_more {
            self.finish(index);
        }
    }
}

/// `None` if we may not read it, which must not hold up the rest of the log.
fn probe(member: &Member) -> Result<Option<Probe>, ReadError> {
    match handle::open(member) {
        Err(ReadError::Failed(skip)) if !matches!(skip, Skip::Unreadable(_)) => Ok(None),
        // Discovery has yet to see that it is compressed if the two disagree.
        file => Ok(Some(Probe::new(file?)?)
            .filter(|probe| probe.is_compressed == (member.role == Role::Compressed))),
    }
}

/// Whether the live file has changed since `copy` was `modified`, and does not begin like it.
fn was_cut_from(copy: &Probe, listing: &Listing, modified: i64) -> bool {
    listing.current().and_then(Member::open).is_some_and(|live| {
        live.metadata().is_ok_and(|metadata| Stat::of(&metadata).modified >= modified)
            && content::head(&live, 0).is_ok_and(|head| !head.starts_with(&copy.head))
    })
}
