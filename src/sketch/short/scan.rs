//! One pass over a segment, in tiles that stay in the first-level cache.

use std::cell::RefCell;
use std::ops::Range;

use super::filter::{Filter, NEWER_WEIGHT, TILE};
use super::kernel::Simd;
use super::pending::{self, Pending};
use super::prefixes::Prefixes;
use super::repeats::Repeats;
use super::survivors::{GROUP, Survivors};
use crate::sketch::keys::Keys;
use crate::sketch::lengths::Length;
use crate::sketch::rabin::Field;
use crate::sketch::text::Text;

/// Substrings up to this long are fingerprinted straight from their two words.
const TWO_WORDS: usize = 16;
/// Looking for repeats pays when this many substrings survive for each byte, and for lengths up to this.
const MANY_SURVIVORS: f64 = 0.15;
const LONGEST_REPEAT: u64 = 256;

pub(super) struct Segment<'a> {
    /// Begins early enough for the longest substring that ends at `ends.start`.
    pub text: Text<'a>,
    /// As much of the epoch as is at hand. Every substring of it is counted, here or elsewhere.
    pub epoch: Text<'a>,
    /// The offsets of the last bytes of the substrings to count.
    pub ends: Range<u64>,
    /// A substring that begins here or later…
    pub repeats_from: u64,
    /// …and ends here or later has been counted before.
    pub counted_from: u64,
}

impl Segment<'_> {
    /// The places in the tile at `tile_start` where a substring of length `k` is to be counted.
    #[inline(always)]
    fn wanted(&self, k: u64, tile_start: u64) -> Range<usize> {
        let end = self.ends.end.min((self.repeats_from + k - 1).max(self.counted_from));
        let place = |offset: u64| offset.saturating_sub(tile_start).min(TILE as u64) as usize;
        place(self.ends.start.max(k - 1))..place(end)
    }
}

/// Working memory. It belongs to a thread, and carries nothing from one segment to the next.
pub(super) struct Scratch {
    /// The tile, after the bytes before it.
    bytes: Box<[u8; TWO_WORDS + TILE]>,
    filter: Filter,
    prefixes: Prefixes,
    survivors: Box<Survivors>,
    repeats: Repeats,
    /// For each length, survivors that its counter has yet to see.
    pending: Vec<Pending>,
}

impl Scratch {
    pub fn with(work: impl FnOnce(&mut Self)) {
        thread_local! {
            static SCRATCH: RefCell<Scratch> = RefCell::new(Scratch {
                bytes: Box::new([0; TWO_WORDS + TILE]),
                filter: Filter::new(),
                prefixes: Prefixes::new(),
                survivors: Box::new(Survivors::new()),
                repeats: Repeats::new(),
                pending: Vec::new(),
            });
        }
        SCRATCH.with_borrow_mut(work);
    }
}

#[inline(always)]
pub(super) fn scan(
    simd: impl Simd,
    scratch: &mut Scratch,
    segment: &Segment<'_>,
    lengths: &mut [&mut Length],
    keys: &Keys,
) {
    let Scratch { bytes, filter, prefixes, survivors, repeats, pending } = scratch;
    pending.resize_with(lengths.len(), Pending::new);
    pending.iter_mut().for_each(Pending::clear);
    prefixes.restart();
    let arriving = keys.field.within_word(1);
    let share = |length: &&mut Length| 1.0 / (1u64 << length.counter.floor()) as f64;
    let skips_repeats = lengths.iter().map(share).sum::<f64>() > MANY_SURVIVORS;
    for (start, tile) in (0..).step_by(TILE).zip(segment.text.bytes.chunks(TILE)) {
        bytes.copy_within(TILE.., 0);
        bytes[TWO_WORDS..][..tile.len()].copy_from_slice(tile);
        // Whole vectors. What lies past the tile's end affects no substring that is counted.
        let padded = &bytes[TWO_WORDS..][..tile.len().next_multiple_of(64)];
        prefixes.extend(keys.field, padded);
        filter.load(simd, padded, &keys.filter);

        let offset = segment.text.start + start as u64;
        if skips_repeats {
            repeats.find(segment.epoch, offset, tile.len());
        }
        let (mut waiting, mut pending) = (&mut *lengths, pending.iter_mut());
        while !waiting.is_empty() {
            let served =
                waiting.iter().take(GROUP).take_while(|length| length.k <= filter.reach()).count();
            let group;
            (group, waiting) = waiting.split_at_mut(served);
            let (Some(first), Some(last)) = (group.first(), group.last()) else {
                filter.double(simd, &keys.filter);
                continue;
            };
            survivors.test(
                simd,
                filter,
                group,
                segment.wanted(first.k, offset).start..segment.wanted(last.k, offset).end,
            );
            for ((member, length), pending) in group.iter_mut().enumerate().zip(&mut pending) {
                let wanted = segment.wanted(length.k, offset);
                if !wanted.is_empty() {
                    if skips_repeats && (2..=LONGEST_REPEAT).contains(&length.k) {
                        survivors.remove(simd, member, repeats.ends(length.k));
                    }
                    let places = survivors.list(member, wanted, length.counter.floor());
                    let tile = Tile {
                        start,
                        bytes,
                        filter,
                        prefixes,
                        arriving: &arriving,
                        field: keys.field,
                    };
                    for places in places.chunks(pending::BATCH) {
                        tile.fingerprint(length, places, pending);
                        if pending.is_full() {
                            pending.offer(simd, &mut length.counter, keys);
                        }
                    }
                }
            }
        }
    }
    for (length, pending) in lengths.iter_mut().zip(pending) {
        pending.offer(simd, &mut length.counter, keys);
    }
}

struct Tile<'a> {
    /// Its offset in the segment's text.
    start: usize,
    bytes: &'a [u8; TWO_WORDS + TILE],
    filter: &'a Filter,
    prefixes: &'a Prefixes,
    arriving: &'a [u64; 8],
    field: Field,
}

impl Tile<'_> {
    /// Fingerprints the substrings that end at `places`.
    #[inline(always)]
    fn fingerprint(&self, length: &Length, places: &[u16], pending: &mut Pending) {
        let (k, field) = (length.k as usize, self.field);
        let word = |first: usize| {
            u64::from_le_bytes(*self.bytes[first..].first_chunk().expect("within the tile"))
        };
        match k {
            // Up to a word, the substring is its own fingerprint.
            ..=8 => self.each(length, places, pending, |place| word(place + 9) >> (64 - 8 * k)),
            9..=TWO_WORDS => self.each(length, places, pending, |place| {
                let older = word(place + 1) >> (128 - 8 * k);
                field.reduce_loosely(older.into()).wrapping_add(word(place + 9))
            }),
            _ => self.each(
                length,
                places,
                pending,
                #[inline(always)]
                |place| {
                    self.prefixes.fingerprint(
                        field,
                        self.start + place + 1,
                        k,
                        self.arriving,
                        &length.leaving,
                    )
                },
            ),
        }
    }

    #[inline(always)]
    fn each(
        &self,
        length: &Length,
        places: &[u16],
        pending: &mut Pending,
        fingerprint: impl Fn(usize) -> u64,
    ) {
        let (newer, older) = (self.filter.newer(), self.filter.older(length.k));
        for ((filter, print), &place) in pending.add(places.len()).zip(places) {
            let place = usize::from(place) % TILE;
            *filter = newer[place].wrapping_mul(NEWER_WEIGHT).wrapping_add(older[place]);
            *print = fingerprint(place);
        }
    }
}
