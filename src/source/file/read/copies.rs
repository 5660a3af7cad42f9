//! Works out what an unknown file is: a copy to go on in, a file that we missed, or neither.

use std::collections::HashSet;
use std::fs::File;

use tracing::debug;

use super::content;
use super::handle::{self, ReadError};
use super::log::{Ignored, Log};
use super::place::{Place, content_start};
use super::state::Event;
use super::tail::Tail;
use crate::decode::{Content, HEAD_BYTES, classify};
use crate::health::Skip;
use crate::source::file::listing::{FileId, Listing, Member, Role, Stat};
use crate::text::path_label;

/// A copy is no older than its original, give or take a compressor's rounding (nanoseconds).
const COPY_SLACK: i64 = 2_000_000_000;
/// Past this offset, an unchanged time of modification spares us unpacking a file to its end.
const CHEAP_TO_UNPACK: u64 = 16 << 20;

impl Log {
    /// `members` are the rotated files in `listing` that have no tail. Tails for those that we
    /// missed go in at `insert_at`.
    pub fn take_rotated(
        &mut self,
        members: &[&Member],
        listing: &Listing,
        mut insert_at: usize,
    ) -> Result<(), ReadError> {
        let listed: HashSet<FileId> =
            listing.members.iter().map(|member| Ignored::of(member).0).collect();
        // Each of these accounts for one new compressed file, whose content is then not news.
        let mut compressed_away = self
            .ignored
            .iter()
            .filter(|(id, was)| !was.is_compressed && !listed.contains(id))
            .count();
        for member in members {
            let (id, now) = Ignored::of(member);
            let is_new = self.ignored.get(&id) != Some(&now);
            let mut may_be_missed =
                is_new && self.is_rotating && now.modified >= self.live_modified;
            // A file that was empty can be filled, copied and emptied with no sign of a truncation.
            let may_be_cut_off = !self.now.was_head_known
                && !self.ignored.contains_key(&id)
                && !now.is_compressed
                && now.modified >= self.live_modified;
            if is_new && now.is_compressed {
                let original = member.real.with_extension("");
                if listing.members.iter().any(|other| other.real == original) {
                    may_be_missed = false;
                } else if compressed_away > 0 {
                    (may_be_missed, compressed_away) = (false, compressed_away - 1);
                }
            }
            let may_continue = |tail: &Tail| {
                !tail.state.is_reachable()
                    && (is_new || !tail.state.is_settled())
                    && now.modified >= tail.modified.saturating_sub(COPY_SLACK)
            };
            let unknown = if may_be_missed || may_be_cut_off || self.tails.iter().any(may_continue)
            {
                UnknownFile::open(member)?
            } else {
                None
            };
            self.ignored.insert(id, now);
            let Some(unknown) = unknown else { continue };
            // The newest place first: older ones may be in earlier copies of the same bytes.
            if let Some(index) =
                self.tails.iter().rposition(|tail| may_continue(tail) && unknown.holds(&tail.place))
            {
                self.go_on_in_copy(index, member, unknown.file);
            } else if (may_be_missed
                || may_be_cut_off && unknown.was_cut_from(listing, now.modified))
                && self.is_news(&unknown)
            {
                let mut tail = Tail::new(member, false, unknown.file, Place::before(&unknown.head));
                debug!("reading {}, which was rotated before we saw it", path_label(&member.real));
                tail.is_successor = true;
                self.ignored.remove(&id);
                self.tails.insert(insert_at, tail);
                insert_at += 1;
            }
        }
        Ok(())
    }

    /// rsync and editors write a whole new file and rename it over the old. If that is all that
    /// happened, and the new file holds what was read, reading goes on at the same place in it.
    pub fn take_replacement(&mut self, listing: &Listing) {
        let is_unknown = |member: &&Member| {
            !self.ignored.contains_key(&Ignored::of(member).0)
                && self.tails.iter().all(|tail| tail.id != member.stat.id)
        };
        // A file that was deleted before its successor was made has not been replaced by a copy.
        let Some((current, born)) =
            listing.current().and_then(|current| Some((current, current.stat.id.born?)))
        else {
            return;
        };
        let was_replaced = |tail: &Tail| {
            tail.deleted_at().is_some_and(|deleted| i128::from(born) < deleted.into())
        };
        if let Some(index) = self.tails.iter().rposition(was_replaced)
            && listing.members.iter().filter(is_unknown).eq([current])
            && current.stat.size >= self.tails[index].place.offset()
            && let Ok(file) = handle::open(current)
            && self.tails[index].place.is_in(&file).unwrap_or(false)
        {
            self.tails[index].move_to(current, file, Event::ListedAsCurrent);
        }
    }

    fn is_news(&self, unknown: &UnknownFile) -> bool {
        match classify(&unknown.head) {
            Content::Text => !self.tails.iter().any(|tail| unknown.holds(&tail.place)),
            // A renamed file may yet get late writes, but an empty copy is one that has just begun.
            Content::Blank => !unknown.is_compressed && self.truncated.is_none(),
            _ => false,
        }
    }

    fn go_on_in_copy(&mut self, index: usize, member: &Member, file: File) {
        let tail = &mut self.tails[index];
        let offset = tail.place.offset();
        let has_nothing_more = match member.role {
            Role::Compressed => offset > CHEAP_TO_UNPACK && member.stat.modified == tail.modified,
            _ => member.stat.size <= offset,
        };
        tail.move_to(member, file, Event::CopyFound);
        self.ignored.remove(&Ignored::of(member).0);
        if has_nothing_more {
            self.finish(index);
        }
    }
}

/// An unknown rotated file, and how its content begins.
struct UnknownFile {
    file: File,
    head: Vec<u8>,
    is_compressed: bool,
}

impl UnknownFile {
    /// `None` if we may not read it, which must not hold up the rest of the log.
    fn open(member: &Member) -> Result<Option<Self>, ReadError> {
        let file = match handle::open(member) {
            Err(ReadError::Failed(skip)) if !matches!(skip, Skip::Unreadable(_)) => {
                return Ok(None);
            }
            file => file?,
        };
        let is_compressed = member.role == Role::Compressed;
        let head = match is_compressed {
            true => content::unpack_head(handle::open(member)?, HEAD_BYTES),
            false => content::head(&file, content_start(&file, member.stat.size)?.unwrap_or(0))?,
        };
        Ok(Some(Self { file, head, is_compressed }))
    }

    /// Whether the live file has changed since this one was `modified`, and does not begin like it.
    fn was_cut_from(&self, listing: &Listing, modified: i64) -> bool {
        listing.current().and_then(|live| handle::open(live).ok()).is_some_and(|live| {
            live.metadata().is_ok_and(|metadata| Stat::of(&metadata).modified >= modified)
                && content::head(&live, 0).is_ok_and(|head| !head.starts_with(&self.head))
        })
    }

    fn holds(&self, place: &Place) -> bool {
        place.begins_like(&self.head)
            && (self.is_compressed || place.is_in(&self.file).unwrap_or(false))
    }
}
