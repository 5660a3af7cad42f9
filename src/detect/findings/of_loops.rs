//! Makes shifts of the runs that turn out to be loops.

use super::gravity_of;
use crate::detect::detector::{Detector, Place};
use crate::detect::incidents::Gravity;
use crate::detect::line::Topic;
use crate::detect::loops::Sighting;
use crate::detect::shift::{EndReason, Kind, Reading};

impl Detector {
    /// Takes a line of a run. It began at byte `start`.
    pub(in crate::detect) fn follow_loop(
        &mut self,
        sighting: Sighting,
        start: u64,
        place: Place<'_>,
    ) {
        let id = match sighting.shift {
            None if sighting.score >= 1.0 => self.begin_loop(sighting.message, start, place),
            Some(id) if sighting.has_outgrown => self.outgrow(id, sighting.message, start, place),
            shift => shift,
        };
        let Some((active, (message, repetition))) =
            id.and_then(|id| self.incidents.get(id)).zip(self.loops.repetition(sighting.message))
        else {
            return;
        };
        let Some(looping) = &mut active.looping else { return };
        if message == looping.lead {
            active.shift.repetition = Some(repetition);
            looping.recent_pause = looping.recent_pause.max(sighting.period);
        }
        // A fault is over when its complaints stop, whatever else came with them.
        if active.gravity == Gravity::Fault && !repetition.topic.is_fault() {
            return;
        }
        looping.extend(place.mark(start));
        looping.is_proven |= sighting.score >= 1.0;
        active.shift.score = active.shift.score.max(sighting.score);

        let (id, is_notable, last) = (active.shift.id, looping.is_proven, looping.last);
        let settles_after = active.settles_after(self.settings.settle);
        if settles_after.is_some_and(|time| place.now - active.start.time >= time.as_secs_f64()) {
            self.end(id, EndReason::Settled, last.position, place);
            self.incidents.close_finished();
        } else if !self.in_past {
            self.incidents.announce(id, is_notable, || last.position.line);
        }
    }

    /// Lets a new shift take over from one whose loop has turned into a storm, and returns that.
    fn outgrow(&mut self, id: u64, message: usize, start: u64, place: Place<'_>) -> Option<u64> {
        if self.incidents.get(id)?.shift.muted {
            return Some(id);
        }
        self.loops.split_off_outburst(message);
        self.end(id, EndReason::Superseded, place.mark(start).position, place);
        self.incidents.close_finished();
        self.begin_loop(message, start, place)
    }

    /// Makes the run of a message part of a shift, new or not, and returns that.
    fn begin_loop(&mut self, message: usize, start: u64, place: Place<'_>) -> Option<u64> {
        let found = self.loops.describe(message, &self.settings.mute)?;
        let is_data = found.repetition.topic == Topic::Encoded;
        let kind = if is_data { Kind::LessRepetitive } else { Kind::MoreRepetitive };
        let present = self.windows.refresh().unwrap_or(Reading { delta_ratio: 0.0, novelty: 1.0 });
        let mut new = self.blank_shift(kind, found.start, present, found.name);
        (new.shift.is_data, new.shift.repetition) = (is_data, Some(found.repetition));
        (new.gravity, new.author) = (gravity_of(&found), found.author);
        let of_windows = self.incidents.of_windows().filter(|old| {
            old.looping.is_none() && old.shift.kind == kind && old.shift.name.resembles(found.name)
        });
        let host = of_windows
            .map(|old| old.shift.id)
            .or(found.in_step_with)
            .or_else(|| self.incidents.host_for(&new, place.now));
        let id = host.unwrap_or_else(|| self.incidents.open(new, place.now));
        self.attach(&found, id, place.mark(start));
        Some(id)
    }
}
