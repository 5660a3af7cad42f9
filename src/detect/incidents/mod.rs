//! Decides which findings are one shift, which shifts notify, and when they are over.
//!
//! Shifts that follow closely on one another are one *incident*. Only the first of them to deserve
//! it notifies, and that one stays active until all are over.

mod active;
mod saved;

use std::collections::VecDeque;

pub use self::active::{Active, Gravity, Looping};
use super::line::Topic;
use super::loops::Mark;
use super::settings::{ExampleMode, Settings};
use super::shift::{Change, EXAMPLES, End, Event, Severity, Shift};
use super::status::Status;
use super::time::{HOUR, MINUTE, Seconds};
use super::{EndReason, mask};
use crate::sorting::Sort;
use crate::text;

const MAX_ACTIVE: usize = 24;
const MAX_ENDED: usize = 16;
/// An incident has no more active shifts than this. Further findings join its newest.
const SHIFTS_PER_INCIDENT: usize = 8;
/// What begins within this time and these bytes of a shift is part of it.
const TOGETHER: (Seconds, u64) = (2.0 * MINUTE, 64 << 10);
/// What begins this soon after a shift began or stopped is part of its incident.
const RELATED: Seconds = 15.0 * MINUTE;
/// Shifts that begin this soon after a fault are its symptoms, and do not notify again.
const SPREADING: Seconds = 2.0 * HOUR;

#[derive(Clone, Default)]
pub struct Incidents {
    /// Oldest first.
    active: Vec<Active>,
    /// In the order of their ends.
    ended: VecDeque<Shift>,
    last_id: u64,
    shifts_total: [u64; 3],
    notifications_total: [[u64; 2]; 3],
    /// Not yet handed out.
    events: Vec<Event>,
}

impl Incidents {
    pub fn take_events(&mut self) -> Vec<Event> {
        std::mem::take(&mut self.events)
    }

    pub fn has_events(&self) -> bool {
        !self.events.is_empty()
    }

    pub fn get(&mut self, id: u64) -> Option<&mut Active> {
        self.active.iter_mut().find(|active| active.shift.id == id)
    }

    /// The ids of the shifts that have not stopped.
    pub fn going_on(&self) -> Vec<u64> {
        self.active.iter().filter(|it| it.end.is_none()).map(|active| active.shift.id).collect()
    }

    pub fn is_looping(&self, id: u64) -> bool {
        self.active.iter().any(|active| active.shift.id == id && active.looping.is_some())
    }

    /// The shift that the windows' active change belongs to.
    pub fn of_windows(&mut self) -> Option<&mut Active> {
        self.active.iter_mut().find(|active| active.has_windows)
    }

    /// The active shift that `new` should join instead of being opened, if there is one.
    pub fn shift_to_join(&self, new: &Active, now: Seconds) -> Option<u64> {
        let began_together = |old: &&Active| {
            (old.start.time - new.start.time).abs() <= TOGETHER.0
                && old.start.byte.abs_diff(new.start.byte) <= TOGETHER.1
                && old.shift.kind == new.shift.kind
                && (old.gravity >= new.gravity || old.shift.severity.is_none())
        };
        let mut candidates = self.active.iter().filter(|old| old.shift.muted == new.shift.muted);
        let newest_of_full_incident = || {
            let incident = self.incident_for(new, now)?;
            let mut shifts = self.active.iter().filter(|old| old.incident == incident);
            let is_crowded = shifts.clone().count() >= SHIFTS_PER_INCIDENT;
            shifts.rfind(|old| is_crowded && old.gravity >= new.gravity && old.end.is_none())
        };
        let together = candidates.rfind(began_together).filter(|_| !new.shift.muted);
        let last_resort = self.active.last().filter(|_| self.active.len() >= MAX_ACTIVE);
        together.or_else(newest_of_full_incident).or(last_resort).map(|existing| existing.shift.id)
    }

    /// The incident that a new shift belongs to: that of a shift which says much the same, or began
    /// shortly before it, or has just stopped.
    fn incident_for(&self, new: &Active, now: Seconds) -> Option<u64> {
        let is_related = |old: &&Active| {
            let topics =
                [*old, new].map(|it| it.shift.repetition.map(|repetition| repetition.topic));
            let is_another_matter = old.author.differs_from(new.author)
                || topics == [Some(Topic::Warning), Some(Topic::Error)];
            let (after_stop, after_start) = match old.gravity {
                _ if is_another_matter => (TOGETHER.0, RELATED),
                Gravity::Fault => (RELATED, SPREADING),
                _ => (RELATED, RELATED),
            };
            let follows = match old.stopped_at(now).filter(|&it| it <= new.start.time + MINUTE) {
                Some(stopped) => new.start.time - stopped <= after_stop,
                None => (-RELATED / 3.0..=after_start).contains(&(new.start.time - old.start.time)),
            };
            let says_the_same = new.shift.name.resembles_any_of(old.shift.words);
            follows || says_the_same && !old.author.differs_from(new.author)
        };
        let mut candidates = self.active.iter().filter(|old| !old.shift.muted && !new.shift.muted);
        candidates.rfind(is_related).map(|old| old.incident)
    }

    /// Makes a shift active, and returns its id.
    pub fn open(&mut self, mut new: Active, now: Seconds) -> u64 {
        self.last_id = self.last_id.saturating_add(1);
        new.shift.id = self.last_id;
        new.incident = self.incident_for(&new, now).unwrap_or(self.last_id);
        self.active.push(new);
        self.last_id
    }

    /// Counts and reports a shift, now that live data has shown it. It notifies if it `is_notable`
    /// and its incident has not yet.
    pub fn announce(&mut self, id: u64, is_notable: bool, line: impl FnOnce() -> Option<u64>) {
        let Some(index) = self.active.iter().position(|active| active.shift.id == id) else {
            return;
        };
        let new = &self.active[index];
        let is_told = |old: &Active| {
            old.incident == new.incident
                && old.shift.severity.is_some_and(|told| told >= new.severity())
                && (old.gravity > Gravity::Harmless || new.gravity == Gravity::Harmless)
        };
        let notifies = is_notable
            && new.shift.severity.is_none()
            && !new.shift.muted
            && !self.active.iter().any(is_told);

        let active = &mut self.active[index];
        let kind = active.shift.kind as usize;
        if !std::mem::replace(&mut active.is_announced, true) {
            self.shifts_total[kind] = self.shifts_total[kind].saturating_add(1);
            self.events.push(Event { change: Change::Shift, shift: active.shift.clone() });
        }
        if notifies {
            let severity = active.severity();
            (active.shift.severity, active.shift.notified_line) = (Some(severity), line());
            let total = &mut self.notifications_total[kind][severity as usize];
            *total = total.saturating_add(1);
            self.events.push(Event { change: Change::Notify, shift: active.shift.clone() });
        }
    }

    /// When the next loop will have been silent for long enough to be over.
    pub fn next_due(&self) -> Option<Seconds> {
        self.active.iter().filter_map(Active::due).min_by(f64::total_cmp)
    }

    /// A loop that has been silent for long enough, and its last line.
    pub fn take_due(&mut self, now: Seconds) -> Option<(u64, Mark)> {
        let active =
            self.active.iter().find(|active| active.due().is_some_and(|due| due <= now))?;
        Some((active.shift.id, active.looping.as_ref()?.last))
    }

    /// Ends the shifts that have nothing left going on, or to wait for.
    pub fn close_finished(&mut self) {
        let is_held = |active: &Active, all: &[Active]| {
            let goes_on =
                |other: &&Active| other.incident == active.incident && other.end.is_none();
            active.shift.severity.is_some()
                && all.iter().filter(goes_on).any(|other| {
                    other.gravity > Gravity::Harmless && other.shift.severity.is_none()
                })
        };
        while let Some(index) = self
            .active
            .iter()
            .position(|active| active.end.is_some() && !is_held(active, &self.active))
        {
            let Active { mut shift, incident, end, is_announced, gravity, .. } =
                self.active.remove(index);
            // A shift that was waiting for this one ends when and as it does.
            for held in self.active.iter_mut().filter(|held| held.incident == incident) {
                if held.end.is_some() && gravity > Gravity::Harmless && shift.severity.is_none() {
                    held.end = later(held.end, end);
                }
            }
            shift.end = end;
            if is_announced {
                self.events.push(Event { change: Change::Recovery, shift: shift.clone() });
            }
            if self.ended.len() >= MAX_ENDED {
                // Drop one that never notified, if there is an old one.
                let silent =
                    self.ended.iter().take(MAX_ENDED / 2).position(|it| it.severity.is_none());
                self.ended.remove(silent.unwrap_or(0));
            }
            self.ended.push_back(shift);
        }
    }

    /// Active and recent shifts, oldest first.
    pub fn shifts(&self) -> Vec<Shift> {
        let all = self.ended.iter().chain(self.active.iter().map(|active| &active.shift));
        let mut shifts: Vec<Shift> = all.cloned().collect();
        shifts.order_by_key(|shift| shift.id);
        shifts
    }

    /// Fills in the part of a status that concerns shifts.
    pub fn complete(&self, status: Status) -> Status {
        let shifts = || self.active.iter().filter(|it| it.is_announced).map(|active| &active.shift);
        let gravest = shifts().max_by_key(|shift| shift.severity);
        Status {
            active: gravest.map(|shift| shift.kind),
            active_kinds: super::Kind::ALL.map(|kind| shifts().any(|shift| shift.kind == kind)),
            severity: gravest.and_then(|shift| shift.severity),
            loop_repeats: shifts().filter_map(Shift::repeats).fold(0, u64::saturating_add),
            shifts_total: self.shifts_total,
            notifications_total: self.notifications_total,
            ..status
        }
    }

    /// Applies new settings to shifts that were made under `before`.
    pub fn configure(&mut self, before: ExampleMode, settings: &Settings) {
        for active in &mut self.active {
            active.shift.muted = settings.mute.contains(&active.shift.fingerprint());
            // Whoever mutes a shift wants its alert to stop.
            active.shift.severity.take_if(|_| active.shift.muted);
        }
        // Masking twice would take the placeholders for words.
        let mode = match (before, settings.examples) {
            (ExampleMode::Masked, ExampleMode::Masked) => ExampleMode::Raw,
            (_, mode) => mode,
        };
        for shift in self.ended.iter_mut().chain(self.active.iter_mut().map(|it| &mut it.shift)) {
            let lines = std::mem::take(&mut shift.examples);
            add_examples(shift, lines.iter().map(String::as_bytes), mode, settings.example_length);
        }
    }
}

fn later(a: Option<End>, b: Option<End>) -> Option<End> {
    let is_superseded = a.is_some_and(|end| end.reason == EndReason::Superseded);
    if is_superseded || b.map(|end| end.at.time) >= a.map(|end| end.at.time) { b } else { a }
}

/// Masks before it cuts, because half a token might no longer look like one.
pub fn add_examples<'a>(
    shift: &mut Shift,
    lines: impl Iterator<Item = &'a [u8]>,
    mode: ExampleMode,
    length: usize,
) {
    for line in lines.map(<[u8]>::trim_ascii) {
        let shown = match mode {
            ExampleMode::Off => return,
            ExampleMode::Masked => &mask::mask(line),
            ExampleMode::Raw => line,
        };
        let shown = text::truncate(&text::printable(shown), length).into_owned();
        // Masking can make different lines alike.
        if shift.examples.len() < EXAMPLES && !shift.examples.contains(&shown) {
            shift.examples.push(shown);
        }
    }
}

impl Active {
    fn severity(&self) -> Severity {
        if self.shift.recurring { Severity::Info } else { Severity::Warning }
    }
}
