//! Fingerprints of a segment's prefixes, from which any substring's follows in constant time.

use super::MAX_SHORT;
use crate::sketch::rabin::{Field, product};

/// Words kept: a power of two that covers a tile and the longest short length.
const RING: usize = 2 * MAX_SHORT as usize / 8;

pub(super) struct Prefixes {
    /// For each word: the fingerprint of all before it, below 2^63, and the word itself.
    ring: Box<[[u64; 2]; RING]>,
    words: usize,
    running: u64,
}

impl Prefixes {
    pub fn new() -> Self {
        Self { ring: Box::new([[0; 2]; RING]), words: 0, running: 0 }
    }

    pub fn restart(&mut self) {
        (self.words, self.running) = (0, 0);
    }

    /// Appends a tile, padded to a multiple of 32 bytes.
    #[inline(always)]
    pub fn extend(&mut self, field: Field, bytes: &[u8]) {
        let [by_one, by_two, by_three] = field.word_weights();
        let mut running = self.running;
        let entries = self.ring[self.words % RING..].as_chunks_mut::<4>().0;
        for (four, entries) in bytes.as_chunks::<8>().0.as_chunks::<4>().0.iter().zip(entries) {
            let [a, b, c, d] = four.map(u64::from_le_bytes);
            let append = |prefix: u64, word: u64| {
                field.reduce_loosely(u128::from(prefix) + u128::from(word))
            };
            let second = append(running, a);
            let third = append(second, b);
            *entries = [[running, a], [second, b], [third, c], [append(third, c), d]];
            // Four words in one step, so that the next round does not wait for the three above.
            let words =
                product(a, by_three) + product(b, by_two) + product(c, by_one) + u128::from(d);
            running = field.reduce_loosely(words + product(running, by_three));
        }
        (self.words, self.running) = (self.words + bytes.len() / 8, running);
        self.ring[self.words % RING][0] = running;
    }

    /// The fingerprint, times a constant, of the `k` bytes before `end`. `leaving` is −256^−k and
    /// `arriving` is 1, each at the eight places in a word.
    #[inline(always)]
    pub fn fingerprint(
        &self,
        field: Field,
        end: usize,
        k: usize,
        arriving: &[u64; 8],
        leaving: &[u64; 8],
    ) -> u64 {
        let weighted = |length: usize, weights: &[u64; 8]| {
            let [whole_words, next_word] = self.ring[length / 8 % RING];
            let odd_bytes = next_word & !(u64::MAX << (length % 8 * 8));
            product(whole_words + odd_bytes, weights[length % 8])
        };
        field.reduce(weighted(end, arriving) + weighted(end - k, leaving))
    }
}
