//! Lengths up to 16 KiB: a vector filter picks the few substrings worth a fingerprint.

mod filter;
mod helpers;
mod kernel;
mod pending;
mod prefixes;
mod repeats;
mod scan;
mod survivors;
#[cfg(test)]
mod tests;

use std::num::NonZeroUsize;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};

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
    let sibling = |l: &&mut Length| Length { counter: l.counter.sibling(), ..**l };
    let mut shares: Vec<Vec<Length>> = (1..threads.get().min(segments.len()))
        .map(|_| lengths.iter().map(sibling).collect())
        .collect();
    let help = |share: &mut Vec<Length>| work(&mut share.iter_mut().collect::<Vec<_>>());
    helpers::side_by_side(threads.get() - 1, &mut shares, help, || work(lengths));
    for share in shares {
        for (length, theirs) in lengths.iter_mut().zip(share) {
            length.counter.merge(&theirs.counter);
        }
    }
    for length in lengths {
        length.covered = capped_sum(length.covered, batch.new.end - batch.new.start);
    }
}

impl Batch<'_> {
    /// Cuts the batch up, leaving out the substrings that were counted a period earlier.
    fn segments(&self, longest: u64) -> Vec<Segment<'_>> {
        let end = self.new.end;
        let rest = Stretch { range: end..end, period: 0 };
        let epoch = self.text.part(self.epoch_start.max(self.text.start)..end);
        let mut segments = Vec::new();
        let mut from = self.new.start;
        for stretch in self.stretches.iter().chain([&rest]) {
            let (repeats_from, counted_from) =
                (stretch.range.start, self.epoch_start + stretch.period);
            let until = (repeats_from + longest - 1).max(counted_from).min(stretch.range.end);
            for start in (from..until).step_by(SEGMENT as usize) {
                let ends = start..until.min(start + SEGMENT);
                let text = self.text.part(start.saturating_sub(longest - 1)..ends.end);
                segments.push(Segment { text, epoch, ends, repeats_from, counted_from });
            }
            from = from.max(stretch.range.end);
        }
        segments
    }
}
