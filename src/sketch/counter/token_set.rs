//! An exact set of tokens, for counters that have seen little.

use super::token::{ADDRESS_BITS, Token};

const EMPTY: u32 = 0;
const MIN_SLOTS: usize = 128;

/// Open addressing, about half full at most. Tokens are hashes already.
#[derive(Clone, Debug, Default)]
pub(super) struct TokenSet {
    slots: Vec<u32>,
    len: usize,
}

impl TokenSet {
    pub fn len(&self) -> usize {
        self.len
    }

    pub fn tokens(&self) -> Vec<Token> {
        // Without a branch, which would be mispredicted at every other slot.
        let (mut tokens, mut count) = (vec![Token(EMPTY); self.len + 1], 0);
        for &slot in &self.slots {
            tokens[count] = Token(slot);
            count += usize::from(slot != EMPTY);
        }
        tokens.truncate(count);
        tokens
    }

    #[inline]
    pub fn insert(&mut self, token: Token) {
        if self.len * 2 > self.slots.len() || self.slots.is_empty() {
            self.grow();
        }
        let mask = self.slots.len() - 1;
        // The low bits of the address: tokens read in sorted order would pile up by the high ones.
        let mut at = token.place(ADDRESS_BITS) & mask;
        while self.slots[at] != token.0 {
            if self.slots[at] == EMPTY {
                self.slots[at] = token.0;
                self.len += 1;
                return;
            }
            at = (at + 1) & mask;
        }
    }

    #[cold]
    fn grow(&mut self) {
        let slots = vec![EMPTY; (self.slots.len() * 4).max(MIN_SLOTS)];
        let old = std::mem::replace(self, Self { slots, len: 0 });
        old.tokens().into_iter().for_each(|token| self.insert(token));
    }
}
