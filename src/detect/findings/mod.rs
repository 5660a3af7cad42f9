//! Turns what `loops` and `windows` find into the beginnings, courses and ends of shifts.

mod of_loops;
mod of_windows;

use super::detector::{Detector, Place};
use super::incidents::{Active, Gravity, Looping, add_examples};
use super::line::{Author, Words};
use super::loops::{Loop, Mark, Verdict};
use super::shift::{End, EndReason, Kind, Position, Precedent, Reading, Shift};
use super::time::elapsed;
use super::windows::WINDOW_BYTES;

impl Detector {
    fn blank_shift(&self, kind: Kind, start: Mark, present: Reading, name: Words) -> Active {
        let mut shift = Shift {
            id: 0,
            kind,
            start: start.position,
            score: 0.0,
            usual: self.windows.usual().unwrap_or(present),
            present,
            repetition: None,
            is_data: false,
            name,
            words: name,
            examples: Vec::new(),
            recurring: false,
            muted: false,
            severity: None,
            notified_line: None,
            end: None,
        };
        shift.muted = self.settings.mute.contains(&shift.fingerprint());
        Active {
            shift,
            incident: 0,
            start,
            author: Author::UNKNOWN,
            gravity: Gravity::Harmless,
            is_announced: false,
            has_windows: false,
            looping: None,
            end: None,
        }
    }

    fn attach(&mut self, found: &Loop, id: u64, last: Mark) {
        let Some(active) = self.incidents.get(id) else { return };
        let is_recurring = self.loops.attach(found, id);
        let shift = &mut active.shift;
        // Until it has notified, a shift is named after the gravest of its loops.
        let takes_lead = shift.severity.is_none()
            && !shift.muted
            && (active.looping.is_none() || gravity_of(found) > active.gravity);
        let earlier_examples =
            if takes_lead { std::mem::take(&mut shift.examples) } else { Vec::new() };
        let lines = found.examples.iter().map(Vec::as_slice);
        add_examples(shift, lines, self.settings.examples, self.settings.example_length);
        if shift.examples.is_empty() {
            shift.examples = earlier_examples;
        }
        let unproven = Looping {
            lead: found.lead,
            last,
            recent_pause: 0.0,
            longest_pause: 0.0,
            is_proven: false,
        };
        let looping = active.looping.get_or_insert(unproven);
        found.pauses.into_iter().for_each(|pause| looping.expect(pause));
        if takes_lead || shift.repetition.is_none() {
            (looping.lead, shift.repetition) = (found.lead, Some(found.repetition));
        }
        // A run knows its first line, unless it is a surge. A window only knows about where.
        let is_surge = matches!(found.repetition.precedent, Precedent::Usually { .. });
        let is_near = found.start.byte.abs_diff(active.start.byte) < 2 * WINDOW_BYTES as u64;
        if takes_lead && !active.is_announced && !is_surge && is_near {
            (active.start, shift.start) = (found.start, found.start.position);
        }
        if takes_lead {
            (shift.name, shift.recurring) = (found.name, is_recurring);
            shift.muted = self.settings.mute.contains(&shift.fingerprint());
        }
        shift.words = shift.words.or(found.words);
        active.gravity = active.gravity.max(gravity_of(found));
        active.end = None;
    }

    /// Ends the shifts that have been silent for long enough.
    pub(super) fn end_what_has_stopped(&mut self, place: Place<'_>) {
        self.loop_score.take_if(|&mut (_, until)| until <= place.now);
        if let Some(due) = self.windows.quiet_at().filter(|&due| due <= place.moment.steady) {
            self.windows.close(EndReason::Quiet);
            let mut at = place.mark(self.bytes).position;
            at.time = at.time.checked_sub(elapsed(due, place.moment.steady)).unwrap_or(at.time);
            self.end_change(EndReason::Quiet, at, place);
        }
        while let Some((id, last)) = self.incidents.take_due(place.now) {
            let has_gone_on = self.loops.latest_line() > last.time + 1.0;
            let reason = if has_gone_on { EndReason::Recovered } else { EndReason::Quiet };
            self.end(id, reason, last.position, place);
        }
        self.incidents.close_finished();
    }

    /// Ends all that is still going on of a shift.
    pub(super) fn end(&mut self, id: u64, reason: EndReason, at: Position, place: Place<'_>) {
        let Some(active) = self.incidents.get(id) else { return };
        (active.looping, active.end) = (None, Some(End { at, reason }));
        if std::mem::take(&mut active.has_windows) {
            self.windows.close(reason);
        }
        let verdict = if reason == EndReason::Settled { Verdict::Usual } else { Verdict::Unusual };
        self.loops.release(id, verdict, place.now);
    }
}

fn gravity_of(found: &Loop) -> Gravity {
    if found.repetition.topic.is_fault() { Gravity::Fault } else { Gravity::Harmless }
}
