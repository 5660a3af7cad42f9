//! A view of recent input, addressed by offset in the stream.

use std::ops::Range;

/// Input is examined at multiples of this many bytes, wherever the caller's chunks end.
pub(super) const STEP: u64 = 16 << 10;
/// Bytes kept before the first new one: a step and a period, and more than any short length.
pub(super) const HISTORY: usize = 2 * STEP as usize;

#[derive(Clone, Copy)]
pub(super) struct Text<'a> {
    pub bytes: &'a [u8],
    /// The stream offset of `bytes[0]`.
    pub start: u64,
}

impl<'a> Text<'a> {
    pub fn end(self) -> u64 {
        self.start + self.bytes.len() as u64
    }

    pub fn part(self, range: Range<u64>) -> Self {
        Self { start: range.start, bytes: self.slice(range) }
    }

    pub fn slice(self, range: Range<u64>) -> &'a [u8] {
        &self.bytes[(range.start - self.start) as usize..(range.end - self.start) as usize]
    }
}
