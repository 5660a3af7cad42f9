//! Notices when a loop that people have long known of turns into a storm.

use super::Loops;
use super::run::{Mark, Run};
use super::table::Message;
use crate::detect::shift::Precedent;
use crate::detect::time::{HOUR, MINUTE, Seconds};

/// Until a loop is this old, whoever was told of it is still looking.
const KNOWN_AFTER: Seconds = 6.0 * HOUR;
/// An outburst is this many times as fast as its loop has been, for this long and these lines.
const FACTOR: f64 = 30.0;
const LASTING: (Seconds, u64) = (2.0 * MINUTE, 200);

impl Message {
    /// Takes the latest line into account, and returns whether an outburst has lasted.
    pub(super) fn watch_for_outburst(&mut self, mark: &dyn Fn() -> Mark) -> bool {
        let Some(run) = self.run.as_mut().filter(|run| run.shift.is_some()) else { return false };
        let is_fast = self.tracker.rates[0] > FACTOR * run.lines_per_minute().max(1.0);
        if !is_fast || run.span() < KNOWN_AFTER {
            run.outburst = None;
            return false;
        }
        let (start, lines_before) = *run.outburst.get_or_insert_with(|| (mark(), run.lines - 1));
        run.last - start.time >= LASTING.0 && run.lines.saturating_sub(lines_before) >= LASTING.1
    }
}

impl Loops {
    /// Makes a message's outburst a run of its own, which is part of no shift.
    pub fn split_off_outburst(&mut self, index: usize) {
        let Some(run) = self.table.messages[index].run.as_deref_mut() else { return };
        let Some((start, lines_before)) = run.outburst.take() else { return };
        let per_hour = lines_before as f64 * HOUR / (start.time - run.start.time).max(MINUTE);
        run.before.precedent = Precedent::Usually { per_hour };
        *run = Run {
            start,
            lines: run.lines.saturating_sub(lines_before),
            shift: None,
            ..run.clone()
        };
    }
}
