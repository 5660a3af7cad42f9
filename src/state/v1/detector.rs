//! The detector in format 1. It had windows, and no loops.

use std::time::{Duration, SystemTime};

use serde::Deserialize;

use crate::state::Writer;
use crate::state::records::shifts::{
    self, End, ExampleMode, Gravity, Kind, Reading, Severity, TimedPosition,
};
use crate::state::records::windows::{
    self, Episode, Learner, Pace, PastShifts, Point, Vocabulary, Window,
};

#[derive(Deserialize)]
pub struct Detector {
    settings: Settings,
    bytes: u64,
    partial: Vec<u8>,
    analyser: Option<Analyser>,
    shift_history: ShiftHistory,
    in_past: bool,
}

#[derive(Deserialize)]
struct Settings {
    _sensitivity: f64,
    _settle: Duration,
    examples: ExampleMode,
    _example_length: usize,
}

#[derive(Deserialize)]
struct Analyser {
    vocabulary: Vocabulary,
    usual: Learner,
    pace: Pace,
    past_shifts: PastShifts,
    episode: Option<Episode>,
    faded: (SystemTime, u64),
    paused: Option<SystemTime>,
    window: Option<Window>,
    score: f64,
    history: Vec<Point>,
}

#[derive(Deserialize)]
struct ShiftHistory {
    shifts: Vec<Shift>,
    shifts_total: [u64; 3],
    notifications_total: [[u64; 2]; 3],
}

#[derive(Deserialize)]
struct Shift {
    id: u64,
    kind: Kind,
    start: TimedPosition,
    score: f64,
    usual: Reading,
    present: Reading,
    examples: Vec<String>,
    recurring: bool,
    severity: Option<Severity>,
    end: Option<End>,
}

impl Detector {
    pub fn migrate(self, file: &mut Writer) {
        let Self { settings, bytes, partial, analyser, shift_history, in_past } = self;
        file.add(&shifts::Detector {
            bytes,
            head: Vec::new(),
            line_start: bytes,
            window_owner: None,
            loop_score: None,
            unmeasured_since: None,
            in_past,
        });
        let is_strong =
            analyser.iter().flat_map(|analyser| &analyser.episode).any(|episode| episode.strong);
        file.add(&shift_history.migrate(settings.examples, bytes, is_strong));

        let mut windows =
            windows::Windows { filled: partial.len(), ring: partial, analyser: None, latest: None };
        let mut points = Vec::new();
        if let Some(analyser) = analyser {
            let Analyser {
                vocabulary,
                usual,
                pace,
                past_shifts,
                episode,
                faded,
                paused,
                window,
                score,
                history,
            } = analyser;
            (windows.latest, points) = (window, history);
            windows.analyser = Some(windows::Analyser {
                vocabulary,
                usual,
                pace,
                past_shifts,
                episode,
                may_notify: true,
                faded,
                paused,
                score,
                lead: 0.0,
            });
        }
        file.add(&windows);
        file.add(&windows::History(points));
    }
}

impl ShiftHistory {
    /// Only the last shift can be active. `is_strong` is of that one.
    fn migrate(self, examples: ExampleMode, bytes: u64, is_strong: bool) -> shifts::Shifts {
        let mut ended: Vec<shifts::Shift> = self.shifts.into_iter().map(Shift::migrate).collect();
        let last_id = ended.last().map_or(0, |shift| shift.id);
        let active = ended.pop_if(|shift| shift.end.is_none()).map(|shift| {
            let since_epoch = shift.start.time.duration_since(SystemTime::UNIX_EPOCH);
            let time = since_epoch.unwrap_or_default().as_secs_f64();
            let is_flood = is_strong && !matches!(shift.kind, Kind::NewContent);
            shifts::Active {
                incident: shift.id,
                start: shifts::Mark { time, byte: bytes, position: shift.start },
                author: 0,
                gravity: if is_flood { Gravity::Flood } else { Gravity::Harmless },
                is_announced: true,
                has_windows: true,
                looping: None,
                end: None,
                shift,
            }
        });
        shifts::Shifts {
            examples,
            active: active.into_iter().collect(),
            ended,
            last_id,
            shifts_total: self.shifts_total,
            notifications_total: self.notifications_total,
        }
    }
}

impl Shift {
    fn migrate(self) -> shifts::Shift {
        let Self { id, kind, start, score, usual, present, examples, recurring, severity, end } =
            self;
        shifts::Shift {
            id,
            kind,
            start,
            score,
            usual,
            present,
            repetition: None,
            is_data: matches!(kind, Kind::LessRepetitive),
            words: None,
            examples,
            recurring,
            muted: false,
            severity,
            notified_line: None,
            end,
        }
    }
}
