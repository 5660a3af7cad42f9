//! Cuts a stream into windows, and is the rest of the program's way in.

use std::time::SystemTime;

use serde::{Deserialize, Serialize};

use super::judge::Judge;
use super::report::{Record, Report};
use super::settings::Settings;
use super::shift::{EndReason, Event, Shift};
use super::status::{Point, Status};
use super::{Moment, WINDOW_BYTES};
use crate::decode;

/// Flags shifts in one stream. Its results depend on the bytes and their times, not on chunking.
///
/// `locate`, where a method takes it, maps a count of the bytes given to [`Self::learn`] and
/// [`Self::feed`] to a place in the stream's file.
#[derive(Clone, Serialize, Deserialize)]
pub struct Detector {
    settings: Settings,
    bytes: u64,
    /// The window being filled.
    partial: Vec<u8>,
    /// Made with the first full window, so that an idle stream costs next to nothing.
    judge: Option<Box<Judge>>,
    record: Record,
    /// Whether the latest bytes came from the stream's past.
    in_past: bool,
}

impl Detector {
    pub fn new(settings: Settings) -> Self {
        Self {
            settings,
            bytes: 0,
            partial: Vec::new(),
            judge: None,
            record: Record::default(),
            in_past: false,
        }
    }

    /// Changes the settings. Examples already kept are masked, cut or dropped to fit them.
    pub fn configure(&mut self, settings: Settings) {
        self.record.restrict(self.settings.examples, &settings);
        self.settings = settings;
    }

    /// Learns from the stream's past, oldest bytes first, and flags nothing in it.
    pub fn learn(&mut self, bytes: &[u8], now: Moment, _: impl Fn(u64) -> decode::Position) {
        // An active shift has been announced, and must be ended by bytes that can announce that.
        if self.status().active.is_some() {
            self.partial.clear();
            self.bytes += bytes.len() as u64;
            return;
        }
        self.in_past |= !bytes.is_empty();
        self.cut(bytes, now.steady, None);
    }

    /// Takes the bytes that have arrived `now`.
    pub fn feed(
        &mut self,
        bytes: &[u8],
        now: Moment,
        locate: impl Fn(u64) -> decode::Position,
    ) -> Vec<Event> {
        if !bytes.is_empty()
            && std::mem::take(&mut self.in_past)
            && let Some(judge) = &mut self.judge
        {
            judge.leave_past();
        }
        let mut events = self.tick(now, &locate);
        events.extend(self.cut(bytes, now.steady, Some(&locate)));
        events
    }

    /// When [`Self::tick`] next has something to do: only ever while a shift is active.
    pub fn next_tick(&self) -> Option<SystemTime> {
        self.judge.as_ref().filter(|_| !self.in_past)?.quiet_at()
    }

    /// Ends the active shift if the stream has gone quiet. Without events, nothing has changed.
    pub fn tick(&mut self, now: Moment, locate: impl Fn(u64) -> decode::Position) -> Vec<Event> {
        let due = self.next_tick().filter(|&due| due <= now.steady);
        let Some((judge, due)) = self.judge.as_mut().zip(due) else {
            return Vec::new();
        };
        judge.close(EndReason::Quiet);
        // What is left of the shift must not become part of the next, usual, window.
        self.partial.clear();
        let mut report = Report {
            record: &mut self.record,
            settings: &self.settings,
            locate: &locate,
            events: Vec::new(),
        };
        report.end(EndReason::Quiet, self.bytes, due);
        report.events
    }

    /// At the end of the input.
    pub fn finish(&mut self, _: Moment, _: impl Fn(u64) -> decode::Position) -> Vec<Event> {
        Vec::new()
    }

    pub fn status(&self) -> Status {
        let status = self.judge.as_ref().map(|judge| judge.status()).unwrap_or_default();
        // The past raises no alarm, not even by its score.
        self.record
            .complete(Status { score: if self.in_past { 0.0 } else { status.score }, ..status })
    }

    /// Recent windows, oldest first.
    pub fn history(&self) -> Vec<Point> {
        self.judge.as_ref().map(|judge| judge.history()).unwrap_or_default()
    }

    /// Recent shifts, oldest first. Only the last can be active.
    pub fn shifts(&self) -> Vec<Shift> {
        self.record.shifts()
    }

    /// Gives each window that `bytes` completes to the judge. Only `locate` lets it report.
    fn cut(
        &mut self,
        mut bytes: &[u8],
        now: SystemTime,
        locate: Option<&dyn Fn(u64) -> decode::Position>,
    ) -> Vec<Event> {
        // Earlier times could not be saved.
        let now = now.max(SystemTime::UNIX_EPOCH);
        let settings = &self.settings;
        let mut report = locate.map(|locate| Report {
            record: &mut self.record,
            settings,
            locate,
            events: Vec::new(),
        });
        while !bytes.is_empty() {
            let room = WINDOW_BYTES.saturating_sub(self.partial.len());
            let (piece, rest) = bytes.split_at(room.min(bytes.len()));
            bytes = rest;
            self.bytes += piece.len() as u64;
            if piece.len() < WINDOW_BYTES {
                self.partial.reserve_exact(room);
                self.partial.extend_from_slice(piece);
            }
            if let Some(window) = piece.first_chunk().or(self.partial.first_chunk()) {
                let judge = self.judge.get_or_insert_with(|| Box::new(Judge::new(now)));
                judge.observe(window, self.bytes, now, settings, report.as_mut());
                self.partial.clear();
            }
        }
        report.map(|report| report.events).unwrap_or_default()
    }
}
