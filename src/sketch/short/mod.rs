//! Lengths up to 16 KiB: a vector filter picks the few substrings worth a fingerprint.

mod filter;
mod kernel;
mod pending;
mod prefixes;
mod scan;
mod survivors;
#[cfg(test)]
mod tests;

use std::num::NonZeroUsize;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::{panic, thread};

use self::kernel::Kernel;
pub use self::kernel::kernel;
use self::scan::Segment;
use super::census::capped_sum;
use super::keys::{FILTER_LEVELS, Keys};
use super::lengths::Length;
use super::period::Stretch;
use super::text::Text;

pub(super) const MAX_SHORT: u64 = 1 << (FILTER_LEVELS - 1);
/// The unit of work for a thread. Each begins by hashing the longest length's worth of history.
const SEGMENT: u64 = 256 << 10;

/// New input within one epoch.
pub(super) struct Batch<'a> {
    pub text: Text<'a>,
    pub new: Range<u64>,
    pub stretches: &'a [Stretch],
    /// From here on the same lengths were awake, so a substring that ended since has been counted.
    pub epoch_start: u64,
}

/// Offers every substring that ends in the batch to its length's counter.
pub(super) fn count(
    batch: &Batch<'_>,
    lengths: &mut [&mut Length],
    keys: &Keys,
    threads: NonZeroUsize,
) {
    let Some(longest) = lengths.last().map(|length| length.k) else {
        return;
    };
    let segments = batch.segments(longest);
    let next = AtomicUsize::new(0);
    let work = |lengths: &mut [&mut Length]| {
        while let Some(segment) = segments.get(next.fetch_add(1, Ordering::Relaxed)) {
            Kernel::chosen().scan(segment, lengths, keys);
        }
    };
    thread::scope(|scope| {
        // A thread that cannot be started leaves its share to the others.
        let helpers: Vec<_> = (1..threads.get().min(segments.len()))
            .filter_map(|_| {
                let sibling = |l: &&mut Length| Length { counter: l.counter.sibling(), ..**l };
                let mut own: Vec<Length> = lengths.iter().map(sibling).collect();
                let help = move || {
                    work(&mut own.iter_mut().collect::<Vec<_>>());
                    own
                };
                thread::Builder::new().spawn_scoped(scope, help).ok()
            })
            .collect();
        work(lengths);
        for helper in helpers {
            let theirs = helper.join().unwrap_or_else(|cause| panic::resume_unwind(cause));
            for (length, theirs) in lengths.iter_mut().zip(theirs) {
                length.counter.merge(&theirs.counter);
            }
        }
    });
    for length in lengths {
        length.covered = capped_sum(length.covered, batch.new.end - batch.new.start);
    }
}

impl Batch<'_> {
    /// Cuts the batch up, leaving out the substrings that were counted a period earlier.
    fn segments(&self, longest: u64) -> Vec<Segment<'_>> {
        let end = self.new.end;
        let rest = Stretch { range: end..end, period: 0 };
        let mut segments = Vec::new();
        let mut from = self.new.start;
        for stretch in self.stretches.iter().chain([&rest]) {
            let (repeats_from, counted_from) =
                (stretch.range.start, self.epoch_start + stretch.period);
            let until = (repeats_from + longest - 1).max(counted_from).min(stretch.range.end);
            for start in (from..until).step_by(SEGMENT as usize) {
                let ends = start..until.min(start + SEGMENT);
                let text = self.text.part(start.saturating_sub(longest - 1)..ends.end);
                segments.push(Segment { text, ends, repeats_from, counted_from });
            }
            from = from.max(stretch.range.end);
        }
        segments
    }
}
