//! Finds substrings that have been counted before, as a compressor finds matches.
//!
//! While δ is small, floors are low and most places survive the filter, but in a log most of those
//! substrings are repeats. A counter ignores a repeat, so leaving some out changes no result.

use super::survivors::WORDS;
use crate::sketch::text::Text;

const TABLE_BITS: u32 = 13;
/// A match is looked up by this many bytes.
const KEY_BYTES: u32 = 6;

pub(super) struct Repeats {
    /// By the hash of some bytes, the low bits of an offset at which they began. Any entry may be of
    /// another text, since a match is believed only once it is compared.
    table: Box<[u32; 1 << TABLE_BITS]>,
    /// After one word of zeros, a bit for each place at which a repeat of `length` bytes ends.
    ends: [u64; 1 + WORDS],
    length: u64,
}

impl Repeats {
    pub fn new() -> Self {
        Self { table: Box::new([0; 1 << TABLE_BITS]), ends: [0; 1 + WORDS], length: 2 }
    }

    /// Starts on the tile at `offset`. All of `counted` has been counted, or will be.
    #[inline(always)]
    pub fn find(&mut self, counted: Text<'_>, offset: u64, width: usize) {
        (self.ends, self.length) = ([0; 1 + WORDS], 2);
        let end = (offset + width as u64).saturating_sub(counted.start) as usize;
        let (bytes, base) = (&counted.bytes[..end.min(counted.bytes.len())], counted.start as u32);
        let word = |at: usize| bytes.get(at..)?.first_chunk().copied().map(u64::from_le_bytes);
        let mut at = offset.saturating_sub(counted.start) as usize;
        let mut unmatched = at;
        while let Some(key) = word(at) {
            let slot = &mut self.table[hash(key)];
            let source = std::mem::replace(slot, base.wrapping_add(at as u32)).wrapping_sub(base);
            let source = source as usize;
            if source >= at
                || word(source).is_none_or(|old| (old ^ key) << (64 - 8 * KEY_BYTES) != 0)
            {
                at += 1;
                continue;
            }
            let earlier = bytes[..source].iter().rev().zip(bytes[unmatched..at].iter().rev());
            let start = at - earlier.take_while(|(old, new)| old == new).count();
            let mut length = 0;
            while let Some((old, new)) = word(source + length).zip(word(at + length)) {
                if old != new {
                    length += (old ^ new).trailing_zeros() as usize / 8;
                    break;
                }
                length += 8;
            }
            at += length;
            unmatched = at;
            let place = |index: usize| (counted.start + index as u64 - offset) as usize;
            self.mark(place(start) + 1, place(at));
        }
    }

    #[inline(always)]
    fn mark(&mut self, from: usize, to: usize) {
        let (first, last) = (from / 64, (to - 1) / 64);
        let (head, tail) = (u64::MAX << (from % 64), u64::MAX >> (63 - (to - 1) % 64));
        if first == last {
            self.ends[1 + first] |= head & tail;
        } else {
            self.ends[1 + first] |= head;
            self.ends[2 + first..1 + last].fill(u64::MAX);
            self.ends[1 + last] |= tail;
        }
    }

    /// The places in the tile where a repeat of length `k` ends. `k` is 2 or more, and never falls.
    #[inline(always)]
    pub fn ends(&mut self, k: u64) -> &[u64] {
        while self.length < k {
            // A match's first byte has no bit, so two repeats that overlap are of one match.
            let shift = (k - self.length).min(self.length - 1).min(63);
            let shorter = self.ends;
            for (ends, &[before, here]) in self.ends[1..].iter_mut().zip(shorter.array_windows()) {
                *ends = here & (here << shift | before >> (64 - shift));
            }
            self.length += shift;
        }
        &self.ends[1..]
    }
}

#[inline(always)]
fn hash(word: u64) -> usize {
    let multiplier = 0x9e37_79b9_7f4a_7c15_u64 << (64 - 8 * KEY_BYTES);
    (word.wrapping_mul(multiplier) >> (64 - TABLE_BITS)) as usize
}
