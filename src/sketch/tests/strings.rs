//! Seeded test strings, and the naive truth about them.

use std::collections::HashSet;

use fastrand::Rng;

pub fn random(rng: &mut Rng, size: usize, alphabet: u16) -> Vec<u8> {
    (0..size).map(|_| rng.u16(..alphabet) as u8).collect()
}

pub fn periodic(rng: &mut Rng, size: usize, period: usize) -> Vec<u8> {
    random(rng, period, 256).into_iter().cycle().take(size).collect()
}

/// Rare marks between runs of one letter.
pub fn gaps(rng: &mut Rng, size: usize, gap: usize) -> Vec<u8> {
    let mut text = vec![b'.'; size];
    let mut at = rng.usize(gap / 2..=gap);
    while at < size {
        text[at] = b'|';
        at += rng.usize(gap / 2..=gap) + 1;
    }
    text
}

pub fn thue_morse(size: usize) -> Vec<u8> {
    (0..size).map(|i| (i.count_ones() % 2) as u8 * 255).collect()
}

pub fn log(rng: &mut Rng, size: usize) -> Vec<u8> {
    let (mut text, mut clock) = (Vec::new(), 0);
    while text.len() < size {
        clock += rng.u32(..40);
        let verb = ["opened", "closed", "renewed"][rng.usize(..3)];
        text.extend(
            format!(
                "{clock:09} INFO lease {:05x} {verb} by the pool in {} ms\n",
                rng.u32(..1 << 20),
                rng.u8(..)
            )
            .bytes(),
        );
    }
    text.truncate(size);
    text
}

/// Strings of up to `max_size` bytes: each of the kinds above, and mixtures of them.
pub fn assorted(seed: u64, count: usize, max_size: usize) -> Vec<Vec<u8>> {
    fn one(rng: &mut Rng, kind: usize, size: usize) -> Vec<u8> {
        let scale = rng.usize(1..size / 5 + 2);
        match kind {
            0 => random(rng, size, 256),
            1 => random(rng, size, 2),
            2 => periodic(rng, size, scale % 300 + 1),
            3 => gaps(rng, size, scale),
            4 => thue_morse(size),
            5 => log(rng, size),
            _ => {
                [2, kind % 6, 2, 3].into_iter().flat_map(|kind| one(rng, kind, size / 4)).collect()
            }
        }
    }
    let mut rng = Rng::with_seed(seed);
    let mut next = |index: usize| {
        let size = rng.usize(..=max_size);
        one(&mut rng, index % 12, size)
    };
    (0..count).map(&mut next).collect()
}

/// d_k of the union of `texts`.
pub fn distinct(texts: &[&[u8]], k: u64) -> usize {
    texts.iter().flat_map(|text| text.windows(k as usize)).collect::<HashSet<_>>().len()
}

/// d_k of the union of `texts`, at index k, from sorted suffixes and their common prefixes.
pub fn true_counts(texts: &[&[u8]]) -> Vec<usize> {
    // Each text ends in a symbol of its own, so that no common prefix runs past an end.
    let (mut symbols, mut remaining) = (Vec::new(), Vec::new());
    for (part, text) in texts.iter().enumerate() {
        symbols.extend(text.iter().map(|&byte| usize::from(byte)).chain([256 + part]));
        remaining.extend((0..=text.len()).rev());
    }
    let n = symbols.len();
    let (mut order, mut rank): (Vec<usize>, _) = ((0..n).collect(), symbols.clone());
    for width in (0..=n.ilog2()).map(|power| 1 << power) {
        let keys: Vec<u64> = (0..n)
            .map(|at| {
                (rank[at] as u64) << 32 | rank.get(at + width).map_or(0, |&next| next as u64 + 1)
            })
            .collect();
        order.sort_unstable_by_key(|&at| keys[at]);
        for (index, equal) in order.chunk_by(|&a, &b| keys[a] == keys[b]).enumerate() {
            equal.iter().for_each(|&at| rank[at] = index);
        }
    }
    let (mut changes, mut common) = (vec![0isize; n + 1], 0usize);
    for at in 0..n {
        common = match rank[at].checked_sub(1).map(|previous| order[previous]) {
            Some(other) => (common.saturating_sub(1)..)
                .find(|&i| symbols[at + i] != symbols[other + i])
                .unwrap(),
            None => 0,
        };
        changes[common + 1] += 1;
        changes[remaining[at] + 1] -= 1;
    }
    let total = |sum: &mut isize, change: &isize| {
        *sum += change;
        Some(*sum as usize)
    };
    changes.iter().scan(0, total).collect()
}

pub fn true_delta(texts: &[&[u8]]) -> f64 {
    let counts = true_counts(texts).into_iter().enumerate().skip(1);
    counts.map(|(k, count)| count as f64 / k as f64).fold(0.0, f64::max)
}

#[test]
fn sorted_suffixes_agree_with_sets_of_substrings() {
    for pair in assorted(9, 24, 200).chunks(2) {
        let texts = [&pair[0][..], &pair[1]];
        for (k, count) in true_counts(&texts).into_iter().enumerate().skip(1) {
            assert_eq!(count, distinct(&texts, k as u64));
        }
    }
}
