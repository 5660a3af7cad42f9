//! Survivors on their way to a counter. In batches their hashing can run in vectors, and the
//! counter's cache misses overlap.

use std::mem::take;

use super::kernel::Simd;
use crate::sketch::counter::{Counter, Token};
use crate::sketch::keys::Keys;

pub(super) const BATCH: usize = 128;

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
    pub fn offer<S: Simd>(&mut self, _: S, counter: &mut Counter, keys: &Keys) {
        if self.len == 0 {
            return;
        }
        let survivors = self.filters.iter().zip(&self.fingerprints).take(take(&mut self.len));
        let made = survivors.map(|(&filter, &print)| Token::filtered(filter, keys.mix(print)));
        if !S::HAS_WIDE_LANES {
            return counter.extend(made);
        }
        let mut tokens = [Token::new(0); 2 * BATCH];
        let tokens = &mut tokens[..made.len()];
        tokens.iter_mut().zip(made).for_each(|(token, made)| *token = made);
        counter.extend(tokens.iter().copied());
    }
}
