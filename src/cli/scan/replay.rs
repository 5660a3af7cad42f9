//! Runs the detector over one log, and turns its events into reports.

use std::collections::HashMap;
use std::io;
use std::ops::Range;
use std::sync::Arc;
use std::time::SystemTime;

use super::context::{Context, Output};
use super::findings::Outcome;
use super::part::Part;
use super::report::{Place, Report, Step};
use super::window::Window;
use crate::clock::Now;
use crate::decode::{Decoder, FilePosition, Format, LineIndex};
use crate::detect::{Change, Event, Shift, TimedPosition};
use crate::source::Phase;
use crate::stream::Monitor;

/// The detector knows of one file only. So offsets and line numbers are given to it with the number
/// of their file above this many bits, which leaves room for a million files of 16 TiB.
const POSITION_BITS: u32 = 44;
const POSITION_MASK: u64 = (1 << POSITION_BITS) - 1;

pub struct Replay {
    name: Arc<str>,
    monitor: Monitor,
    /// The name and the last write of each file, by its number. A journal has none.
    inputs: Vec<(Arc<str>, SystemTime)>,
    /// The number of the file whose last line so far has no end.
    unfinished: Option<usize>,
    /// It changes nothing, and only counts the offsets of a journal's lines.
    entry_counter: Decoder,
    window: Window,
    /// By its id, the reports on each shift that has not reached the window yet.
    early: HashMap<u64, Vec<Report>>,
    bytes: u64,
    shifts: u64,
}

impl Replay {
    pub fn new(name: String, line_index: LineIndex, context: &Context) -> Self {
        Self {
            name: name.into(),
            monitor: Monitor::new(context.settings.clone(), line_index),
            inputs: Vec::new(),
            unfinished: None,
            entry_counter: Decoder::new(Format::Raw),
            window: context.window,
            early: HashMap::new(),
            bytes: 0,
            shifts: 0,
        }
    }

    /// Returns the file's number.
    pub fn add_input(&mut self, part: &Part) -> usize {
        self.inputs.push((part.name().into(), part.last_write));
        self.inputs.len() - 1
    }

    /// Takes a `run` of the bytes that `part`, the file with this `number`, has read last.
    pub fn take_from(
        &mut self,
        part: &Part,
        number: usize,
        run: Range<usize>,
        output: Output<'_>,
    ) -> io::Result<()> {
        let (bytes, now) = (&part.bytes[run.clone()], Now::fixed(part.last_write));
        let Some(&last) = bytes.last() else { return Ok(()) };
        if self.unfinished.is_some_and(|other| other != number) {
            self.monitor.line_index().advance(1);
            self.monitor.line_index().forget_record_times();
            self.take(b"\n", now, output)?;
        }
        self.unfinished = (last != b'\n').then_some(number);
        let in_file = |value: u64| (number as u64) << POSITION_BITS | value.min(POSITION_MASK);
        self.monitor.line_index().append(&part.lines, part.before, run, |at| FilePosition {
            offset: in_file(part.start + at.offset),
            line: at.line.map(in_file),
        });
        self.bytes += bytes.len() as u64;
        self.take(bytes, now, output)
    }

    /// Takes the lines of a journal's entries.
    pub fn take_entries(&mut self, lines: &[u8], output: Output<'_>) -> io::Result<()> {
        self.entry_counter.push(lines, &mut Vec::new(), Some(self.monitor.line_index()));
        self.bytes += lines.len() as u64;
        self.take(lines, Now::fixed(SystemTime::now()), output)
    }

    pub fn has_waiting_lines(&self) -> bool {
        self.monitor.clock().has_waiting_lines()
    }

    /// Stops waiting for the next stamp.
    pub fn release(&mut self, output: Output<'_>) -> io::Result<()> {
        let events = self.monitor.release();
        self.tell_all(events, output)
    }

    pub fn finish(mut self, output: Output<'_>) -> io::Result<Outcome> {
        let events = self.monitor.finish();
        self.tell_all(events, output)?;
        for shift in self.monitor.detector().shifts().into_iter().filter(|it| it.end.is_none()) {
            self.tell(Step::Unfinished, shift, output)?;
        }
        Ok(Outcome {
            files: self.inputs.len(),
            unnamed_files: 0,
            bytes: self.bytes,
            shifts: self.shifts,
            is_learning: self.monitor.detector().status().learning < 1.0,
            period: self.monitor.clock().period(),
            name: self.name,
        })
    }

    fn take(&mut self, decoded: &[u8], now: Now, output: Output<'_>) -> io::Result<()> {
        let events = self.monitor.take(decoded, Phase::Backlog(None), now);
        self.tell_all(events, output)
    }

    fn tell_all(&mut self, events: Vec<Event>, output: Output<'_>) -> io::Result<()> {
        let mut events = events.into_iter().peekable();
        while let Some(Event { change, shift }) = events.next() {
            let notifies_at_once = |next: &Event| {
                next.change == Change::Notify
                    && (next.shift.id, next.shift.repeats()) == (shift.id, shift.repeats())
            };
            match change {
                Change::Shift if events.peek().is_some_and(notifies_at_once) => {}
                Change::Shift => self.tell(Step::Began, shift, output)?,
                Change::Notify => self.tell(Step::Notified, shift, output)?,
                Change::Recovery => self.tell(Step::Ended, shift, output)?,
            }
        }
        Ok(())
    }

    /// A shift is within the window if any of it is, which may only be known at its end.
    fn tell(&mut self, step: Step, shift: Shift, output: Output<'_>) -> io::Result<()> {
        let report = Report {
            step,
            stream: Arc::clone(&self.name),
            began: self.place(shift.start),
            ended: shift.end.map(|end| self.place(end.at)),
            notified: shift
                .notified_line
                .and_then(|line| Some((self.input(line)?.0.clone(), line & POSITION_MASK))),
            shift,
        };
        let latest = match (self.monitor.clock().period(), report.shift.end) {
            (Some(_), Some(end)) => end.at.time,
            (Some((_, latest)), None) => latest,
            (None, end) => {
                let file = end.map_or(self.inputs.last(), |end| self.input(end.at.offset));
                file.map_or_else(SystemTime::now, |&(_, last_write)| last_write)
            }
        };
        let mut reports = self.early.remove(&report.shift.id).unwrap_or_default();
        if !self.window.overlaps(report.began.time, latest) {
            if !step.is_last() {
                self.early.insert(report.shift.id, [reports, vec![report]].concat());
            }
            return Ok(());
        }
        self.shifts += u64::from(step.is_last());
        reports.push(report);
        reports.into_iter().try_for_each(output)
    }

    fn input(&self, position: u64) -> Option<&(Arc<str>, SystemTime)> {
        self.inputs.get((position >> POSITION_BITS) as usize)
    }

    fn place(&self, at: TimedPosition) -> Place {
        let input = self.input(at.offset);
        Place {
            input: Arc::clone(input.map_or(&self.name, |(name, _)| name)),
            offset: at.offset & POSITION_MASK,
            // Nobody could look up a line of a journal by its number.
            line: input.and(at.line).map(|line| line & POSITION_MASK),
            time: self.monitor.clock().period().map(|_| at.time),
        }
    }
}
