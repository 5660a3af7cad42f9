//! Converts a detector to and from its sections, any of which may be lost without the others.

use super::detector::Detector;
use super::history::{History, POINTS};
use super::incidents::{Gravity, Incidents};
use super::line::{HEAD_BYTES, Topic};
use super::loops::{Loops, Mark};
use super::shift::{End, EndReason, Kind, Precedent, Severity, TimedPosition};
use super::windows::Windows;
use super::{ExampleMode, Point, Settings};
use crate::state::records::{shifts as record, windows};
use crate::state::{Invalid, Reader, Writer, check_counts, check_numbers, check_time, ensure};

impl Detector {
    pub fn save(&self, file: &mut Writer) {
        file.add(&record::Detector {
            bytes: self.bytes,
            head: self.head.clone(),
            line_start: self.line_start,
            window_owner: self.window_owner,
            loop_score: self.loop_score,
            unmeasured_since: self.unmeasured_since,
            in_past: self.in_past,
        });
        file.add(&self.incidents.to_record(self.settings.examples));
        file.add(&self.incidents.tallies_to_record());
        file.add(&self.loops.to_record());
        file.add(&self.windows.to_record());
        let point = |&Point { time, delta_ratio, novelty, score, low, high }| windows::Point {
            time,
            delta_ratio,
            novelty,
            score,
            low,
            high,
        };
        file.add(&windows::History(self.history.0.iter().map(point).collect()));
    }

    /// Also returns whether it still knows how many bytes it has been given. Call
    /// [`Self::configure`] before use.
    pub fn restore(file: &mut Reader) -> (Self, bool) {
        let placed = file.read(Self::from_record);
        let is_placed = placed.is_some();
        let mut detector = placed.unwrap_or_else(|| Self::new(Settings::default()));
        if let Some((incidents, examples)) = file.read(Incidents::from_record) {
            (detector.incidents, detector.settings.examples) = (incidents, examples);
        }
        file.read(|saved| detector.incidents.restore_tallies(saved));
        detector.loops = file.read(Loops::from_record).unwrap_or_default();
        detector.windows = file.read(Windows::from_record).unwrap_or_default();
        detector.history = file.read(history_from_record).unwrap_or_default();
        detector.reconcile();
        (detector, is_placed)
    }

    fn from_record(saved: record::Detector) -> Result<Self, Invalid> {
        let record::Detector {
            bytes,
            head,
            line_start,
            window_owner,
            loop_score,
            unmeasured_since,
            in_past,
        } = saved;
        ensure(head.len() <= HEAD_BYTES, "its line is too long")?;
        check_counts([bytes, window_owner.map_or(0, |(_, bytes)| bytes)])?;
        check_numbers(loop_score.into_iter().flat_map(<[f64; 2]>::from).chain(unmeasured_since))?;
        let new = Self::new(Settings::default());
        Ok(Self {
            bytes,
            head,
            line_start,
            window_owner,
            loop_score,
            unmeasured_since,
            in_past,
            ..new
        })
    }

    /// Drops references to sections that were lost, so that no shift waits for ever for its end.
    fn reconcile(&mut self) {
        self.loops.release_all_but(|id| self.incidents.is_looping(id));
        let has_change = self.windows.quiet_at().is_some();
        if has_change && self.incidents.of_windows().is_none() {
            self.windows.close(EndReason::Superseded);
        }
        self.incidents.end_orphans(has_change);
    }
}

fn history_from_record(windows::History(points): windows::History) -> Result<History, Invalid> {
    ensure(points.len() <= POINTS, "it has too many points")?;
    let point = |windows::Point { time, delta_ratio, novelty, score, low, high }| {
        Ok(Point { time: check_time(time)?, delta_ratio, novelty, score, low, high })
    };
    points.into_iter().map(point).collect::<Result<_, _>>().map(History)
}

/// Converts both ways between an enum and the record that has the same variants.
macro_rules! mirror {
    ($($name:ident { $($variant:ident $({ $field:ident })?),* })*) => {$(
        impl From<$name> for record::$name {
            fn from(value: $name) -> Self {
                match value { $($name::$variant $({ $field })? => Self::$variant $({ $field })?),* }
            }
        }

        impl From<record::$name> for $name {
            fn from(value: record::$name) -> Self {
                match value {
                    $(record::$name::$variant $({ $field })? => Self::$variant $({ $field })?),*
                }
            }
        }
    )*};
}

mirror! {
    EndReason { Recovered, Quiet, Settled, Superseded, Unwatched }
    ExampleMode { Off, Masked, Raw }
    Gravity { Harmless, Flood, Fault }
    Kind { MoreRepetitive, LessRepetitive, NewContent }
    Precedent { Unknown, Never, Seldom, Looped { ago }, Usually { per_hour } }
    Severity { Info, Warning }
    Topic { Plain, Visit, Warning, Error, ServerError, Encoded }
}

impl TimedPosition {
    pub(super) fn to_record(self) -> record::TimedPosition {
        record::TimedPosition { time: self.time, offset: self.offset, line: self.line }
    }

    pub(super) fn from_record(saved: record::TimedPosition) -> Result<Self, Invalid> {
        Ok(Self { time: check_time(saved.time)?, offset: saved.offset, line: saved.line })
    }
}

impl End {
    pub(super) fn to_record(self) -> record::End {
        record::End { at: self.at.to_record(), reason: self.reason.into() }
    }

    pub(super) fn from_record(saved: record::End) -> Result<Self, Invalid> {
        Ok(Self { at: TimedPosition::from_record(saved.at)?, reason: saved.reason.into() })
    }
}

impl Mark {
    pub(super) fn to_record(self) -> record::Mark {
        record::Mark { time: self.time, byte: self.byte, position: self.position.to_record() }
    }

    pub(super) fn from_record(
        record::Mark { time, byte, position }: record::Mark,
    ) -> Result<Self, Invalid> {
        check_numbers([time])?;
        Ok(Self { time, byte, position: TimedPosition::from_record(position)? })
    }
}
