//! Whether a message is usual, whether it surges, and what was known of it when its run began.

use super::Loops;
use super::rules::{self, LONGEST_PAUSE};
use super::run::Before;
use super::table::Message;
use super::tracker::{Rates, SCALES};
use crate::detect::line::Topic;
use crate::detect::shift::Precedent;
use crate::detect::time::{HOUR, MINUTE, Seconds};

/// A message is usual if it is present in more than this share of the stream's time...
const USUAL_FAULT_SHARE: f64 = 0.1;
/// ...or, if it says nothing of trouble, of the time in which the stream wrote anything.
const USUAL_PLAIN_SHARE: f64 = 0.05;
/// A usual message surges at this many times its usual peak.
const SURGE: f64 = 4.0;
/// Fewer lines than this in about 20 minutes are no flood.
const FLOOD_LINES: f64 = 1000.0;

impl Loops {
    /// As [`Self::usual_time`], for whatever says nothing of trouble.
    pub(super) fn usual_plain_time(&self) -> Seconds {
        USUAL_PLAIN_SHARE * self.traffic.time_present()
    }

    /// How long a message must have been present to be usual.
    pub(super) fn usual_time(&self, Message { shape, tracker, .. }: &Message) -> Seconds {
        let active = self.traffic.time_present();
        match shape.topic.is_fault() {
            false => self.usual_plain_time(),
            // A complaint that is a small part of ordinary work is as usual after a weekend off.
            true if 3.0 * tracker.lines < self.traffic.lines => {
                (USUAL_FAULT_SHARE * self.known).min(active / 2.0)
            }
            true => USUAL_FAULT_SHARE * self.known,
        }
    }

    /// Whether a usual message has come far more often than it does, and not with all the others.
    pub(super) fn surges(
        &self,
        index: usize,
        usual: Rates,
        gap: Seconds,
        sensitivity: f64,
    ) -> bool {
        let Message { shape, tracker, run, .. } = &self.table.messages[index];
        // Half as much keeps a run going, so that one near the limit is not cut into pieces.
        let factor = (SURGE / sensitivity).max(2.0) / if run.is_some() { 2.0 } else { 1.0 };
        // A rate stays high for a while after a burst, but the gaps do not stay short. One short gap
        // may begin a run, but a shift is not kept going by chance.
        let is_in_shift = run.as_ref().is_some_and(|run| run.shift.is_some());
        let gap = if is_in_shift { tracker.gap } else { gap / 2.0 };
        let is_over = |factor: f64| {
            (0..SCALES.len()).find(|&scale| {
                let limit = factor * usual[scale];
                let at_present_pace = tracker.rates[0] * SCALES[scale] / SCALES[0];
                tracker.rates[scale].min(at_present_pace) > limit && gap * limit < SCALES[scale]
            })
        };
        let share = tracker.rates[0] / self.traffic.rates[0];
        let usual_share = f64::from(tracker.lines / self.traffic.lines.max(1.0));
        // What matters of 5xx is how many of the requests get them.
        let has_turned = shape.topic == Topic::ServerError && share > (20.0 * usual_share).max(0.1);
        let Some(scale) = is_over(if has_turned { factor / 2.0 } else { factor }) else {
            return false;
        };
        let odds = |part: f64, all: f64| part / ((all - part).max(0.0) + 1.0);
        let usual_odds = odds(tracker.lines.into(), self.traffic.lines.into());
        let has_gained_share =
            odds(tracker.rates[scale], self.traffic.rates[scale]) > 4.0 * usual_odds;
        // A message that is mostly absent is not part of any traffic that could have grown.
        let present = tracker.time_present();
        let is_occasional =
            present < self.known / 3.0 && f64::from(tracker.lines) < present / (5.0 * MINUTE);
        has_gained_share
            || is_occasional
            || shape.topic.is_fault() && is_over(4.0 * factor).is_some()
    }

    pub(super) fn before(
        &self,
        index: usize,
        is_new: bool,
        is_usual: bool,
        gap: Seconds,
    ) -> Before {
        let Message { shape, tracker, loops, .. } = &self.table.messages[index];
        let precedent = match loops {
            _ if is_usual => {
                let per_hour = f64::from(tracker.lines) * HOUR / self.known.max(MINUTE);
                Precedent::Usually { per_hour }
            }
            Some(loops) if tracker.last - gap <= loops.ended + LONGEST_PAUSE => {
                Precedent::Looped { ago: gap }
            }
            _ if !is_new || self.table.may_have_dropped(shape.words) => Precedent::Seldom,
            _ if self.known < rules::SHORTEST_ABSENCE => Precedent::Unknown,
            _ => Precedent::Never,
        };
        let absence = if is_new || is_usual { self.known } else { gap.min(self.known) };
        // One that has been a loop before needs no past to be told from.
        let absence =
            if loops.is_some() && shape.topic.is_fault() { gap.max(HOUR) } else { absence };
        let [per_minute, recent] = self.traffic.rates;
        Before { precedent, absence, flood: if recent >= FLOOD_LINES { per_minute } else { 0.0 } }
    }
}
