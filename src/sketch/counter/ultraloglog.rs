//! UltraLogLog registers (Ertl, VLDB 2024), with an estimator that can ignore low ranks.
//!
//! A register is 4·u + b: u is the highest rank seen, and the two bits of b say whether u − 1 and
//! u − 2 were seen. That depends only on the set of ranks, so order and merging change nothing.

use super::Token;
use super::token::MAX_RANK;

/// `AFTER[rank][register]` is the register once it has seen the rank.
static AFTER: [[u8; 256]; 64] = {
    let mut table = [[0; 256]; 64];
    let mut entry = 0;
    while entry < 64 * 256 {
        let (rank, register) = (entry / 256, entry % 256);
        table[rank][register] = union(register as u8, (rank * 4) as u8);
        entry += 1;
    }
    table
};

#[inline(always)]
const fn union(a: u8, b: u8) -> u8 {
    let (high, low) = if a > b { (a, b) } else { (b, a) };
    // Selects rather than a variable shift, which bytes in vectors lack.
    let gap = (high >> 2) - (low >> 2);
    let same = if gap == 0 { low & 3 } else { 0 };
    let one_below = if gap == 1 { 2 | ((low >> 1) & 1) } else { 0 };
    high | same | one_below | (gap == 2) as u8
}

#[inline(always)]
pub(super) fn insert(registers: &mut [u8], bits: u32, token: Token) {
    let register = &mut registers[token.place(bits)];
    *register = AFTER[token.rank() as usize][usize::from(*register)];
}

pub(super) fn merge(registers: &mut [u8], others: &[u8]) {
    for (register, &other) in registers.iter_mut().zip(others) {
        *register = union(*register, other);
    }
}

pub(super) fn is_valid(register: u8) -> bool {
    u32::from(register >> 2) <= MAX_RANK
}

/// The maximum-likelihood count of tokens a register, from the ranks above `floor` alone.
pub(super) fn load(registers: &[u8], floor: u32) -> f64 {
    let mut seen = [0.0; 64];
    // The total probability of the ranks that are known not to have been seen.
    let mut unseen = 0.0;
    for (register, count) in histogram(registers).into_iter().enumerate() {
        if count == 0 {
            continue;
        }
        let (top, count) = (register as u32 >> 2, f64::from(count));
        unseen += count * probability(top.max(floor));
        for rank in (top.saturating_sub(2).max(floor + 1)..=top).rev() {
            if (4 | (register & 3)) & (4 >> (top - rank)) != 0 {
                seen[rank as usize] += count;
            } else {
                unseen += count * probability(rank);
            }
        }
    }
    most_likely_load(&seen, unseen)
}

fn probability(rank: u32) -> f64 {
    1.0 / (1u64 << rank) as f64
}

fn histogram(registers: &[u8]) -> [u32; 256] {
    // Four tables, so that equal neighbours don't wait for each other's store.
    let mut tables = [[0; 256]; 4];
    for four in registers.as_chunks::<4>().0 {
        for (table, &register) in tables.iter_mut().zip(four) {
            table[usize::from(register)] += 1;
        }
    }
    std::array::from_fn(|register| tables.iter().map(|table| table[register]).sum())
}

/// Solves Σ seen[r]·x/(eˣ − 1) = unseen·λ, where x = λ·2^−r. The left side is convex and falls, so
/// Newton's method rises to the root from a lower bound.
fn most_likely_load(seen: &[f64; 64], unseen: f64) -> f64 {
    let ranks = || (0..64).map(probability).zip(seen).filter(|&(_, &count)| count > 0.0);
    let weight: f64 = ranks().map(|(chance, count)| chance * count).sum();
    let mut load = seen.iter().sum::<f64>() / (unseen + weight / 2.0);
    for _ in 0..64 {
        let (mut excess, mut slope) = (-unseen * load, -unseen);
        for (chance, count) in ranks() {
            let x = load * chance;
            let share = 1.0 / x.exp_m1();
            excess += count * x * share;
            slope += count * chance * share * (1.0 - x - x * share);
        }
        let step = -excess / slope;
        load += step;
        if step <= load * 1e-5 {
            break;
        }
    }
    load
}
