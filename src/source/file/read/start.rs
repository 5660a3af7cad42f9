//! Where to begin in a log, and how much of what it holds then is not live.

use std::time::SystemTime;

use tracing::debug;

use super::handle::{self, ReadError};
use super::log::{Log, is_to_be_measured};
use super::predecessors::Predecessors;
use super::tail::Tail;
use super::write_times::WriteTimes;
use crate::sorting::Sort;
use crate::source::file::content;
use crate::source::file::listing::{Listing, Member, Past, Role, SECOND, Stat};
use crate::source::file::place::Place;
use crate::source::file::{Assignment, Start};
use crate::text::path_label;

/// How much of a log's past `--from recent` reads.
pub const RECENT_BYTES: u64 = 4 << 20;
/// About what logs shrink by, as a guess at the size of a compressed file's content.
const COMPRESSION_RATIO: u64 = 10;
/// A live file that was written this long after the newest by name is the one in use.
const OVERTAKEN: i64 = 5 * SECOND;

impl Log {
    pub fn begin(&mut self, listing: &Listing, assignment: &Assignment) -> Result<(), ReadError> {
        let Some(current) = listing.current() else { return Ok(()) };
        let from = match self.now.positions_lost_at {
            // Any part of the file may be in the sketch already.
            Some(lost_at) if !current.stat.id.is_born_after(lost_at) => Start::End,
            _ if listing.preexisting => assignment.from,
            _ => Start::Beginning,
        };
        let is_in_use =
            |it: &Member| it == current || it.stat.modified > current.stat.modified + OVERTAKEN;
        // The earlier days of an archive that has come to life are its past.
        let reads_all = from == Start::Beginning && (listing.preexisting || current.past.is_none());
        let is_read = |it: &&Member| it.role == Role::Live && (reads_all || is_in_use(it));
        let (mut read, ignored): (Vec<&Member>, Vec<&Member>) =
            listing.members.iter().partition(is_read);
        if !reads_all {
            read.order_by_key(|member| member.stat.modified);
        }
        // A log may have been made and rotated since we last looked.
        let is_missed = |it: &&Member| reads_all && !listing.preexisting && it.is_new;
        let (missed, ignored): (Vec<&Member>, Vec<&Member>) =
            ignored.into_iter().partition(is_missed);

        let mut tails = Vec::new();
        for &member in &read {
            let is_raw = assignment.takes_anything();
            let place = if is_raw { Place::at_first_byte() } else { Place::default() };
            let mut tail = self.open_live(member, member == current, place, assignment)?;
            let (from, size) = match member.past {
                Some(Past::Counted(size)) => (Start::End, size),
                Some(Past::Unread(size)) => (assignment.from, size),
                None => (from, member.stat.size),
            };
            let size = if is_raw { size } else { tail.text_end(size)? };
            skip_the_past(&mut tail, size, from)?;
            let (path, offset) = (path_label(&member.location.path), tail.place.offset());
            debug!(offset, ?from, is_new = !listing.preexisting, "beginning to read {path}");
            if member != current {
                tail.close();
            }
            // Most logs only ever have one.
            tails.reserve_exact(1);
            tails.push(tail);
        }
        (self.tails, self.has_begun) = (tails, true);
        self.ignored.clear();
        ignored.iter().for_each(|member| self.ignore(member));

        let live_bytes: u64 = read.iter().map(|member| member.stat.size).sum();
        // Rotated files are of use only if they lead up to what is read.
        if from == Start::Beginning || (from == Start::Recent && live_bytes <= RECENT_BYTES) {
            self.now.predecessors = Predecessors::new(&ignored, listing, live_bytes);
        }
        self.is_rotating |= !missed.is_empty();
        self.take_rotated(&missed, listing, 0)
    }

    /// Fails if this is the log's first content, and is not text.
    pub fn open_live(
        &mut self,
        member: &Member,
        is_current: bool,
        place: Place,
        assignment: &Assignment,
    ) -> Result<Tail, ReadError> {
        let mut tail = Tail::new(member, is_current, handle::open(member)?, place);
        let (file, size) = tail.confirm()?;
        self.is_text =
            self.is_text || is_to_be_measured(file, size, &member.location.path, assignment)?;
        Ok(tail)
    }

    /// Marks what the files hold that was written before we watched, or before the daemon `started`.
    /// A log that `is_known` was read before then.
    pub fn mark_stored(&mut self, listing: &Listing, is_known: bool, started: SystemTime) {
        for tail in self.tails.iter_mut().filter(|tail| tail.now.stored.is_none()) {
            let Some(member) = &tail.now.member else { continue };
            if !is_known && !listing.preexisting && !member.stat.is_older_than(started) {
                continue;
            }
            let Stat { size, modified, .. } = member.stat;
            let offset = tail.place.offset();
            let (end, guessed_end) = match member.role {
                Role::Compressed => (u64::MAX, size.saturating_mul(COMPRESSION_RATIO)),
                _ => (size, size),
            };
            let times = if is_known && tail.modified < modified && offset >= tail.history_end {
                WriteTimes::new(offset..guessed_end, Some(tail.modified), modified)
            } else {
                WriteTimes::new(0..guessed_end, WriteTimes::start_of(member, listing), modified)
            };
            tail.now.stored = Some((end, times));
        }
    }
}

/// `size` is the one in the listing: whatever was written since is news.
fn skip_the_past(tail: &mut Tail, size: u64, from: Start) -> Result<(), ReadError> {
    match from {
        Start::Beginning => Ok(()),
        Start::End => tail.jump(size),
        Start::Recent => {
            tail.history_end = size;
            let recent = size.saturating_sub(RECENT_BYTES);
            if recent <= tail.place.offset() {
                return Ok(());
            }
            let line = content::line_start(tail.confirm()?.0, recent)?;
            tail.jump(line)
        }
    }
}
