//! Keeps the record of a stream's shifts, and turns the judge's decisions into events.

use std::collections::VecDeque;
use std::time::SystemTime;

use serde::{Deserialize, Serialize};

use super::mask;
use super::settings::{ExampleMode, Settings};
use super::shift::{Change, End, EndReason, Event, Kind, Position, Reading, Severity, Shift};
use super::status::Status;
use crate::{decode, text};

const SHIFTS_KEPT: usize = 8;

/// The latest shifts, oldest first, and counts of all.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Record {
    shifts: VecDeque<Shift>,
    shifts_total: [u64; 3],
    notifications_total: [[u64; 2]; 3],
}

impl Record {
    pub fn shifts(&self) -> Vec<Shift> {
        self.shifts.iter().cloned().collect()
    }

    /// Fills in the part of a status that concerns shifts.
    pub fn complete(&self, status: Status) -> Status {
        let active = self.shifts.back().filter(|shift| shift.end.is_none());
        Status {
            active: active.map(|shift| shift.kind),
            severity: active.and_then(|shift| shift.severity),
            shifts_total: self.shifts_total,
            notifications_total: self.notifications_total,
            ..status
        }
    }

    /// Hides in the kept examples, which were made under `before`, whatever `settings` would.
    pub fn restrict(&mut self, before: ExampleMode, settings: &Settings) {
        for shift in &mut self.shifts {
            let shown = shift.examples.iter().filter_map(|line| {
                let mode = match (before, settings.examples) {
                    (ExampleMode::Masked, ExampleMode::Masked) => ExampleMode::Raw,
                    (_, mode) => mode,
                };
                show(line.as_bytes(), mode, settings.example_length)
            });
            shift.examples = shown.collect();
        }
    }
}

/// Masks before it cuts, because half a token might no longer look like one.
fn show(line: &[u8], mode: ExampleMode, length: usize) -> Option<String> {
    let line = line.trim_ascii();
    let shown = match mode {
        ExampleMode::Off => return None,
        ExampleMode::Masked => &mask::mask(line),
        ExampleMode::Raw => line,
    };
    Some(text::truncate(&text::printable(shown), length).into_owned())
}

/// A shift that has just been confirmed.
pub struct Beginning<'a> {
    pub kind: Kind,
    pub examples: Vec<&'a [u8]>,
    /// In bytes since the stream began.
    pub start: u64,
    pub time: SystemTime,
    pub score: f64,
    pub usual: Reading,
    pub present: Reading,
    pub recurring: bool,
}

/// Writes to a record for the length of one call of the detector.
pub struct Report<'a> {
    pub record: &'a mut Record,
    pub settings: &'a Settings,
    pub locate: &'a dyn Fn(u64) -> decode::Position,
    pub events: Vec<Event>,
}

impl Report<'_> {
    pub fn begin(&mut self, beginning: Beginning) {
        let Beginning { kind, examples, start, time, score, usual, present, recurring } = beginning;
        let show = |line| show(line, self.settings.examples, self.settings.example_length);
        let mut shown: Vec<String> = Vec::new();
        for line in examples.into_iter().filter_map(show) {
            // Masking can make different lines alike.
            if !shown.contains(&line) {
                shown.push(line);
            }
        }
        self.record.shifts_total[kind as usize] += 1;
        let shift = Shift {
            id: self.record.shifts_total.iter().sum(),
            kind,
            start: self.position(start, time),
            score,
            usual,
            present,
            examples: shown,
            recurring,
            severity: None,
            end: None,
        };
        if self.record.shifts.len() >= SHIFTS_KEPT {
            self.record.shifts.pop_front();
        }
        self.record.shifts.push_back(shift);
        self.announce(Change::Shift);
    }

    pub fn peak(&mut self, score: f64, present: Reading) {
        if let Some(shift) = self.record.shifts.back_mut() {
            (shift.score, shift.present) = (score, present);
        }
    }

    /// Notifies of the active shift.
    pub fn notify(&mut self) {
        if let Some(shift) = self.record.shifts.back_mut() {
            let severity = if shift.recurring { Severity::Info } else { Severity::Warning };
            shift.severity = Some(severity);
            self.record.notifications_total[shift.kind as usize][severity as usize] += 1;
            self.announce(Change::Notify);
        }
    }

    pub fn end(&mut self, reason: EndReason, end: u64, time: SystemTime) {
        let at = self.position(end, time);
        if let Some(shift) = self.record.shifts.back_mut() {
            shift.end = Some(End { at, reason });
            self.announce(Change::Recovery);
        }
    }

    fn announce(&mut self, change: Change) {
        let shift = self.record.shifts.back().cloned();
        self.events.extend(shift.map(|shift| Event { change, shift }));
    }

    fn position(&self, byte: u64, time: SystemTime) -> Position {
        let decode::Position { offset, line } = (self.locate)(byte);
        Position { time, offset, line }
    }
}
