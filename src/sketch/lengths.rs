//! The sampled lengths and their counters: the part of a sketch that merges.

use std::ops::{Deref, DerefMut};

use super::census::capped_sum;
use super::counter::Counter;
use super::rabin::Field;
use super::wire::{MAX_NUMBER, Reader, Writer, ensure};
use super::{Error, Params};

#[derive(Clone, Debug)]
pub(super) struct Length {
    pub k: u64,
    /// Positions of the input at which no substring of this length was missed.
    pub covered: u64,
    pub counter: Counter,
    /// −256^−k, which takes a byte out of a fingerprint, at each place in a word.
    pub leaving: [u64; 8],
}

/// The sampled lengths in rising order, as far as any has been awake.
#[derive(Clone, Debug)]
pub(super) struct Lengths {
    params: Params,
    field: Field,
    all: Vec<Length>,
}

impl Lengths {
    pub fn new(params: Params, field: Field) -> Self {
        Self { params, field, all: Vec::new() }
    }

    pub fn params(&self) -> Params {
        self.params
    }

    /// Makes sure of every length up to the first that is not `wanted`, and returns their number.
    pub fn grow_while(&mut self, wanted: impl Fn(u64) -> bool) -> usize {
        if let Some(count) = self.all.iter().position(|length| !wanted(length.k)) {
            return count;
        }
        while self.next_k() < MAX_NUMBER && wanted(self.next_k()) {
            self.push(0, Counter::new(self.params.register_bits()));
        }
        self.all.len()
    }

    fn push(&mut self, covered: u64, counter: Counter) {
        let k = self.next_k();
        let leaving = self.field.within_word(self.field.negate(self.field.weight(k)));
        self.all.push(Length { k, covered, counter, leaving });
    }

    fn next_k(&self) -> u64 {
        self.params.length_after(self.all.last().map_or(0, |length| length.k))
    }

    pub fn merge(&mut self, other: &Self) {
        let shared = self.all.len().min(other.all.len());
        for (ours, theirs) in self.all.iter_mut().zip(&other.all) {
            ours.covered = capped_sum(ours.covered, theirs.covered);
            ours.counter.merge(&theirs.counter);
        }
        self.all.extend_from_slice(&other.all[shared..]);
    }

    pub fn write(&self, out: &mut Writer) {
        out.number(self.all.len() as u64);
        for length in &self.all {
            out.number(length.k);
            out.number(length.covered);
            length.counter.write(out);
        }
    }

    /// Fills an empty list.
    pub fn read(&mut self, input: &mut Reader<'_>) -> Result<(), Error> {
        for _ in 0..input.number()? {
            let (k, covered) = (input.number()?, input.number()?);
            ensure(k == self.next_k(), "its lengths do not follow from its parameters")?;
            self.push(covered, Counter::read(input, self.params.register_bits())?);
        }
        Ok(())
    }
}

impl Deref for Lengths {
    type Target = [Length];

    fn deref(&self) -> &[Length] {
        &self.all
    }
}

impl DerefMut for Lengths {
    fn deref_mut(&mut self) -> &mut [Length] {
        &mut self.all
    }
}
