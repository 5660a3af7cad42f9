//! What a counter keeps of one substring.

const RANK_BITS: u32 = 6;
const ADDRESS_BITS: u32 = u32::BITS - RANK_BITS;
/// How many leading bits of a rank the 16-bit filter supplies.
pub const FILTER_BITS: u32 = 12;
pub const MAX_RANK: u32 = FILTER_BITS + u64::BITS - ADDRESS_BITS + 1;

/// A uniform address above a rank r ≥ 1, which has probability 2^−r. Never zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Token(pub(super) u32);

impl Token {
    const STOP_BIT: u64 = 1 << (ADDRESS_BITS - 1);

    #[inline(always)]
    pub fn new(hash: u64) -> Self {
        Self::ranked(hash, (hash << ADDRESS_BITS) | Self::STOP_BIT)
    }

    /// A token whose rank begins with the top bits of `filter`, so that they alone can reject it.
    #[inline(always)]
    pub fn filtered(filter: u16, hash: u64) -> Self {
        let leading = u64::from(filter >> (u16::BITS - FILTER_BITS)) << (u64::BITS - FILTER_BITS);
        Self::ranked(hash, leading | (((hash << ADDRESS_BITS) | Self::STOP_BIT) >> FILTER_BITS))
    }

    #[inline(always)]
    fn ranked(hash: u64, coins: u64) -> Self {
        Self(
            (((hash >> (u64::BITS - ADDRESS_BITS)) as u32) << RANK_BITS)
                + coins.leading_zeros()
                + 1,
        )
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
