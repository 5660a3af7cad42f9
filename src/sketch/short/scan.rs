//! One pass over a segment, in tiles that stay in the first-level cache.

use std::cell::RefCell;
use std::ops::Range;

use super::filter::{Filter, TILE};
use super::kernel::Simd;
use super::prefixes::Prefixes;
use super::survivors::Survivors;
use crate::sketch::counter::{Counter, FILTER_BITS, Token};
use crate::sketch::keys::Keys;
use crate::sketch::lengths::Length;
use crate::sketch::text::Text;

/// Substrings up to this long are fingerprinted straight from their two words.
const TWO_WORDS: usize = 16;

pub(super) struct Segment<'a> {
    /// Begins early enough for the longest substring that ends at `ends.start`.
    pub text: Text<'a>,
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
    survivors: Survivors,
}

impl Scratch {
    pub fn with(work: impl FnOnce(&mut Self)) {
        thread_local! {
            static SCRATCH: RefCell<Scratch> = RefCell::new(Scratch {
                bytes: Box::new([0; TWO_WORDS + TILE]),
                filter: Filter::new(),
                prefixes: Prefixes::new(),
                survivors: Survivors::new(),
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
    lengths: &mut [Length],
    keys: &Keys,
) {
    let Scratch { bytes, filter, prefixes, survivors } = scratch;
    prefixes.restart();
    let (field, arriving) = (keys.field, keys.field.within_word(1));
    for (number, tile) in segment.text.bytes.chunks(TILE).enumerate() {
        let tile_start = number * TILE;
        bytes.copy_within(TILE.., 0);
        bytes[TWO_WORDS..][..tile.len()].copy_from_slice(tile);
        // Whole vectors. What lies past the tile's end affects no substring that is counted.
        let padded = &bytes[TWO_WORDS..][..tile.len().next_multiple_of(64)];
        prefixes.extend(field, padded);
        filter.load(simd, padded, &keys.filter);

        for length in lengths.iter_mut() {
            let k = length.k as usize;
            while filter.reach() < k {
                filter.double(simd, &keys.filter);
            }
            let wanted = segment.wanted(length.k, segment.text.start + tile_start as u64);
            if wanted.is_empty() {
                continue;
            }
            let halves = filter.halves(k);
            let places =
                survivors.find(simd, halves, wanted, length.counter.floor().min(FILTER_BITS));
            let offer = Offer { places, halves, keys, counter: &mut length.counter };
            let word_ending = |place: usize| {
                let word = bytes[place + 1..].first_chunk().expect("the tile has room around it");
                u64::from_le_bytes(*word)
            };
            match k {
                // The substring is its own fingerprint.
                ..=8 => offer.each(|place| word_ending(place + 8) >> (64 - 8 * k)),
                9..=TWO_WORDS => offer.each(|place| {
                    let both =
                        u128::from(word_ending(place + 8)) << 64 | u128::from(word_ending(place));
                    field.reduce(both & (u128::MAX << (128 - 8 * k)))
                }),
                _ => offer.each(|place| {
                    prefixes.fingerprint(
                        field,
                        tile_start + place + 1,
                        k,
                        &arriving,
                        &length.leaving,
                    )
                }),
            }
        }
    }
}

struct Offer<'a> {
    places: &'a [u16],
    halves: [&'a [u16; TILE]; 2],
    keys: &'a Keys,
    counter: &'a mut Counter,
}

impl Offer<'_> {
    #[inline(always)]
    fn each(self, fingerprint: impl Fn(usize) -> u64) {
        let (keys, [newer, older]) = (self.keys.clone(), self.halves);
        self.counter.extend(self.places.iter().map(
            #[inline(always)]
            |&place| {
                let place = usize::from(place) % TILE;
                Token::filtered(newer[place] ^ older[place], keys.mix(fingerprint(place)))
            },
        ));
    }
}
