//! Recognises stretches that repeat with a short period, at `memcmp` speed.

use std::ops::Range;

use super::Error;
use super::census::Census;
use super::text::{STEP, Text};
use super::wire::{Reader, Writer, ensure};

/// So many bytes must recur before their distance is tried as a period.
const NEEDLE: usize = 512;
/// Ordinary text is searched for a period in one step out of this many.
const SEARCH_EVERY: u64 = 8;
/// A step belongs to a stretch when it ends in this many repeated bytes.
const MIN_RUN: u64 = STEP / 2;

/// Offsets at which every byte equals the one a period earlier.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Stretch {
    pub range: Range<u64>,
    pub period: u64,
}

#[derive(Clone, Debug, Default)]
pub(super) struct PeriodTracker {
    /// The period being followed, or 0.
    period: u64,
    /// How many of the latest bytes repeat with it.
    run: u64,
    /// The stretch that the last full step ended in.
    settled: Option<Stretch>,
    /// These two cover full steps only.
    aperiodic: u64,
    stretches: u64,
}

impl PeriodTracker {
    /// Follows the period through `new`, which lies within one step, and notes stretches in `found`.
    pub fn advance(&mut self, text: Text<'_>, new: Range<u64>, found: &mut Vec<Stretch>) {
        if self.period == 0 {
            return;
        }
        let now = text.slice(new.clone());
        let before = text.slice(new.start - self.period..new.end - self.period);
        let matched = common_prefix(now, before);
        self.run += matched;
        self.note(new.start + matched, found);
        if matched < now.len() as u64 {
            self.run = common_suffix(now, before);
            self.note(new.end, found);
        }
    }

    fn note(&self, end: u64, found: &mut Vec<Stretch>) {
        let stretch = Stretch { range: end - self.run..end, period: self.period };
        match found.last_mut() {
            Some(last) if last.range.start == stretch.range.start => *last = stretch,
            _ if self.run >= MIN_RUN / 2 => found.push(stretch),
            _ => {}
        }
    }

    /// Ends the step at `offset`, and returns the stretch that the step before it ended in.
    pub fn close_step(&mut self, text: Text<'_>, offset: u64) -> Option<Stretch> {
        let continues = self.settled.is_some() && self.run > STEP;
        let search_due = self.period != 0 || (offset / STEP) % SEARCH_EVERY == 1;
        if self.run < MIN_RUN && search_due {
            self.search(text, offset);
        }
        let repeated = if self.run >= MIN_RUN { self.run.min(STEP) } else { 0 };
        self.aperiodic += STEP - repeated;
        self.stretches += u64::from(repeated > 0 && !continues);
        let stretch = Stretch { range: offset - self.run..offset, period: self.period };
        std::mem::replace(&mut self.settled, (repeated > 0).then_some(stretch))
    }

    fn search(&mut self, text: Text<'_>, offset: u64) {
        let step = text.slice(offset - STEP..offset);
        if let Some(found) = memchr::memmem::find(&step[1..], &step[..NEEDLE]) {
            let period = found as u64 + 1;
            let earlier = text.slice((offset - period).saturating_sub(STEP)..offset - period);
            let run = common_suffix(step, earlier);
            if run >= MIN_RUN {
                (self.period, self.run) = (period, run);
                return;
            }
        }
        // A period outlives one bad step, because a clock that ticks in a flood does not change it.
        if self.settled.is_none() {
            (self.period, self.run) = (0, 0);
        }
    }

    /// The census of a stream of `bytes`, with its unfinished step taken as aperiodic.
    pub fn census(&self, bytes: u64) -> Census {
        let aperiodic = self.aperiodic + bytes % STEP;
        Census { bytes, parts: bytes.min(1), aperiodic, stretches: self.stretches }
    }

    /// Whether the last full step ended in a stretch.
    pub fn is_in_stretch(&self) -> bool {
        self.settled.is_some()
    }

    pub fn write(&self, out: &mut Writer) {
        let settled_run = self.settled.as_ref().map_or(0, |s| s.range.end - s.range.start);
        for value in [self.period, self.run, settled_run, self.aperiodic, self.stretches] {
            out.number(value);
        }
    }

    pub fn read(input: &mut Reader<'_>, bytes: u64) -> Result<Self, Error> {
        let step_end = bytes - bytes % STEP;
        let period = input.at_most(STEP.min(step_end))?;
        let run = input.at_most(bytes - period)?;
        let settled_run = input.at_most(step_end - period)?;
        ensure(period > 0 || run + settled_run == 0, "a stretch has no period")?;
        let settled =
            (settled_run > 0).then(|| Stretch { range: step_end - settled_run..step_end, period });
        Ok(Self {
            period,
            run,
            settled,
            aperiodic: input.at_most(step_end)?,
            stretches: input.at_most(bytes)?,
        })
    }
}

/// Slices this long are compared by `memcmp`; only the one that differs is read by the byte.
const BLOCK: usize = 256;

fn common_prefix(a: &[u8], b: &[u8]) -> u64 {
    let blocks = a.chunks_exact(BLOCK).zip(b.chunks_exact(BLOCK));
    let whole = blocks.take_while(|(a, b)| a == b).count() * BLOCK;
    let rest = a[whole..].iter().zip(&b[whole..]);
    (whole + rest.take_while(|(a, b)| a == b).count()) as u64
}

fn common_suffix(a: &[u8], b: &[u8]) -> u64 {
    let blocks = a.rchunks_exact(BLOCK).zip(b.rchunks_exact(BLOCK));
    let whole = blocks.take_while(|(a, b)| a == b).count() * BLOCK;
    let rest = a.iter().rev().skip(whole).zip(b.iter().rev().skip(whole));
    (whole + rest.take_while(|(a, b)| a == b).count()) as u64
}
