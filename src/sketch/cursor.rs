//! The position in the string being read: cuts input at fixed offsets and feeds both engines.

use std::num::NonZeroUsize;

use super::Error;
use super::census::Census;
use super::keys::Keys;
use super::lengths::Lengths;
use super::long::LongRange;
use super::period::{PeriodTracker, Stretch};
use super::policy::Policy;
use super::short::{self, Batch};
use super::text::{HISTORY, STEP, Text};
use super::wire::{Reader, Writer, ensure};

#[derive(Clone, Debug, Default)]
pub(super) struct Cursor {
    offset: u64,
    /// The last `HISTORY` bytes, or all there are.
    history: Vec<u8>,
    periods: PeriodTracker,
    policy: Policy,
    long: LongRange,
}

impl Cursor {
    pub fn census(&self) -> Census {
        self.periods.census(self.offset)
    }

    pub fn extend(
        &mut self,
        lengths: &mut Lengths,
        keys: &Keys,
        bytes: &[u8],
        threads: NonZeroUsize,
    ) {
        // Only the head is copied behind the history. The rest finds its history in `bytes`.
        let (start, head) = (self.offset, &bytes[..bytes.len().min(HISTORY)]);
        let joined = [&self.history, head].concat();
        self.absorb(
            lengths,
            keys,
            Text { bytes: &joined, start: start - self.history.len() as u64 },
            threads,
        );
        self.absorb(lengths, keys, Text { bytes, start }, threads);

        let latest = if bytes.len() > HISTORY { bytes } else { &joined };
        let kept = &latest[latest.len().saturating_sub(HISTORY)..];
        self.history.clear();
        self.history.reserve_exact(kept.len().next_power_of_two());
        self.history.extend_from_slice(kept);
    }

    /// Measures `text` from the cursor to its end.
    fn absorb(
        &mut self,
        lengths: &mut Lengths,
        keys: &Keys,
        text: Text<'_>,
        threads: NonZeroUsize,
    ) {
        while self.offset < text.end() {
            if self.offset == self.policy.epoch.end {
                self.policy.review(lengths, self.census(), self.long.is_awake());
            }
            let start = self.offset;
            let mut stretches = Vec::new();
            while self.offset < text.end().min(self.policy.epoch.end) {
                self.step(lengths, keys, text, &mut stretches);
            }
            let new = start..self.offset;
            let batch =
                Batch { text, new, stretches: &stretches, epoch_start: self.policy.epoch.start };
            short::count(&batch, &mut self.policy.awake(lengths), keys, threads);
        }
    }

    /// Moves to the end of the step, or of the text or the epoch if that comes first.
    fn step(
        &mut self,
        lengths: &mut Lengths,
        keys: &Keys,
        text: Text<'_>,
        stretches: &mut Vec<Stretch>,
    ) {
        let end =
            (self.offset + 1).next_multiple_of(STEP).min(text.end()).min(self.policy.epoch.end);
        self.periods.advance(text, self.offset..end, stretches);
        self.long.extend(text.slice(self.offset..end), lengths, keys);
        self.offset = end;
        if end.is_multiple_of(STEP) {
            let stretch = self.periods.close_step(text, end);
            let recent = text.part(end.saturating_sub(HISTORY as u64)..end);
            self.long.steer(lengths, keys, &self.policy, &self.periods, recent, stretch);
            if self.long.is_awake() {
                self.policy.hurry(end);
            }
        }
    }

    #[cfg(test)]
    pub fn long(&self) -> &LongRange {
        &self.long
    }

    pub fn write(&self, out: &mut Writer) {
        out.number(self.offset);
        out.bytes(&self.history);
        self.periods.write(out);
        self.policy.write(out);
        self.long.write(out);
    }

    pub fn read(input: &mut Reader<'_>, lengths: &Lengths) -> Result<Self, Error> {
        let offset = input.number()?;
        let history = input.bytes()?.to_vec();
        ensure(
            history.len() as u64 == offset.min(HISTORY as u64),
            "its history has the wrong size",
        )?;
        Ok(Self {
            offset,
            history,
            periods: PeriodTracker::read(input, offset)?,
            policy: Policy::read(input, offset, lengths)?,
            long: LongRange::read(input, offset, lengths)?,
        })
    }
}
