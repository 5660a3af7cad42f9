//! δ of one window.
//!
//! The running sketch is fast because it ignores nearly every position of a long stream, which it
//! cannot do in 16 KiB. Here every position counts, for a few lengths. The 16-bit hash of a
//! substring is made from those of two shorter ones, in loops that the compiler vectorises. Each
//! hash fills a slot, and the share of slots filled gives the number of distinct substrings.

use super::vector::with_avx2;

/// δ per byte falls as a sample grows, so only windows of equal bytes can be compared.
pub const WINDOW_BYTES: usize = 16 << 10;
const SLOTS: usize = 1 << 14;
const LONGEST: usize = 32;
pub const SHORTEST_WINDOW: usize = LONGEST;

/// The hash of the substring of some length at each position. Those that overrun the end are junk.
type Hashes = [u16; WINDOW_BYTES];

/// The substring complexity of a window, per byte.
#[derive(Clone, Copy, Debug)]
pub struct Complexity {
    pub delta_ratio: f64,
    pub best_k: u32,
    /// d_32/32. The alphabet and the clock hold δ up in a flood, but not this.
    pub long_ratio: f64,
}

impl Complexity {
    /// In a window of a log, d_k/k has a peak near k = 4 and sometimes another near 32. A length
    /// costs a store for each byte, so others are tried only while the curve rises towards them.
    ///
    /// `window` has from [`SHORTEST_WINDOW`] to [`WINDOW_BYTES`] bytes.
    pub fn of(window: &[u8]) -> Self {
        let bytes = window.len();
        let ratio = |hashes: &Hashes, k: usize| ratio(&hashes[..=bytes - k], k);
        // Two buffers take turns, which keeps them in the cache.
        let [front, back] = &mut [[0; WINDOW_BYTES]; 2];
        let mut peak = Peak { ratio: 0.0, k: 0 };
        pair(window, front);
        join(front, 1, back);
        let three = ratio(back, 3);
        peak.raise(3, three);
        join(front, 2, back);
        let four = ratio(back, 4);
        let mut rising = peak.raise(4, four);
        if !rising && peak.raise(2, ratio(front, 2)) {
            peak.raise(1, alphabet(window));
        }
        rising &= four > 1.15 * three;
        if rising {
            join(back, 2, front);
            rising = peak.raise(6, ratio(front, 6));
        }
        join(back, 4, front);
        rising = rising && peak.raise(8, ratio(front, 8));
        join(front, 8, back);
        if rising {
            peak.raise(16, ratio(back, 16));
        }
        join(back, 16, front);
        let long = ratio(front, LONGEST);
        peak.raise(LONGEST as u32, long);
        Self {
            delta_ratio: peak.ratio / bytes as f64,
            best_k: peak.k,
            long_ratio: long / bytes as f64,
        }
    }
}

/// The largest d_k/k so far.
struct Peak {
    ratio: f64,
    k: u32,
}

impl Peak {
    fn raise(&mut self, k: u32, ratio: f64) -> bool {
        let higher = ratio > self.ratio;
        if higher {
            *self = Self { ratio, k };
        }
        higher
    }
}

/// d_1.
fn alphabet(window: &[u8]) -> f64 {
    let mut seen = [false; 256];
    for &byte in window {
        seen[usize::from(byte)] = true;
    }
    seen.iter().filter(|&&seen| seen).count() as f64
}

fn pair(window: &[u8], twos: &mut Hashes) {
    with_avx2(
        #[inline(always)]
        || {
            for ((hash, &first), &second) in twos.iter_mut().zip(window).zip(&window[1..]) {
                *hash = mix(mix(u16::from(first) << 8 | u16::from(second)));
            }
        },
    );
}

/// Hashes each substring together with the one that begins `distance` bytes later.
fn join(parts: &Hashes, distance: usize, joined: &mut Hashes) {
    with_avx2(
        #[inline(always)]
        || {
            for ((hash, &left), &right) in joined.iter_mut().zip(parts).zip(&parts[distance..]) {
                *hash = mix(left).wrapping_add(right);
            }
        },
    );
}

#[inline(always)]
fn mix(value: u16) -> u16 {
    (value ^ (value >> 7)).wrapping_mul(0x9e3b)
}

/// d_k/k, from the hashes of length `k`.
fn ratio(hashes: &[u16], k: usize) -> f64 {
    let mut slots = [0u8; SLOTS];
    let mut fill =
        |hashes: &[u16]| hashes.iter().for_each(|&it| slots[usize::from(it) % SLOTS] = 1);
    // The compiler does not unroll this by itself, and the loop would cost more than the stores.
    let (eights, rest) = hashes.as_chunks::<8>();
    eights.iter().for_each(|eight| fill(eight));
    fill(rest);
    // Sums of 128 slots fit in a byte, which keeps the vectors full.
    let (rows, _) = slots.as_chunks::<128>();
    let filled: u32 = rows.iter().map(|row| u32::from(row.iter().sum::<u8>())).sum();
    let empty = 1.0 - f64::from(filled) / SLOTS as f64;
    // Pairs of bytes are not hashed but permuted, so that exactly four share each slot.
    let load = if k == 2 { 4.0 * (1.0 - empty.sqrt().sqrt()) } else { -libm::log(empty) };
    let distinct = load * SLOTS as f64;
    distinct.min(hashes.len() as f64) / k as f64
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    fn exact(window: &[u8], k: usize) -> f64 {
        window.windows(k).collect::<HashSet<_>>().len() as f64 / (k * WINDOW_BYTES) as f64
    }

    #[test]
    fn is_close_to_exact_counts_for_any_alphabet_and_period() {
        let mut rng = fastrand::Rng::with_seed(1);
        for letters in [1, 2, 4, 10, 16, 64, 256] {
            for period in [50, 700, WINDOW_BYTES] {
                let unit: Vec<u8> = (0..period).map(|_| (48 + rng.u32(..letters)) as u8).collect();
                let window: [u8; WINDOW_BYTES] = std::array::from_fn(|at| unit[at % period]);
                let found = Complexity::of(&window);
                let delta = [1, 2, 3, 4, 6, 8, 16, 32]
                    .into_iter()
                    .map(|k| exact(&window, k))
                    .fold(0.0, f64::max);
                for (name, error) in [
                    ("delta", found.delta_ratio / delta),
                    ("best k", exact(&window, found.best_k as usize) / delta),
                    ("long", found.long_ratio / exact(&window, LONGEST)),
                ] {
                    assert!((error - 1.0).abs() < 0.1, "{name}: {error}, {letters}, {period}");
                }
            }
        }
    }
}
