//! The true δ, from a suffix array. It takes linear time, and [`MEMORY_PER_BYTE`] times the input.
//!
//! ```
//! let estimate = deltamon::exact::measure(b"abracadabra")?;
//! assert_eq!((estimate.delta, estimate.best_k), (5.0, 1));
//! assert_eq!(deltamon::exact::ncd(b"abcd", b"cdef")?, 0.5);
//! # Ok::<(), deltamon::exact::Error>(())
//! ```

use std::ops::Range;

use libsais::SuffixArrayConstruction;

use super::{Estimate, ProfilePoint, ncd};

/// The most bytes of memory needed for each byte of input: itself, and three arrays of 32 bits.
pub const MEMORY_PER_BYTE: usize = 13;

/// The longest input, or pair of inputs, that 32 bits can index.
pub const MAX_BYTES: usize = i32::MAX as usize;

/// The profile keeps one length in this many, once lengths are longer than this.
const PROFILE_DENSITY: u64 = 32;

/// Why no suffix array could be built.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The input is longer than [`MAX_BYTES`].
    #[error("too long to measure exactly: the limit is 2 GiB")]
    TooLong,
    /// The suffix sorter could not get its working memory.
    #[error("out of memory while sorting suffixes")]
    OutOfMemory,
}

/// δ and the best k of `text`, both exact. The profile and the plateau are in steps of 3% of k.
///
/// # Errors
///
/// If `text` is too long.
pub fn measure(text: &[u8]) -> Result<Estimate, Error> {
    let suffixes = Suffixes::of(text)?;
    let mut profile: Vec<ProfilePoint> = Vec::new();
    let mut best: Option<ProfilePoint> = None;
    let mut next_k = 1;
    for point in suffixes.profile(&[0..text.len(), 0..0]) {
        if best.is_none_or(|best| point.ratio() > best.ratio()) {
            best = Some(point);
        }
        if point.k == next_k {
            profile.push(point);
            next_k += (next_k / PROFILE_DENSITY).max(1);
        }
    }
    if let Some(best) = best
        && let Err(index) = profile.binary_search_by_key(&best.k, |point| point.k)
    {
        profile.insert(index, best);
    }
    let delta = best.map_or(0.0, |best| best.ratio());
    Ok(Estimate::from_profile(text.len() as u64, profile, delta))
}

/// The normalised compression distance between `a` and `b`, from the δ of each and of the union
/// of their substrings. It copies both, which takes one more byte of memory for each of theirs.
///
/// # Errors
///
/// If they are too long together.
pub fn ncd(a: &[u8], b: &[u8]) -> Result<f64, Error> {
    let suffixes = Suffixes::of(&[a, b].concat())?;
    let (first, second) = (0..a.len(), a.len()..a.len() + b.len());
    let delta = |parts: [Range<usize>; 2]| {
        let total = parts.iter().map(Range::len).sum::<usize>() as f64;
        let mut delta = 0.0;
        for point in suffixes.profile(&parts) {
            if total / point.k as f64 <= delta {
                break;
            }
            delta = point.ratio().max(delta);
        }
        delta
    };
    let union = delta([first.clone(), second.clone()]);
    Ok(ncd::distance(delta([first, 0..0]), delta([second, 0..0]), union))
}

struct Suffixes {
    /// Their starts, in sorted order.
    sorted: Vec<i32>,
    /// By start: how long a prefix each shares with the one before it in sorted order.
    shared: Vec<i32>,
}

impl Suffixes {
    fn of(text: &[u8]) -> Result<Self, Error> {
        if text.len() > MAX_BYTES {
            return Err(Error::TooLong);
        }
        let (sorted, shared, _) = SuffixArrayConstruction::for_text(text)
            .in_owned_buffer32()
            .single_threaded()
            .run()
            .and_then(|sorted| sorted.plcp_construction().single_threaded().run())
            .map_err(|_| Error::OutOfMemory)?
            .into_parts();
        Ok(Self { sorted, shared })
    }

    /// d_k for every k, of the substrings that lie within one of `parts`.
    ///
    /// Cut each suffix at the end of its part. It then adds one substring for each length that is
    /// greater than what it shares with any suffix before it, and no greater than its own. This
    /// needs no separator between the parts, for which no byte value is free.
    fn profile(&self, parts: &[Range<usize>; 2]) -> impl Iterator<Item = ProfilePoint> {
        let longest = self.shared.iter().max().map_or(0, |&shared| shared as usize);
        let mut suffixes_sharing = vec![0_u32; longest + 1];
        let mut known = 0;
        for &start in &self.sorted {
            let start = start as usize;
            known = known.min(self.shared[start] as usize);
            if let Some(part) = parts.iter().find(|part| part.contains(&start)) {
                let length = part.end - start;
                suffixes_sharing[known.min(length)] += 1;
                known = known.max(length);
            }
        }
        let lengths = parts.each_ref().map(Range::len);
        (1..=lengths[0].max(lengths[1])).scan(0, move |sharing_less, k| {
            *sharing_less += suffixes_sharing.get(k - 1).map_or(0, |&count| count as usize);
            let too_short: usize = lengths.iter().map(|&length| length.min(k - 1)).sum();
            Some(ProfilePoint { k: k as u64, distinct: (*sharing_less - too_short) as f64 })
        })
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    /// δ and the smallest best k, by listing every substring.
    fn naive(parts: &[&[u8]]) -> (f64, u64) {
        let longest = parts.iter().map(|part| part.len()).max().unwrap();
        (1..=longest).fold((0.0, 0), |best, k| {
            let distinct: HashSet<_> = parts.iter().flat_map(|part| part.windows(k)).collect();
            let ratio = distinct.len() as f64 / k as f64;
            if ratio > best.0 { (ratio, k as u64) } else { best }
        })
    }

    #[test]
    fn agrees_with_listing_every_substring() {
        let mut rng = fastrand::Rng::with_seed(5);
        for _ in 0..400 {
            let alphabet = &[0, 255, 1][..rng.usize(1..=3)];
            let [a, b]: [Vec<u8>; 2] = [(); 2]
                .map(|()| (0..rng.usize(..70)).map(|_| *rng.choice(alphabet).unwrap()).collect());
            let measured = measure(&a).unwrap();
            assert_eq!((measured.delta, measured.best_k), naive(&[&a]), "{a:?}");
            let expected = ncd::distance(measured.delta, naive(&[&b]).0, naive(&[&a, &b]).0);
            assert_eq!(ncd(&a, &b).unwrap(), expected, "{a:?} {b:?}");
        }
    }
}
