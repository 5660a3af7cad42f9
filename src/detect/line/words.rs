//! A line's words as a small set, which can be compared without keeping any text.

/// Sets that share this many times more words than they differ in are one message.
const SHARED_TO_DIFFERENT: u32 = 3;
const BITS_PER_WORD: u32 = 2;

/// A Bloom filter in which each word sets one bit of each half.
///
/// Fingerprints are made from it and live in users' configs, so the hashing must never change.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Words(pub [u128; 2]);

impl Words {
    pub fn of(words: &[&[u8]]) -> Self {
        let mut set = Self::default();
        words.iter().for_each(|word| set.insert(word.iter().copied()));
        set
    }

    pub fn insert(&mut self, word: impl Iterator<Item = u8>) {
        let hash = mix(word.fold(0, |hash: u64, byte| (hash ^ u64::from(byte)).wrapping_mul(FNV)));
        self.0[0] |= 1 << (hash & 127);
        self.0[1] |= 1 << (hash >> 57);
    }

    pub fn is_empty(self) -> bool {
        self.0 == [0; 2]
    }

    pub fn and(self, other: Self) -> Self {
        Self([self.0[0] & other.0[0], self.0[1] & other.0[1]])
    }

    pub fn or(self, other: Self) -> Self {
        Self([self.0[0] | other.0[0], self.0[1] | other.0[1]])
    }

    /// About how many words there are.
    pub fn count(self) -> u32 {
        self.bits() / BITS_PER_WORD
    }

    fn bits(self) -> u32 {
        self.0[0].count_ones() + self.0[1].count_ones()
    }

    /// Whether the two differ in no more than a name or so.
    pub fn resembles(self, other: Self) -> bool {
        let shared = self.and(other).bits();
        let different = self.bits().max(other.bits()) - shared;
        let is_one_of_three = different <= BITS_PER_WORD && shared >= 2 * BITS_PER_WORD;
        is_one_of_three || shared >= SHARED_TO_DIFFERENT * different
    }

    /// Whether nearly all of these words are among the `others`.
    pub fn are_among(self, others: Self) -> bool {
        !self.is_empty() && 5 * self.and(others).bits() >= 4 * self.bits()
    }

    /// Whether most of these words are among the `others`, and not just because those are many.
    pub fn resembles_any_of(self, others: Self) -> bool {
        self.count() >= 3 && others.bits() < 80 && 4 * self.and(others).bits() >= 3 * self.bits()
    }

    pub fn digest(self) -> u64 {
        let parts = self.0.into_iter().flat_map(|half| [half as u64, (half >> 64) as u64]);
        parts.fold(FNV, |hash, part| mix(hash ^ part))
    }
}

const FNV: u64 = 0x0100_0000_01b3;

fn mix(value: u64) -> u64 {
    let value = (value ^ (value >> 32)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let value = (value ^ (value >> 29)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    value ^ (value >> 32)
}
