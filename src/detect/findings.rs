//! Turns what `loops` and `windows` find into the beginnings, courses and ends of shifts.

use super::detector::{Context, Detector};
use super::incidents::{Active, Gravity, Looping, add_examples};
use super::line::{Author, Topic, Words};
use super::loops::{InRun, Loop, Mark, RunLine, Verdict};
use super::shift::{End, EndReason, Kind, Precedent, Reading, Shift, TimedPosition};
use super::time::{DAY, MINUTE, Seconds, elapsed};
use super::windows::{Beginning, Conditions, Finding, WINDOW_BYTES};

/// A run of fewer lines cannot be what changed a window.
const FLOOD_LINES: u64 = 20;
/// A fault that has lasted this long no longer keeps windows from being learnt.
const CHRONIC: Seconds = 3.0 * DAY;

// Loops: a run that turns out to be a loop becomes a shift, or joins one.
impl Detector {
    /// Takes a line of a run. It began at byte `start`.
    pub(super) fn follow_loop(&mut self, run_line: RunLine, start: u64, context: Context<'_>) {
        let id = match run_line.shift {
            None if run_line.score >= 1.0 => self.begin_loop(run_line.message, start, context),
            Some(id) if run_line.has_escalated => {
                self.escalate(id, run_line.message, start, context)
            }
            shift => shift,
        };
        let Some((active, (message, repetition))) =
            id.and_then(|id| self.incidents.get(id)).zip(self.loops.repetition(run_line.message))
        else {
            return;
        };
        let Some(looping) = &mut active.looping else { return };
        if message == looping.lead {
            active.shift.count_repeats(repetition, context.moment.wall);
            looping.recent_pause = looping.recent_pause.max(run_line.period);
        }
        // A fault ends when its errors stop, so harmless lines do not extend it.
        if active.gravity == Gravity::Fault && !repetition.topic.is_fault() {
            return;
        }
        looping.extend(context.mark(start));
        looping.is_proven |= run_line.score >= 1.0;
        active.shift.score = active.shift.score.max(run_line.score);

        let (id, is_notable, last) = (active.shift.id, looping.is_proven, looping.last);
        let settles_after = active.settles_after(self.settings.settle);
        if settles_after.is_some_and(|time| context.now - active.start.time >= time.as_secs_f64()) {
            self.end(id, EndReason::Settled, last.position, context);
            self.incidents.close_finished();
        } else if !self.in_past {
            self.incidents.announce(id, is_notable, || last.position.line);
        }
    }

    /// Lets a new shift take over from one whose loop has turned into a storm, and returns that.
    fn escalate(
        &mut self,
        id: u64,
        message: usize,
        start: u64,
        context: Context<'_>,
    ) -> Option<u64> {
        if self.incidents.get(id)?.shift.muted {
            return Some(id);
        }
        self.loops.split_off_escalation(message);
        self.end(id, EndReason::Superseded, context.mark(start).position, context);
        self.incidents.close_finished();
        self.begin_loop(message, start, context)
    }

    /// Makes the run of a message part of a shift, new or not, and returns that.
    fn begin_loop(&mut self, message: usize, start: u64, context: Context<'_>) -> Option<u64> {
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
        let existing = of_windows
            .map(|old| old.shift.id)
            .or(found.in_step_with)
            .or_else(|| self.incidents.shift_to_join(&new, context.now));
        let id = existing.unwrap_or_else(|| self.incidents.open(new, context.now));
        self.attach(&found, id, context.mark(start));
        Some(id)
    }
}

// Windows: a change becomes a shift, or joins the loop that caused it.
impl Detector {
    /// Judges the window that has just filled.
    pub(super) fn judge_window(&mut self, context: Context<'_>) -> Option<Reading> {
        let owner = self.window_owner.take();
        let owner_of = |part: u64| owner.filter(|&(_, bytes)| part * bytes >= WINDOW_BYTES as u64);
        let settle = self.settings.settle;
        let conditions = Conditions {
            sensitivity: self.settings.sensitivity,
            settle: self.incidents.of_windows().map_or(Some(settle), |active| {
                match active.looping {
                    None => active.settles_after(settle),
                    // The loop is tracked by its own lines, so after a time the windows may accept
                    // it as usual and look for other changes.
                    Some(looping) => (looping.is_proven
                        && context.now - active.start.time > CHRONIC)
                        .then_some(settle),
                }
            }),
            is_faulty: owner_of(4).and_then(|(id, _)| self.incidents.get(id)).is_some_and(
                |owner| owner.gravity == Gravity::Fault && context.now - owner.start.time < CHRONIC,
            ),
            is_past: self.in_past,
        };
        let (findings, reading) = self.windows.judge(self.bytes, context.moment, conditions);
        let mut is_suppressed = false;
        for finding in findings {
            match finding {
                Finding::Began(beginning) => {
                    is_suppressed = self.is_known_message(&beginning);
                    if is_suppressed {
                        self.windows.suppress_notification();
                    }
                    self.begin_change(beginning, owner_of(2).map(|(shift, _)| shift), context);
                }
                Finding::Continued { score, present, is_notable, is_flood } => {
                    self.continue_change(
                        score,
                        present,
                        is_notable && !is_suppressed,
                        is_flood,
                        context,
                    );
                }
                Finding::Ended { reason, byte, time } => {
                    self.end_change(reason, context.mark_at(byte, time).position, context);
                }
            }
        }
        self.incidents.close_finished();
        reading
    }

    /// Whether the change shows a known message at its usual rate: one that was reported before and
    /// has settled, or in which only a word has changed, such as the month.
    fn is_known_message(&self, Beginning { examples, present, is_data, .. }: &Beginning) -> bool {
        let first = examples.first().and_then(|line| self.loops.look_up(line, &self.settings.mute));
        let has_fallen = self.windows.band().is_some_and(|band| present.delta_ratio < band.low);
        let Some((shape, None)) = first else { return false };
        self.loops.has_settled(shape, &self.settings.mute)
            || !is_data && !has_fallen && present.novelty > 0.1
    }

    /// `owner` is the shift whose lines fill most of the window, if one does.
    fn begin_change(&mut self, beginning: Beginning, owner: Option<u64>, context: Context<'_>) {
        let Beginning { kind, is_data, examples, byte, time, score, present, is_recurring } =
            beginning;
        let first = examples.iter().find_map(|line| self.loops.look_up(line, &self.settings.mute));
        let in_run = first.and_then(|(_, in_run)| in_run);
        let name = first.map(|(shape, _)| shape.words).unwrap_or_default();
        let mut new = self.blank_shift(kind, context.mark_at(byte, time), present, name);
        (new.shift.score, new.shift.is_data, new.shift.recurring) = (score, is_data, is_recurring);
        let complains = first.is_some_and(|(shape, _)| shape.topic.is_fault());
        if is_data || kind == Kind::MoreRepetitive && complains {
            new.gravity = Gravity::Fault;
        }
        let lines = examples.iter().map(Vec::as_slice);
        add_examples(&mut new.shift, lines, self.settings.examples, self.settings.example_length);

        // The change joins the loop that its lines belong to, with two exceptions: encoded data in
        // a loop that had none, and a flood long after a loop began.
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
        let existing = known.or_else(|| self.incidents.shift_to_join(&new, context.now));
        let id = existing.unwrap_or_else(|| self.incidents.open(new, context.now));
        if let Some(active) = self.incidents.get(id) {
            (active.has_windows, active.end) = (true, None);
        }
        // Attach the run of the flooding message, which tells how often it repeats and whether it
        // has only paused.
        if let Some(InRun { message, lines: FLOOD_LINES.., shift: None }) = in_run
            && (kind == Kind::MoreRepetitive || is_data)
            && let Some(found) = self.loops.describe(message, &self.settings.mute)
        {
            self.attach(&found, id, context.mark(self.line_start));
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
        context: Context<'_>,
    ) {
        let Some(active) = self.incidents.of_windows() else { return };
        if score > active.shift.score {
            (active.shift.score, active.shift.present) = (score, present);
        }
        if is_flood {
            active.gravity = active.gravity.max(Gravity::Flood);
            // A message that still floods the windows keeps its loop going, even if its run has
            // gone quiet.
            let is_silent = |looping: &&mut Looping| context.now - looping.last.time > 5.0 * MINUTE;
            if let Some(looping) = active.looping.as_mut().filter(is_silent) {
                looping.extend(context.mark(self.line_start));
            }
        }
        let id = active.shift.id;
        if !self.in_past {
            self.incidents.announce(id, is_notable, || (context.locate)(self.bytes).line);
        }
    }

    fn end_change(&mut self, reason: EndReason, at: TimedPosition, context: Context<'_>) {
        let Some(active) = self.incidents.of_windows() else { return };
        active.has_windows = false;
        let id = active.shift.id;
        match active.looping {
            None => self.end(id, reason, at, context),
            Some(Looping { last, .. })
                if reason == EndReason::Recovered
                    && active.is_brief()
                    && last.byte.saturating_add(2 * WINDOW_BYTES as u64) < self.bytes =>
            {
                self.end(id, reason, last.position, context);
            }
            Some(_) => {}
        }
    }
}

// What both have in common.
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
            tally: None,
            is_data: false,
            name,
            words: name,
            examples: Vec::new(),
            recurring: false,
            muted: false,
            severity: None,
            notified_line: None,
            end: None,
            pod: None,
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
        // Until it has notified, a shift is named after the most serious of its loops.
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
            (looping.lead, shift.tally) = (found.lead, None);
            shift.count_repeats(found.repetition, last.position.time);
        }
        // A window gives only a rough start. A run's first line is exact, unless the run is a surge
        // of a usual message.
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
    pub(super) fn end_what_has_stopped(&mut self, context: Context<'_>) {
        self.loop_score.take_if(|&mut (_, until)| until <= context.now);
        if let Some(due) = self.windows.quiet_at().filter(|&due| due <= context.moment.steady) {
            self.windows.close(EndReason::Quiet);
            let mut at = context.mark(self.bytes).position;
            at.time = at.time.checked_sub(elapsed(due, context.moment.steady)).unwrap_or(at.time);
            self.end_change(EndReason::Quiet, at, context);
        }
        while let Some((id, last)) = self.incidents.take_due(context.now) {
            let has_gone_on = self.loops.latest_line() > last.time + 1.0;
            let reason = if has_gone_on { EndReason::Recovered } else { EndReason::Quiet };
            self.end(id, reason, last.position, context);
        }
        self.incidents.close_finished();
    }

    /// Ends all that is still going on of a shift.
    pub(super) fn end(
        &mut self,
        id: u64,
        reason: EndReason,
        at: TimedPosition,
        context: Context<'_>,
    ) {
        let Some(active) = self.incidents.get(id) else { return };
        (active.looping, active.end) = (None, Some(End { at, reason }));
        if std::mem::take(&mut active.has_windows) {
            self.windows.close(reason);
        }
        let verdict = if reason == EndReason::Settled { Verdict::Usual } else { Verdict::Unusual };
        self.loops.release(id, verdict, context.now);
    }
}

fn gravity_of(found: &Loop) -> Gravity {
    if found.repetition.topic.is_fault() { Gravity::Fault } else { Gravity::Harmless }
}
