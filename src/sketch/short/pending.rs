//! Survivors on their way to a counter. In batches their hashing runs in vectors, and the
//! counter's cache misses overlap.

use crate::sketch::counter::{Counter, Token};
use crate::sketch::keys::Keys;

pub(super) const BATCH: usize = 256;

pub(super) struct Pending {
    filters: [u16; 2 * BATCH],
    fingerprints: [u64; 2 * BATCH],
    len: usize,
}

impl Pending {
    pub fn new() -> Self {
        Self { filters: [0; 2 * BATCH], fingerprints: [0; 2 * BATCH], len: 0 }
    }

    pub fn clear(&mut self) {
        self.len = 0;
    }

    #[inline(always)]
    pub fn is_full(&self) -> bool {
        self.len >= BATCH
    }

    /// Room for the filter values and fingerprints of `count` more: at most a batch, unless full.
    #[inline(always)]
    pub fn add(&mut self, count: usize) -> impl Iterator<Item = (&mut u16, &mut u64)> {
        let added = self.len..self.len + count;
        self.len = added.end;
        self.filters[added.clone()].iter_mut().zip(&mut self.fingerprints[added])
    }

    #[inline(always)]
    pub fn offer(&mut self, counter: &mut Counter, keys: &Keys) {
        if self.len == 0 {
            return;
        }
        let mut tokens = [Token::new(0); 2 * BATCH];
        let tokens = &mut tokens[..std::mem::take(&mut self.len)];
        for ((token, &filter), &fingerprint) in
            tokens.iter_mut().zip(&self.filters).zip(&self.fingerprints)
        {
            *token = Token::filtered(filter, keys.mix(fingerprint));
        }
        counter.extend(tokens.iter().copied());
    }
}
