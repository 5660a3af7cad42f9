//! Guesses when the bytes of a file were written, for logs whose lines do not say.

use std::ops::Range;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use crate::clock::{BYTES_PER_SECOND, Span};
use crate::source::file::listing::{Listing, Member};

/// A file that seems to have been filled faster than this was more likely copied (nanoseconds).
const SHORTEST_LIFE: i64 = 60_000_000_000;

/// Bytes that are taken to have been written at an even pace.
#[derive(Clone)]
pub struct WriteTimes {
    offsets: Range<u64>,
    /// `None` if only the end is known.
    from: Option<SystemTime>,
    modified: SystemTime,
}

impl WriteTimes {
    /// The bytes at `offsets`, which were written after the time `since` and until `modified`.
    pub fn new(offsets: Range<u64>, since: Option<i64>, modified: i64) -> Self {
        let time = |nanos: i64| UNIX_EPOCH + Duration::from_nanos(nanos.max(0).unsigned_abs());
        Self { offsets, from: since.map(time), modified: time(modified) }
    }

    /// When a file got its first byte: after its birth, and after the file before it got its last.
    pub fn start_of(member: &Member, listing: &Listing) -> Option<i64> {
        let before = listing.members.iter().take_while(|other| other.stat.id != member.stat.id);
        let born = member.stat.id.born.and_then(|born| i64::try_from(born).ok());
        let latest = member.stat.modified.saturating_sub(SHORTEST_LIFE);
        let bounds = [born, before.last().map(|before| before.stat.modified)];
        bounds.into_iter().flatten().filter(|&time| time <= latest).max()
    }

    pub fn span(&self, offset: u64, length: usize) -> Span {
        let (from, to) = (self.time_at(offset), self.time_at(offset.saturating_add(length as u64)));
        Span { from, to, modified: self.modified }
    }

    fn time_at(&self, offset: u64) -> SystemTime {
        let size = self.offsets.end.saturating_sub(self.offsets.start);
        let left = self.offsets.end.saturating_sub(offset).min(size) as f64;
        let seconds = match self.from {
            Some(from) => {
                let life = self.modified.duration_since(from).unwrap_or_default();
                life.as_secs_f64() * left / size.max(1) as f64
            }
            None => left / BYTES_PER_SECOND as f64,
        };
        let age = Duration::try_from_secs_f64(seconds).unwrap_or_default();
        self.modified.checked_sub(age).unwrap_or(UNIX_EPOCH)
    }
}
