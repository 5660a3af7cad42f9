//! A mergeable count-distinct counter: exact while small, then UltraLogLog.

mod token;
mod token_set;
mod ultraloglog;

use std::sync::OnceLock;

use self::token::MAX_RANK;
pub(super) use self::token::{FILTER_BITS, Token};
use self::token_set::TokenSet;
use super::Error;
use super::wire::{Reader, Writer, ensure};

/// The standard error of UltraLogLog's likelihood estimator, times √registers.
const STANDARD_ERROR: f64 = 0.77;
/// Standard errors between an estimate and its upper bound.
const CONFIDENCE: f64 = 4.0;
/// Covers substrings that share a token while the count is otherwise exact.
const COLLISION_MARGIN: f64 = 1.005;

/// Its state depends on the set of tokens offered and on the floor, never on their order.
#[derive(Clone, Debug)]
pub(super) struct Counter {
    register_bits: u32,
    /// Ranks up to this need not be offered: the counter then holds a 2^−floor sample.
    floor: u32,
    store: Store,
    estimate: OnceLock<f64>,
}

#[derive(Clone, Debug)]
enum Store {
    Exact(TokenSet),
    Registers(Box<[u8]>),
}

impl Counter {
    pub fn new(register_bits: u32) -> Self {
        let store = Store::Exact(TokenSet::default());
        Self { register_bits, floor: 0, store, estimate: OnceLock::new() }
    }

    /// An empty counter that wants the same tokens as this one.
    pub fn sibling(&self) -> Self {
        let mut sibling = Self::new(self.register_bits);
        sibling.raise_floor(self.floor);
        sibling
    }

    pub fn floor(&self) -> u32 {
        self.floor
    }

    pub fn raise_floor(&mut self, floor: u32) {
        if floor > self.floor {
            self.floor = floor.min(MAX_RANK - 1);
            self.estimate.take();
            self.registers();
        }
    }

    #[inline(always)]
    pub fn extend(&mut self, mut tokens: impl Iterator<Item = Token>) {
        self.estimate.take();
        let (bits, capacity) = (self.register_bits, self.exact_capacity());
        if let Store::Exact(set) = &mut self.store {
            while set.len() <= capacity {
                let Some(token) = tokens.next() else { return };
                set.insert(token);
            }
        }
        let registers = self.registers();
        for token in tokens {
            ultraloglog::insert(registers, bits, token);
        }
    }

    pub fn merge(&mut self, other: &Self) {
        self.raise_floor(other.floor);
        self.estimate.take();
        match &other.store {
            Store::Exact(set) => self.extend(set.tokens().into_iter()),
            Store::Registers(others) => ultraloglog::merge(self.registers(), others),
        }
    }

    pub fn estimate(&self) -> f64 {
        *self.estimate.get_or_init(|| self.estimate_from(1))
    }

    /// Twice the error for a quarter of the work: good enough to steer by.
    pub fn rough_estimate(&self) -> f64 {
        self.estimate_from(4)
    }

    /// What the true count does not exceed, with high probability.
    pub fn upper_bound(&self) -> f64 {
        let estimate = self.estimate();
        let Store::Registers(registers) = &self.store else {
            return (estimate * COLLISION_MARGIN).floor();
        };
        let stands_for = (1u64 << self.floor) as f64;
        let counting = (STANDARD_ERROR * estimate).powi(2) / registers.len() as f64;
        let sampling = (stands_for - 1.0) * estimate;
        // The last term keeps the bound true of a sample too small to be normally distributed.
        estimate + CONFIDENCE * (counting + sampling).sqrt() + CONFIDENCE.powi(2) * stands_for
    }

    fn estimate_from(&self, one_register_in: usize) -> f64 {
        match &self.store {
            Store::Exact(set) => set.len() as f64,
            Store::Registers(registers) => {
                let part = &registers[..registers.len() / one_register_in];
                ultraloglog::load(part, self.floor) * registers.len() as f64
            }
        }
    }

    /// As many tokens as take the room of the registers.
    fn exact_capacity(&self) -> usize {
        (1 << self.register_bits) / size_of::<Token>()
    }

    /// Gives up exact counting, if it has not yet.
    fn registers(&mut self) -> &mut [u8] {
        if let Store::Exact(set) = &self.store {
            let mut registers = vec![0; 1 << self.register_bits].into_boxed_slice();
            for token in set.tokens() {
                ultraloglog::insert(&mut registers, self.register_bits, token);
            }
            self.store = Store::Registers(registers);
        }
        match &mut self.store {
            Store::Registers(registers) => registers,
            Store::Exact(_) => unreachable!("replaced above"),
        }
    }

    pub fn write(&self, out: &mut Writer) {
        out.flag(matches!(self.store, Store::Exact(_)));
        match &self.store {
            Store::Exact(set) => {
                let mut tokens = set.tokens();
                tokens.sort_unstable();
                let bytes: Vec<u8> = tokens.iter().flat_map(|t| t.0.to_le_bytes()).collect();
                out.bytes(&bytes);
            }
            Store::Registers(registers) => {
                out.number(self.floor.into());
                out.bytes(registers);
            }
        }
    }

    pub fn read(input: &mut Reader<'_>, register_bits: u32) -> Result<Self, Error> {
        let mut counter = Self::new(register_bits);
        if input.flag()? {
            let (words, rest) = input.bytes()?.as_chunks::<4>();
            let tokens = words.iter().map(|&word| Token(u32::from_le_bytes(word)));
            let fits = rest.is_empty() && words.len() <= counter.exact_capacity();
            let ranked = tokens.clone().all(|token| (1..=MAX_RANK).contains(&token.rank()));
            ensure(fits && ranked, "a counter's tokens are invalid")?;
            counter.extend(tokens);
        } else {
            counter.floor = input.at_most((MAX_RANK - 1).into())? as u32;
            let registers = input.bytes()?;
            let valid = registers.iter().all(|&register| ultraloglog::is_valid(register));
            ensure(
                valid && registers.len() == 1 << register_bits,
                "a counter's registers are invalid",
            )?;
            counter.store = Store::Registers(registers.into());
        }
        Ok(counter)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn counter_of(hashes: &[u64], floor: u32) -> Counter {
        let mut counter = Counter::new(12);
        counter.raise_floor(floor);
        counter.extend(hashes.iter().map(|&hash| Token::new(hash)).filter(|t| t.rank() > floor));
        counter
    }

    #[test]
    fn estimates_are_unbiased_and_bounded_at_every_floor() {
        let mut rng = fastrand::Rng::with_seed(1);
        for (count, floor) in [(2_000, 0), (100_000, 0), (100_000, 3), (100_000, 5)] {
            let mut total = 0.0;
            for _ in 0..20 {
                let hashes: Vec<u64> = (0..count).map(|_| rng.u64(..)).collect();
                let counter = counter_of(&hashes, floor);
                assert!(counter.upper_bound() >= f64::from(count));
                total += counter.estimate() / f64::from(count);
            }
            assert!((total / 20.0 - 1.0).abs() < 0.012, "{count} at floor {floor}: {total}");
        }
    }

    #[test]
    fn a_merge_is_the_counter_of_the_union() {
        let mut rng = fastrand::Rng::with_seed(2);
        for count in [0, 10, 1_024, 1_025, 1_500, 50_000] {
            let hashes: Vec<u64> = (0..count).map(|_| rng.u64(..)).collect();
            let mut merged = counter_of(&hashes[count / 3..], 0);
            merged.merge(&counter_of(&hashes[..count / 2], 0));
            assert_eq!(merged.estimate(), counter_of(&hashes, 0).estimate());
            assert!(count > 1_024 || merged.estimate() == count as f64);
        }
    }
}
