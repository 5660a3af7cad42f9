//! Converts messages and their runs to and from saved records.

use super::Loops;
use super::run::{Before, EXAMPLE_BYTES, Mark, Rhythm, Run, Wording};
use super::table::{DROPPED_WORDS, MAX_MESSAGES, Message, PastLoops, Table};
use super::tracker::{Stretch, Tracker};
use crate::detect::line::{Author, Shape, Words};
use crate::detect::recurrence::Recurrence;
use crate::state::records::loops as record;
use crate::state::{Invalid, check_counts, check_numbers, ensure};

impl Loops {
    pub fn to_record(&self) -> record::Loops {
        record::Loops {
            messages: self.table.messages.iter().map(Message::to_record).collect(),
            dropped: self.table.dropped.clone(),
            traffic: self.traffic.to_record(),
            known: self.known,
            last_ordinary: self.last_ordinary,
            last_sweep: self.last_sweep,
            has_frequent_errors: self.has_frequent_errors,
            latest: self.latest,
            program_line: self.program_line.clone(),
        }
    }

    pub fn from_record(saved: record::Loops) -> Result<Self, Invalid> {
        let record::Loops {
            messages,
            dropped,
            traffic,
            known,
            last_ordinary,
            last_sweep,
            has_frequent_errors,
            latest,
            program_line,
        } = saved;
        ensure(
            messages.len() <= MAX_MESSAGES && dropped.len() <= DROPPED_WORDS,
            "it has too many messages",
        )?;
        ensure(latest.is_none_or(|index| index < messages.len()), "its latest message is missing")?;
        ensure(program_line.len() <= EXAMPLE_BYTES, "a line is too long")?;
        check_numbers([known, last_ordinary, last_sweep])?;
        let messages = messages.into_iter().map(Message::from_record).collect::<Result<_, _>>()?;
        let traffic = Tracker::from_record(traffic)?;
        Ok(Self {
            table: Table::new(messages, dropped),
            traffic,
            known,
            last_ordinary,
            last_sweep,
            has_frequent_errors,
            latest,
            program_line,
        })
    }
}

impl Message {
    fn to_record(&self) -> record::Message {
        let loops = |loops: &PastLoops| record::PastLoops {
            began: loops.began,
            ended: loops.ended,
            has_settled: loops.has_settled,
            days: loops.recurrence.days().to_vec(),
        };
        record::Message {
            words: self.shape.words.0,
            topic: self.shape.topic.into(),
            rank: self.shape.rank,
            author: self.shape.author.0,
            is_routine: self.shape.is_routine,
            tracker: self.tracker.to_record(),
            run: self.run.as_deref().map(Run::to_record),
            loops: self.loops.as_deref().map(loops),
        }
    }

    fn from_record(saved: record::Message) -> Result<Self, Invalid> {
        let loops = |record::PastLoops { began, ended, has_settled, days }| {
            check_numbers([began, ended])?;
            Recurrence::from_days(days).map(|recurrence| PastLoops {
                began,
                ended,
                has_settled,
                recurrence,
            })
        };
        Ok(Self {
            shape: Shape {
                words: Words(saved.words),
                topic: saved.topic.into(),
                rank: saved.rank,
                author: Author(saved.author),
                is_routine: saved.is_routine,
            },
            tracker: Tracker::from_record(saved.tracker)?,
            run: saved.run.map(Run::from_record).transpose()?.map(Box::new),
            loops: saved.loops.map(loops).transpose()?.map(Box::new),
        })
    }
}

impl Tracker {
    fn to_record(&self) -> record::Tracker {
        let Self { last, rates, gap, unlearnt, minutes, lines } = *self;
        let unlearnt =
            unlearnt.map(|Stretch { since, peaks, lines }| record::Stretch { since, peaks, lines });
        record::Tracker { last, rates, gap, unlearnt, minutes, lines }
    }

    fn from_record(saved: record::Tracker) -> Result<Self, Invalid> {
        let record::Tracker { last, rates, gap, unlearnt, minutes, lines } = saved;
        check_numbers(rates.into_iter().chain([last, gap]))?;
        let stretch = |record::Stretch { since, peaks, lines }| {
            check_numbers(peaks.into_iter().chain([since])).map(|()| Stretch {
                since,
                peaks,
                lines,
            })
        };
        Ok(Self { last, rates, gap, unlearnt: unlearnt.map(stretch).transpose()?, minutes, lines })
    }
}

impl Run {
    fn to_record(&self) -> record::Run {
        let Rhythm { beats, last_beat, rounds, last_round, gaps, on_time, longest_gap } =
            self.rhythm;
        record::Run {
            start: self.start.to_record(),
            last: self.last,
            lines: self.lines,
            lines_between: self.lines_between,
            beats,
            last_beat,
            rounds,
            last_round,
            gaps,
            on_time,
            longest_gap,
            precedent: self.before.precedent.into(),
            absence: self.before.absence,
            flood: self.before.flood,
            shared_words: self.wording.shared.0,
            commonest_words: self.wording.commonest.0,
            lead: self.wording.lead,
            example: self.example.clone(),
            program_line: self.program_line.clone(),
            escalation: self.escalation.map(|(mark, lines)| (mark.to_record(), lines)),
            has_trace: self.has_trace,
            is_crash: self.is_crash,
            is_traffic: self.is_traffic,
            shift: self.shift,
        }
    }

    fn from_record(saved: record::Run) -> Result<Self, Invalid> {
        let record::Run {
            last,
            lines,
            beats,
            last_beat,
            rounds,
            last_round,
            gaps,
            on_time,
            longest_gap,
            absence,
            flood,
            lead,
            ..
        } = saved;
        check_numbers([
            last,
            last - saved.start.time,
            last_beat,
            last_round,
            gaps[0],
            gaps[1],
            longest_gap,
            absence,
            flood,
        ])?;
        check_counts([lines, saved.lines_between, beats, rounds, on_time, lead])?;
        ensure(
            saved.example.len().max(saved.program_line.0.len()) <= EXAMPLE_BYTES,
            "an example is too long",
        )?;
        let escalation = |(mark, lines)| Mark::from_record(mark).map(|mark| (mark, lines));
        Ok(Self {
            start: Mark::from_record(saved.start)?,
            last,
            lines,
            lines_between: saved.lines_between,
            rhythm: Rhythm { beats, last_beat, rounds, last_round, gaps, on_time, longest_gap },
            before: Before { precedent: saved.precedent.into(), absence, flood },
            wording: Wording {
                shared: Words(saved.shared_words),
                commonest: Words(saved.commonest_words),
                lead,
            },
            example: saved.example,
            program_line: saved.program_line,
            escalation: saved.escalation.map(escalation).transpose()?,
            has_trace: saved.has_trace,
            is_crash: saved.is_crash,
            is_traffic: saved.is_traffic,
            shift: saved.shift,
        })
    }
}
