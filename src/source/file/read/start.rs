//! Where to begin in a log that is seen for the first time.

use super::content;
use super::handle::Fault;
use super::log::{Log, Passed};
use super::place::Place;
use super::tail::Tail;
use crate::source::file::listing::{Member, Role};
use crate::source::file::{Listing, Start};

/// How much of a log's past `--from recent` reads.
pub const RECENT_BYTES: u64 = 4 << 20;
/// A log learns from its predecessors until it has seen this much, which ends learning.
const ENOUGH_BYTES: u64 = 256 << 10;
const MAX_LESSONS: usize = 8;

impl Log {
    pub fn begin(&mut self, listing: &Listing, from: Start) -> Result<(), Fault> {
        let Some(current) = listing.current() else { return Ok(()) };
        let from = match self.now.positions_lost_at {
            // Any part of the file may be in the sketch already.
            Some(lost_at) if !current.stat.id.is_born_after(lost_at) => Start::End,
            _ if listing.preexisting => from,
            _ => Start::Beginning,
        };
        let is_read = |member: &&Member| {
            *member == current || (member.role == Role::Live && from == Start::Beginning)
        };
        let (read, passed): (Vec<&Member>, Vec<&Member>) =
            listing.members.iter().partition(is_read);

        let mut tails = Vec::new();
        for &member in &read {
            let place =
                if self.now.takes_anything() { Place::at_first_byte() } else { Place::default() };
            let mut tail = self.open_live(member, place)?;
            tail.now.is_current = member == current;
            if tail.now.is_current {
                skip_the_past(&mut tail, member.stat.size, from)?;
            } else {
                tail.close();
            }
            tails.push(tail);
        }
        self.tails = tails;
        self.passed = passed.iter().copied().map(Passed::of).collect();
        self.has_begun = true;

        let mut seen: u64 = read.iter().map(|member| member.stat.size).sum();
        for &member in passed.iter().rev().take(MAX_LESSONS) {
            if from != Start::End && seen < ENOUGH_BYTES {
                seen += member.stat.size;
                self.now.lessons.push(member.clone());
            }
        }
        Ok(())
    }
}

/// `size` is the one in the listing: whatever was written since is news.
fn skip_the_past(tail: &mut Tail, size: u64, from: Start) -> Result<(), Fault> {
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
