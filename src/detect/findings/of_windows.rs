//! Makes shifts of the changes that windows show, or adds those to the loops that caused them.

use crate::detect::detector::{Detector, Place};
use crate::detect::incidents::{Gravity, Looping, add_examples};
use crate::detect::loops::InRun;
use crate::detect::shift::{EndReason, Kind, Position, Reading};
use crate::detect::time::{DAY, MINUTE, Seconds};
use crate::detect::windows::{Beginning, Conditions, Finding, WINDOW_BYTES};

/// A run of fewer lines cannot be what changed a window.
const FLOOD_LINES: u64 = 20;
/// A fault that has lasted this long no longer keeps windows from being learnt.
const CHRONIC: Seconds = 3.0 * DAY;

impl Detector {
    /// Judges the window that has just filled.
    pub(in crate::detect) fn judge_window(&mut self, place: Place<'_>) -> Option<Reading> {
        let owner = self.window_owner.take();
        let owner_of = |part: u64| owner.filter(|&(_, bytes)| part * bytes >= WINDOW_BYTES as u64);
        let settle = self.settings.settle;
        let conditions = Conditions {
            sensitivity: self.settings.sensitivity,
            settle: self.incidents.of_windows().map_or(Some(settle), |active| {
                match active.looping {
                    None => active.settles_after(settle),
                    // The loop is followed by its own lines, and windows are free to see what else comes.
                    Some(looping) => (looping.is_proven && place.now - active.start.time > CHRONIC)
                        .then_some(settle),
                }
            }),
            is_faulty: owner_of(4).and_then(|(id, _)| self.incidents.get(id)).is_some_and(
                |owner| owner.gravity == Gravity::Fault && place.now - owner.start.time < CHRONIC,
            ),
            is_past: self.in_past,
        };
        let (findings, reading) = self.windows.judge(self.bytes, place.moment, conditions);
        let mut is_excused = false;
        for finding in findings {
            match finding {
                Finding::Began(beginning) => {
                    is_excused = self.is_old_news(&beginning);
                    if is_excused {
                        self.windows.excuse();
                    }
                    self.begin_change(beginning, owner_of(2).map(|(shift, _)| shift), place);
                }
                Finding::Continued { score, present, is_notable, is_flood } => {
                    self.continue_change(
                        score,
                        present,
                        is_notable && !is_excused,
                        is_flood,
                        place,
                    );
                }
                Finding::Ended { reason, byte, time } => {
                    self.end_change(reason, place.mark_at(byte, time).position, place);
                }
            }
        }
        self.incidents.close_finished();
        reading
    }

    /// Whether it shows a usual message at its usual rate, which has been told of and has settled,
    /// or only has a word changed, such as the month.
    fn is_old_news(&self, Beginning { examples, present, is_data, .. }: &Beginning) -> bool {
        let first = examples.first().and_then(|line| self.loops.look_up(line, &self.settings.mute));
        let has_fallen = self.windows.band().is_some_and(|band| present.delta_ratio < band.low);
        let Some((shape, None)) = first else { return false };
        self.loops.has_settled(shape, &self.settings.mute)
            || !is_data && !has_fallen && present.novelty > 0.1
    }

    /// `owner` is the shift whose lines fill most of the window, if one does.
    fn begin_change(&mut self, beginning: Beginning, owner: Option<u64>, place: Place<'_>) {
        let Beginning { kind, is_data, examples, byte, time, score, present, is_recurring } =
            beginning;
        let first = examples.iter().find_map(|line| self.loops.look_up(line, &self.settings.mute));
        let in_run = first.and_then(|(_, in_run)| in_run);
        let name = first.map(|(shape, _)| shape.words).unwrap_or_default();
        let mut new = self.blank_shift(kind, place.mark_at(byte, time), present, name);
        (new.shift.score, new.shift.is_data, new.shift.recurring) = (score, is_data, is_recurring);
        let complains = first.is_some_and(|(shape, _)| shape.topic.is_fault());
        if is_data || kind == Kind::MoreRepetitive && complains {
            new.gravity = Gravity::Fault;
        }
        let lines = examples.iter().map(Vec::as_slice);
        add_examples(&mut new.shift, lines, self.settings.examples, self.settings.example_length);

        // Data among a loop's lines is news, and so is a flood of its harmless lines long after it began.
        let is_stuck = !complains && present.delta_ratio < new.shift.usual.delta_ratio / 4.0;
        let owner = owner.filter(|_| kind != Kind::NewContent || in_run.is_none());
        let known = in_run.and_then(|run| run.shift).or(owner).filter(|&id| {
            self.incidents.get(id).is_some_and(|old| {
                let has_grown = (old.gravity == Gravity::Harmless || is_stuck)
                    && kind == Kind::MoreRepetitive
                    && byte > old.start.byte.saturating_add(8 * WINDOW_BYTES as u64);
                !has_grown && (old.shift.is_data || !is_data)
                    || old.shift.muted && old.shift.name == name
            })
        });
        let host = known.or_else(|| self.incidents.host_for(&new, place.now));
        let id = host.unwrap_or_else(|| self.incidents.open(new, place.now));
        if let Some(active) = self.incidents.get(id) {
            (active.has_windows, active.end) = (true, None);
        }
        // The run behind a flood can say how often it repeats, and whether it has only paused.
        if let Some(InRun { message, lines: FLOOD_LINES.., shift: None }) = in_run
            && (kind == Kind::MoreRepetitive || is_data)
            && let Some(found) = self.loops.describe(message, &self.settings.mute)
        {
            self.attach(&found, id, place.mark(self.line_start));
        }
        if !self.in_past {
            self.incidents.announce(id, false, || None);
        }
    }

    fn continue_change(
        &mut self,
        score: f64,
        present: Reading,
        is_notable: bool,
        is_flood: bool,
        place: Place<'_>,
    ) {
        let Some(active) = self.incidents.of_windows() else { return };
        if score > active.shift.score {
            (active.shift.score, active.shift.present) = (score, present);
        }
        if is_flood {
            active.gravity = active.gravity.max(Gravity::Flood);
            // Its message may have stopped being unusually frequent, and still be all that there is.
            let is_silent = |looping: &&mut Looping| place.now - looping.last.time > 5.0 * MINUTE;
            if let Some(looping) = active.looping.as_mut().filter(is_silent) {
                looping.extend(place.mark(self.line_start));
            }
        }
        let id = active.shift.id;
        if !self.in_past {
            self.incidents.announce(id, is_notable, || (place.locate)(self.bytes).line);
        }
    }

    pub(super) fn end_change(&mut self, reason: EndReason, at: Position, place: Place<'_>) {
        let Some(active) = self.incidents.of_windows() else { return };
        active.has_windows = false;
        let id = active.shift.id;
        match active.looping {
            None => self.end(id, reason, at, place),
            Some(Looping { last, .. })
                if reason == EndReason::Recovered
                    && active.is_brief()
                    && last.byte.saturating_add(2 * WINDOW_BYTES as u64) < self.bytes =>
            {
                self.end(id, reason, last.position, place);
            }
            Some(_) => {}
        }
    }
}
