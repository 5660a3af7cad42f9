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
