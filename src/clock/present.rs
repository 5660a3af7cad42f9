//! The present on the steady scale, and where live lines fall before or after it.
//!
//! The present advances with the machine's uptime, plus a *lead* that grows when stamps run ahead
//! of it. Lines that arrive together form a *batch*. A batch whose stamps cover more time than its
//! arrival took is a *dump*, as from a writer that buffers.
//!
//! A dump's lines are placed in the silence before it, unless a tick has already moved the time
//! past that. Then they run ahead of the present, which catches up during the next silence. So a
//! writer that buffers does not add to the lead with each dump.

use super::time::{HOUR, MINUTE, Micros, Now, SECOND, bounded};

/// Stamps may be cut to whole seconds, and take a moment to reach us.
const JITTER: Micros = 2 * SECOND;
/// A pause this long ends a batch, and a batch that is not catching up ends at this age.
const BATCH: Micros = SECOND;
/// A batch is a dump if its stamps cover this much more time than its arrival.
const DUMP: Micros = 5 * SECOND;
/// The longest that a writer is taken to hold lines back.
const LONGEST_DELAY: Micros = 30 * MINUTE;
/// A writer that has not dumped for this long no longer buffers.
const BUFFERING_ENDS: Micros = HOUR;

#[derive(Clone)]
pub struct Present {
    /// The present, less the uptime.
    offset: Micros,
    /// When the stream was last read.
    read_at: Now,
    batch: Batch,
    /// How far lines may run ahead of the present without moving it.
    delay: Micros,
    /// The uptime at the latest dump.
    dumped_at: Micros,
}

#[derive(Clone, Default)]
struct Batch {
    /// As an uptime.
    began: Micros,
    /// The pause before it.
    silence: Micros,
    /// No line of it can have been written before this steady time.
    earliest: Micros,
    /// The time that its stamps cover, once it has one.
    covered: Option<Micros>,
    is_dump: bool,
    /// How far its latest stamp was placed before the present.
    behind: Micros,
}

impl Present {
    /// A present whose steady time is `steady` at `now`.
    pub fn new(steady: Micros, now: Now) -> Self {
        let batch = Batch { began: now.uptime, earliest: steady, ..Batch::default() };
        Self { offset: steady - now.uptime, read_at: now, batch, delay: 0, dumped_at: now.uptime }
    }

    pub fn at(&self, now: Now) -> Micros {
        bounded(self.offset + now.uptime)
    }

    /// Whether the system's clock has been set since the last read.
    pub fn was_set(&self, now: Now) -> bool {
        let (then, system) = (self.read_at, now.system - self.read_at.system);
        (system - (now.uptime - then.uptime)).abs() > JITTER
    }

    /// Takes note of a read, before its lines are placed.
    pub fn note_read(&mut self, steady: Micros, now: Now) {
        let silence = now.uptime - self.read_at.uptime;
        let is_catching_up = self.batch.is_dump && steady < self.at(now) - JITTER;
        if silence > BATCH || (now.uptime - self.batch.began > BATCH && !is_catching_up) {
            let silence = silence.min(LONGEST_DELAY);
            let earliest = self.at(now) - silence;
            self.batch = Batch { began: now.uptime, silence, earliest, ..Batch::default() };
        }
        if now.uptime - self.dumped_at > BUFFERING_ENDS {
            self.delay = 0;
        }
        self.read_at = now;
    }

    /// The steady time of a line that has no new stamp.
    pub fn place_unstamped(&self, steady: Micros, now: Now) -> Micros {
        steady.max(self.at(now) - self.batch.behind)
    }

    /// The steady time of a live line. Its stamp is `interval` after the one before, and by itself
    /// would put it at `wanted`. Also returns whether later stamps should count from this line.
    pub fn place(
        &mut self,
        steady: Micros,
        wanted: Micros,
        interval: Micros,
        now: Now,
    ) -> (Micros, bool) {
        let (present, batch) = (self.at(now), &mut self.batch);
        let covered = batch.covered.map_or(0, |covered| bounded(covered + interval));
        batch.covered = Some(covered);
        batch.is_dump = covered - (now.uptime - batch.began) > DUMP;
        if batch.is_dump {
            self.dumped_at = now.uptime;
        }
        let is_late = wanted < steady.max(batch.earliest) - JITTER;
        let placed = match (is_late, batch.is_dump) {
            (false, _) => steady.max(wanted),
            (true, false) => steady.max(present),
            (true, true) => {
                self.delay = self.delay.max(batch.silence);
                steady.max(present) + interval
            }
        };
        batch.behind = (present - placed).max(0);
        // A single late line is jitter, unless no writer would hold it back for that long.
        let is_new_start = is_late && (batch.is_dump || wanted < present - LONGEST_DELAY);
        self.keep_up(placed, now);
        (bounded(placed), is_new_start)
    }

    /// Adds to the lead, if lines have run ahead to `steady`.
    pub fn keep_up(&mut self, steady: Micros, now: Now) {
        self.offset = self.offset.max(bounded(steady) - self.delay - now.uptime);
    }
}
