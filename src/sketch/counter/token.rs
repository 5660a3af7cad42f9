//! What a counter keeps of one substring.

const RANK_BITS: u32 = 6;
pub(super) const ADDRESS_BITS: u32 = u32::BITS - RANK_BITS;
/// How many leading bits of a rank the 16-bit filter supplies.
pub const FILTER_BITS: u32 = 12;
/// The bits of a hash that the address leaves for the rank.
const COIN_BITS: u32 = u64::BITS - ADDRESS_BITS;
const COINS: u64 = (1 << COIN_BITS) - 1;
pub const MAX_RANK: u32 = FILTER_BITS + COIN_BITS + 1;

/// A uniform address above a rank r ≥ 1, which has probability 2^−r. Never zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Token(pub(super) u32);

impl Token {
    #[inline(always)]
    pub fn new(hash: u64) -> Self {
        Self::ranked(hash, hash & COINS, COIN_BITS)
    }

    /// Whether `Token::new(hash)` has a rank above `floor`, or the highest there is.
    #[inline(always)]
    pub fn outranks(hash: u64, floor: u32) -> bool {
        hash & COINS <= COINS >> floor
    }

    /// A token whose rank begins with the top bits of `filter`, so that they alone can reject it.
    #[inline(always)]
    pub fn filtered(filter: u16, hash: u64) -> Self {
        let leading = u64::from(filter >> (u16::BITS - FILTER_BITS)) << COIN_BITS;
        Self::ranked(hash, leading | (hash & COINS), FILTER_BITS + COIN_BITS)
    }

    /// The rank is the place of the first one among the low `bits` of `coins`.
    #[inline(always)]
    fn ranked(hash: u64, coins: u64, bits: u32) -> Self {
        let address = (hash >> COIN_BITS) as u32;
        Self((address << RANK_BITS) | (coins.leading_zeros() + bits + 1 - u64::BITS))
    }

    #[inline(always)]
    pub fn rank(self) -> u32 {
        self.0 & ((1 << RANK_BITS) - 1)
    }

    /// One of 2^`bits` places.
    #[inline(always)]
    pub(super) fn place(self, bits: u32) -> usize {
        (self.0 >> (u32::BITS - bits)) as usize
    }
}
