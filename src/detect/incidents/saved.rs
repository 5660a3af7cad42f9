//! Converts shifts to and from their saved records.

use super::{Active, Incidents, Looping, MAX_ACTIVE, MAX_ENDED};
use crate::detect::line::{Author, Line, Words};
use crate::detect::loops::Mark;
use crate::detect::shift::{EXAMPLES, End, EndReason, Reading, Repetition, Shift, TimedPosition};
use crate::detect::{ExampleMode, Tally};
use crate::sorting::CollectSorted;
use crate::state::records::shifts as record;
use crate::state::{Invalid, check_counts, check_numbers, ensure};

impl Incidents {
    pub fn to_record(&self, examples: ExampleMode) -> record::Shifts {
        record::Shifts {
            examples: examples.into(),
            active: self.active.iter().map(Active::to_record).collect(),
            ended: self.ended.iter().map(shift_to_record).collect(),
            last_id: self.last_id,
            shifts_total: self.shifts_total,
            notifications_total: self.notifications_total,
        }
    }

    pub fn from_record(saved: record::Shifts) -> Result<(Self, ExampleMode), Invalid> {
        let record::Shifts { examples, active, ended, last_id, shifts_total, notifications_total } =
            saved;
        ensure(active.len() <= MAX_ACTIVE && ended.len() <= MAX_ENDED, "it has too many shifts")?;
        let ids = active.iter().map(|active| active.shift.id).chain([last_id.saturating_add(1)]);
        ensure(ids.is_sorted_by(|a, b| a < b), "its shifts are out of order")?;
        check_counts(shifts_total.into_iter().chain([last_id]))?;
        let incidents = Self {
            active: active.into_iter().map(Active::from_record).collect::<Result<_, _>>()?,
            ended: ended.into_iter().map(shift_from_record).collect::<Result<_, _>>()?,
            last_id,
            shifts_total,
            notifications_total,
            events: Vec::new(),
        };
        Ok((incidents, examples.into()))
    }

    pub fn tallies_to_record(&self) -> record::Tallies {
        let shifts = self.ended.iter().chain(self.active.iter().map(|active| &active.shift));
        let tallies = shifts.filter_map(|it| Some((it.id, it.tally.as_ref()?.to_record())));
        record::Tallies(tallies.collect_sorted())
    }

    pub fn restore_tallies(&mut self, mut saved: record::Tallies) -> Result<(), Invalid> {
        for shift in self.ended.iter_mut().chain(self.active.iter_mut().map(|it| &mut it.shift)) {
            shift.tally = saved.0.remove(&shift.id).map(Tally::from_record).transpose()?;
        }
        Ok(())
    }

    /// Ends the shifts whose loop or change was lost with its section, since nothing else would.
    pub fn end_orphans(&mut self, mut windows_have_change: bool) {
        for active in &mut self.active {
            active.has_windows = active.has_windows && std::mem::take(&mut windows_have_change);
            if !active.has_windows && active.looping.is_none() {
                active
                    .end
                    .get_or_insert(End { at: active.start.position, reason: EndReason::Quiet });
            }
        }
    }
}

impl Active {
    fn to_record(&self) -> record::Active {
        let looping =
            |Looping { lead, last, recent_pause, longest_pause, is_proven }| record::Looping {
                lead: lead.0,
                last: last.to_record(),
                recent_pause,
                longest_pause,
                is_proven,
            };
        record::Active {
            shift: shift_to_record(&self.shift),
            incident: self.incident,
            start: self.start.to_record(),
            author: self.author.0,
            gravity: self.gravity.into(),
            is_announced: self.is_announced,
            has_windows: self.has_windows,
            looping: self.looping.map(looping),
            end: self.end.map(End::to_record),
        }
    }

    fn from_record(saved: record::Active) -> Result<Self, Invalid> {
        let looping = |record::Looping { lead, last, recent_pause, longest_pause, is_proven }| {
            check_numbers([recent_pause, longest_pause])?;
            let last = Mark::from_record(last)?;
            Ok::<_, Invalid>(Looping {
                lead: Words(lead),
                last,
                recent_pause,
                longest_pause,
                is_proven,
            })
        };
        Ok(Self {
            shift: shift_from_record(saved.shift)?,
            incident: saved.incident,
            start: Mark::from_record(saved.start)?,
            author: Author(saved.author),
            gravity: saved.gravity.into(),
            is_announced: saved.is_announced,
            has_windows: saved.has_windows,
            looping: saved.looping.map(looping).transpose()?,
            end: saved.end.map(End::from_record).transpose()?,
        })
    }
}

fn shift_to_record(shift: &Shift) -> record::Shift {
    let reading = |Reading { delta_ratio, novelty }| record::Reading { delta_ratio, novelty };
    let repetition =
        |Repetition { topic, is_scattered, lines, span, precedent }| record::Repetition {
            topic: topic.into(),
            is_scattered,
            lines,
            span,
            precedent: precedent.into(),
        };
    record::Shift {
        id: shift.id,
        kind: shift.kind.into(),
        start: shift.start.to_record(),
        score: shift.score,
        usual: reading(shift.usual),
        present: reading(shift.present),
        repetition: shift.repetition.map(repetition),
        is_data: shift.is_data,
        words: Some((shift.name.0, shift.words.0)),
        examples: shift.examples.clone(),
        recurring: shift.recurring,
        muted: shift.muted,
        severity: shift.severity.map(Into::into),
        notified_line: shift.notified_line,
        end: shift.end.map(End::to_record),
    }
}

fn shift_from_record(saved: record::Shift) -> Result<Shift, Invalid> {
    ensure(saved.examples.len() <= EXAMPLES, "a shift has too many examples")?;
    let reading = |record::Reading { delta_ratio, novelty }| Reading { delta_ratio, novelty };
    let repetition = |record::Repetition { topic, is_scattered, lines, span, precedent }| {
        Repetition { topic: topic.into(), is_scattered, lines, span, precedent: precedent.into() }
    };
    let (name, words) = saved.words.unwrap_or_else(|| {
        let name = saved.examples.first().map(|line| words_of_example(line)).unwrap_or_default();
        (name.0, name.0)
    });
    Ok(Shift {
        id: saved.id,
        kind: saved.kind.into(),
        start: TimedPosition::from_record(saved.start)?,
        score: saved.score,
        usual: reading(saved.usual),
        present: reading(saved.present),
        repetition: saved.repetition.map(repetition),
        tally: None,
        is_data: saved.is_data,
        name: Words(name),
        words: Words(words),
        examples: saved.examples,
        recurring: saved.recurring,
        muted: saved.muted,
        severity: saved.severity.map(Into::into),
        notified_line: saved.notified_line,
        end: saved.end.map(End::from_record).transpose()?,
        pod: None,
    })
}

/// What masking hid was no word, so a digit can stand for it.
fn words_of_example(line: &str) -> Words {
    let line = ["<n>", "<addr>", "<token>"]
        .iter()
        .fold(line.to_owned(), |line, hidden| line.replace(hidden, "0"));
    match Line::read(line.as_bytes()) {
        Line::Message(shape) => shape.words,
        _ => Words::default(),
    }
}
