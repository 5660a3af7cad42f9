//! Says what a loop is made of, and which of its lines tell the cause.

use std::cmp::Reverse;

use super::Loops;
use super::run::{Mark, Run, words_of};
use super::table::Message;
use crate::detect::fingerprint::Fingerprint;
use crate::detect::line::{Author, Line, Shape, Words};
use crate::detect::shift::{EXAMPLES, Repetition};
use crate::detect::time::Seconds;
use crate::sorting::Sort;

/// The runs that keep step with one another, and are part of no shift yet.
pub struct Loop {
    /// Their messages, the most telling first.
    members: Vec<usize>,
    /// A shift that has a run in step with these.
    pub in_step_with: Option<u64>,
    pub start: Mark,
    pub author: Author,
    /// The words under which the table files the first message, to recognise its later lines.
    pub lead: Words,
    /// The words that name the loop.
    pub name: Words,
    /// The words of its examples.
    pub words: Words,
    pub repetition: Repetition,
    pub examples: Vec<Vec<u8>>,
    /// The first message's longest pause in this loop, and the one since its last loop.
    pub pauses: [Seconds; 2],
}

impl Loops {
    /// The loop around the run of a message.
    pub fn describe(&self, index: usize, muted: &[Fingerprint]) -> Option<Loop> {
        let message = &self.table.messages[index];
        let run = message.run.as_deref()?;
        let is_in_step = |other: &Message, its_run: &Run| {
            !message.is_scattered() && !other.is_scattered() && its_run.keeps_step_with(run)
        };
        let (mut members, taken): (Vec<_>, Vec<_>) = self
            .runs()
            .filter(|&(at, other, its_run)| at == index || is_in_step(other, its_run))
            .partition(|(_, _, run)| run.shift.is_none());
        // A muted message leads, so that muting any line of a loop mutes the loop.
        members.order_by_key(|&(_, message, run)| {
            let rank = (message.topic().is_fault(), message.shape.rank, name(run).count());
            (muted_name(run, muted).is_none(), Reverse(rank), name(run).0)
        });
        let &(lead, first, first_run) = members.first()?;
        let runs = || members.iter().map(|&(_, _, run)| run);
        // The service manager only says that a program failed. The program's last line may say why.
        let (program_line, are_steady) = &first_run.program_line;
        let cause = are_steady.then_some(program_line);
        let lines = cause.into_iter().chain(runs().map(|run| &run.example));
        let examples: Vec<Vec<u8>> =
            lines.filter(|line| !line.is_empty()).take(EXAMPLES).cloned().collect();
        let cause_words = cause.map(|line| words_of(line)).unwrap_or_default();
        Some(Loop {
            members: members.iter().map(|&(index, ..)| index).collect(),
            in_step_with: taken.first().and_then(|(_, _, run)| run.shift),
            start: runs().map(|run| run.start).min_by_key(|start| start.byte)?,
            author: members.iter().map(|(_, it, _)| it.shape.author).max_by_key(|it| it.0)?,
            lead: first.shape.words,
            name: muted_name(first_run, muted).unwrap_or(name(first_run)),
            words: runs().take(EXAMPLES).fold(cause_words, |words, run| words.or(name(run))),
            repetition: self.repetition(lead)?.1,
            examples,
            pauses: [
                first_run.rhythm.longest_gap,
                first.loops.as_ref().map_or(0.0, |loops| first_run.start.time - loops.ended),
            ],
        })
    }

    /// The words under which the table files a message, and how its run has repeated so far.
    pub fn repetition(&self, index: usize) -> Option<(Words, Repetition)> {
        let message = &self.table.messages[index];
        let run = message.run.as_deref()?;
        let repetition = Repetition {
            topic: message.topic(),
            is_scattered: message.is_scattered(),
            lines: run.lines,
            span: run.span(),
            precedent: run.before.precedent,
        };
        Some((message.shape.words, repetition))
    }

    /// Makes a loop part of a shift. Returns whether it is recurring.
    pub fn attach(&mut self, found: &Loop, shift: u64) -> bool {
        let mut is_recurring = false;
        for &index in found.members.iter().rev() {
            let message = &mut self.table.messages[index];
            message.run.iter_mut().for_each(|run| run.shift = Some(shift));
            let loops = message.loops.get_or_insert_default();
            is_recurring = loops.recurrence.record(found.start.position.time);
        }
        is_recurring
    }

    /// Whether lines of this shape were a loop that has lately settled.
    pub fn has_settled(&self, shape: Shape, muted: &[Fingerprint]) -> bool {
        let loops =
            self.table.find(shape, muted).and_then(|at| self.table.messages[at].loops.as_ref());
        loops.is_some_and(|loops| loops.has_settled)
    }

    /// The words of a line, and the message that it belongs to if that is in a run.
    pub fn look_up(&self, line: &[u8], muted: &[Fingerprint]) -> Option<(Shape, Option<InRun>)> {
        let Line::Message(shape) = Line::read(line) else { return None };
        let in_run = self.table.find(shape, muted).and_then(|message| {
            let run = self.table.messages[message].run.as_ref()?;
            Some(InRun { message, lines: run.lines, shift: run.shift })
        });
        Some((shape, in_run))
    }
}

#[derive(Clone, Copy)]
pub struct InRun {
    pub message: usize,
    pub lines: u64,
    pub shift: Option<u64>,
}

fn name(run: &Run) -> Words {
    run.wording.typical(run.lines)
}

fn muted_name(run: &Run, muted: &[Fingerprint]) -> Option<Words> {
    [name(run), run.wording.shared]
        .into_iter()
        .find(|&words| muted.contains(&Fingerprint::of(words)))
}
