//! The paper's streaming algorithm: one rolling fingerprint a length, whose outgoing byte comes
//! from a sliding window or, beyond the window, from a bookmark in the RLBWT.

use std::collections::VecDeque;

use super::rlbwt::Rlbwt;
use crate::sketch::Error;
use crate::sketch::census::capped_sum;
use crate::sketch::counter::Token;
use crate::sketch::keys::Keys;
use crate::sketch::lengths::Length;
use crate::sketch::rabin::product;
use crate::sketch::wire::{Reader, Writer, ensure};

#[derive(Clone, Debug, Default)]
struct Roller {
    /// Bytes in the fingerprint: k, once that many have passed since the length woke.
    filled: u64,
    fingerprint: u64,
}

/// Each method takes the long lengths, shortest first. The first `awake()` of them are rolled.
#[derive(Clone, Debug, Default)]
pub(super) struct Engine {
    rollers: Vec<Roller>,
    /// K, the most that the window may hold. It holds only what the longest length needs.
    capacity: u64,
    window: VecDeque<u8>,
    bwt: Option<Rlbwt>,
    /// One for each of the last rollers: those that the window cannot serve.
    bookmarks: Vec<u64>,
}

impl Engine {
    pub fn awake(&self) -> usize {
        self.rollers.len()
    }

    pub fn windowed(&self) -> usize {
        self.rollers.len() - self.bookmarks.len()
    }

    pub fn runs(&self) -> u64 {
        self.bwt.as_ref().map_or(0, Rlbwt::runs)
    }

    /// Lets the window grow, and moves to it the lengths that it now serves.
    pub fn widen(&mut self, capacity: u64, lengths: &[Length]) {
        self.capacity = self.capacity.max(capacity);
        let bookmarked = self.rollers.iter().zip(lengths).skip(self.windowed());
        let served = |(roller, length): &(&Roller, &Length)| {
            length.k <= self.capacity && roller.filled <= self.window.len() as u64
        };
        self.bookmarks.drain(..bookmarked.take_while(served).count());
        self.bwt.take_if(|_| self.bookmarks.is_empty());
    }

    /// Wakes lengths, from the next byte on, or puts them to sleep, until `count` are awake.
    pub fn set_awake(&mut self, count: usize, lengths: &mut [Length]) {
        for (roller, length) in self.rollers.iter().zip(&mut *lengths).skip(count) {
            // The substrings that have begun and not ended are lost.
            length.covered = length.covered.saturating_sub(roller.filled.min(length.k - 1));
        }
        self.bookmarks.truncate(count.saturating_sub(self.windowed()));
        self.rollers.truncate(count);
        for length in &lengths[self.awake()..count] {
            if length.k > self.capacity || !self.bookmarks.is_empty() {
                self.bookmarks.push(self.bwt.get_or_insert_with(Rlbwt::new).bookmark_end());
            }
            self.rollers.push(Roller::default());
        }
        self.bwt.take_if(|_| self.bookmarks.is_empty());
        if count == 0 {
            self.window = VecDeque::new();
        }
    }

    /// `bytes` is at most a step, which bounds the memory taken here.
    pub fn extend(&mut self, bytes: &[u8], lengths: &mut [Length], keys: &Keys) {
        let Some(longest) = lengths[..self.awake()].last().map(|length| length.k) else {
            return;
        };
        self.window.extend(bytes);
        if let Some(bwt) = &mut self.bwt {
            bwt.extend(bytes, &mut self.bookmarks);
        }
        let (windowed, mut outgoing) = (self.windowed(), vec![0; bytes.len()]);
        let field = keys.field;
        let whole = bytes.iter().fold(0, |print, &byte| field.shift_byte(print + u64::from(byte)));
        let [whole, shift] =
            [whole, field.weight(bytes.len() as u64)].map(|value| field.times_word(value));
        for (index, (roller, length)) in self.rollers.iter_mut().zip(lengths).enumerate() {
            length.covered = capped_sum(length.covered, bytes.len() as u64);
            if roller.filled + (bytes.len() as u64) < length.k {
                // No substring ends here, so the bytes join the fingerprint all at once.
                roller.fingerprint =
                    field.reduce(product(roller.fingerprint, shift) + u128::from(whole));
                roller.filled += bytes.len() as u64;
                continue;
            }

            // Until the fingerprint is full nothing leaves it, which is the same as zeros leaving.
            let filling = (length.k - roller.filled).min(bytes.len() as u64) as usize;
            let (zeros, leaving) = outgoing.split_at_mut(filling);
            zeros.fill(0);
            match (&self.bwt, index.checked_sub(windowed)) {
                (Some(bwt), Some(bookmark)) => bwt.read_on(&mut self.bookmarks[bookmark], leaving),
                _ => {
                    let oldest = self.window.len() - bytes.len() - roller.filled as usize;
                    copy_out(&self.window, oldest, leaving);
                }
            }
            roller.roll(bytes, &outgoing, length, keys);
        }
        let keep = longest.min(self.capacity).min(self.window.len() as u64) as usize;
        self.window.drain(..self.window.len() - keep);
    }

    pub fn write(&self, out: &mut Writer) {
        out.number(self.capacity);
        out.bytes(&self.window.iter().copied().collect::<Vec<u8>>());
        out.number(self.rollers.len() as u64);
        for roller in &self.rollers {
            out.number(roller.filled);
            out.number(roller.fingerprint);
        }
        out.number(self.bookmarks.len() as u64);
        if let Some(bwt) = &self.bwt {
            bwt.write(out);
            self.bookmarks.iter().for_each(|&row| out.number(row));
        }
    }

    pub fn read(input: &mut Reader<'_>, lengths: &[Length]) -> Result<Self, Error> {
        let mut engine = Self { capacity: input.number()?, ..Self::default() };
        engine.window.extend(input.bytes()?);
        for length in &lengths[..input.index(lengths.len())?] {
            engine
                .rollers
                .push(Roller { filled: input.at_most(length.k)?, fingerprint: input.number()? });
        }
        let bookmarks = input.index(engine.awake())?;
        if bookmarks > 0 {
            let bwt = engine.bwt.insert(Rlbwt::read(input)?);
            engine.bookmarks =
                (0..bookmarks).map(|_| input.at_most(bwt.len())).collect::<Result<_, _>>()?;
        }
        let mut windowed = engine.rollers.iter().zip(lengths).take(engine.windowed());
        let served = windowed.all(|(roller, length)| {
            length.k <= engine.capacity && roller.filled <= engine.window.len() as u64
        });
        ensure(served, "its window is too short").map(|()| engine)
    }
}

fn copy_out(window: &VecDeque<u8>, from: usize, into: &mut [u8]) {
    let (front, back) = window.as_slices();
    let (first, second) = into.split_at_mut(front.len().saturating_sub(from).min(into.len()));
    first.copy_from_slice(&front[from.min(front.len())..][..first.len()]);
    second.copy_from_slice(&back[from.saturating_sub(front.len())..][..second.len()]);
}

impl Roller {
    fn roll(&mut self, incoming: &[u8], outgoing: &[u8], length: &mut Length, keys: &Keys) {
        let (field, floor) = (keys.field, length.counter.floor());
        // −256^−(k+1), times the 2^64 that the reduction divides by.
        let leaving = field.times_word(length.leaving[1]);
        let incomplete = (length.k - self.filled).saturating_sub(1) as usize;
        let (mut fingerprint, mut tokens) = (self.fingerprint, Vec::new());
        for (place, (&new, &old)) in incoming.iter().zip(outgoing).enumerate() {
            let bytes = (u128::from(new) << 56) + product(old.into(), leaving);
            fingerprint = field.reduce((u128::from(fingerprint) << 56) + bytes);
            let hash = keys.mix(fingerprint);
            if Token::outranks(hash, floor) && place >= incomplete {
                tokens.push(Token::new(hash));
            }
        }
        length.counter.extend(tokens.into_iter());
        self.fingerprint = fingerprint;
        self.filled = (self.filled + incoming.len() as u64).min(length.k);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sketch::Params;
    use crate::sketch::lengths::Lengths;
    use crate::sketch::tests::strings::{assorted, distinct};

    #[test]
    fn counts_are_exact_through_the_window_and_through_bookmarks() {
        let mut rng = fastrand::Rng::with_seed(3);
        let keys = Keys::new(3);
        for text in assorted(3, 60, 900) {
            let mut lengths = Lengths::new(Params::precise(), keys.field);
            let count = lengths.grow_while(|k| k < 400);
            let (mut engine, mut capacity) = (Engine::default(), rng.u64(..40));
            engine.widen(capacity, &lengths);
            engine.set_awake(count, &mut lengths);
            assert!(engine.bwt.is_some());
            for piece in text.chunks(rng.usize(1..100)) {
                engine.extend(piece, &mut lengths, &keys);
                capacity += rng.u64(..10);
                engine.widen(capacity, &lengths);
                assert!(engine.window.len() as u64 <= capacity);
            }
            for length in lengths.iter() {
                let error = distinct(&[&text], length.k) as f64 - length.counter.estimate();
                assert!((0.0..=1.0).contains(&error), "k = {}: {error} too few", length.k);
            }
        }
    }
}
