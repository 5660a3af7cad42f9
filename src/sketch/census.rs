//! Exact facts about the input that cap d_k whatever the counters say.

use super::Error;
use super::wire::{MAX_NUMBER, Reader, Writer};

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Census {
    pub bytes: u64,
    /// How many separate strings the bytes form.
    pub parts: u64,
    /// Bytes outside long periodic stretches.
    pub aperiodic: u64,
    /// How many such stretches there are.
    pub stretches: u64,
}

impl Census {
    /// No more substrings of length `k` can be distinct. One that lies inside a periodic stretch
    /// also occurs a period earlier, so a stretch adds fewer than `k`.
    pub fn max_distinct(self, k: u64) -> u64 {
        let possible = if k < 8 { 1 << (8 * k) } else { u64::MAX };
        let unrepeated = self.aperiodic.saturating_add(self.stretches.saturating_mul(k));
        (self.bytes + 1).saturating_sub(k).min(unrepeated).min(possible)
    }

    pub fn plus(self, other: Self) -> Self {
        Self {
            bytes: capped_sum(self.bytes, other.bytes),
            parts: capped_sum(self.parts, other.parts),
            aperiodic: capped_sum(self.aperiodic, other.aperiodic),
            stretches: capped_sum(self.stretches, other.stretches),
        }
    }

    pub fn write(self, out: &mut Writer) {
        for count in [self.bytes, self.parts, self.aperiodic, self.stretches] {
            out.number(count);
        }
    }

    pub fn read(input: &mut Reader<'_>) -> Result<Self, Error> {
        Ok(Self {
            bytes: input.number()?,
            parts: input.number()?,
            aperiodic: input.number()?,
            stretches: input.number()?,
        })
    }
}

pub(super) fn capped_sum(a: u64, b: u64) -> u64 {
    (a + b).min(MAX_NUMBER)
}
