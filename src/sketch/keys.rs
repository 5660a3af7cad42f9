//! Everything that is drawn from the seed.

use super::rabin::Field;

/// Hashes of 1, 2, 4, … 2^14 bytes.
pub(super) const FILTER_LEVELS: usize = 15;

#[derive(Clone, Debug)]
pub(super) struct Keys {
    pub field: Field,
    pub filter: [u16; FILTER_LEVELS],
    mixer: u64,
}

impl Keys {
    pub fn new(seed: u64) -> Self {
        let mut state = seed;
        let mut draw = || split_mix(&mut state);
        Self {
            field: Field::random(&mut draw),
            filter: std::array::from_fn(|_| draw() as u16),
            mixer: draw(),
        }
    }

    /// Fingerprints of similar strings are linearly related, and a counter needs them not to be.
    #[inline(always)]
    pub fn mix(&self, fingerprint: u64) -> u64 {
        let product = (fingerprint ^ self.mixer).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        (product ^ (product >> 32)).wrapping_mul(0x94d0_49bb_1331_11eb)
    }
}

/// The SplitMix64 generator of Steele, Lea and Flood. Saved sketches depend on its exact output.
fn split_mix(state: &mut u64) -> u64 {
    *state = state.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let mut value = *state;
    value = (value ^ (value >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    value = (value ^ (value >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    value ^ (value >> 31)
}
