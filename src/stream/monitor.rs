//! The one way from decoded bytes to shifts, for the daemon and for `scan`.

use std::time::Duration;

use crate::clock::{Clock, Now, Written};
use crate::decode::LineIndex;
use crate::detect::{self, Detector, Event, Moment};
use crate::source::Phase;

/// A detector, with the clock that times its lines and the line index that locates them.
pub struct Monitor {
    pub(super) clock: Clock,
    pub(super) detector: Detector,
    pub(super) line_index: LineIndex,
    /// That of the latest bytes, and so of any that the clock is holding.
    pub(super) phase: Phase,
}

impl Monitor {
    pub fn new(detection: detect::Settings, line_index: LineIndex) -> Self {
        let (clock, detector) = (Clock::default(), Detector::new(detection));
        Self { clock, detector, line_index, phase: Phase::Present }
    }

    pub fn clock(&self) -> &Clock {
        &self.clock
    }

    pub fn detector(&self) -> &Detector {
        &self.detector
    }

    /// To be passed to the decoder whose output goes to [`Self::take`] next.
    pub fn line_index(&mut self) -> &mut LineIndex {
        &mut self.line_index
    }

    /// Some lines may wait for the next stamp, or for [`Self::release`].
    pub fn take(&mut self, decoded: &[u8], phase: Phase, now: Now) -> Vec<Event> {
        self.phase = phase;
        let written = match phase {
            Phase::Predecessor(span) => Written::Earlier(Some(span)),
            Phase::History(span) | Phase::Backlog(span) => Written::Earlier(span),
            Phase::Present => Written::Now,
        };
        let Self { clock, detector, line_index, .. } = self;
        let mut events = Vec::new();
        let records = line_index.record_times();
        clock.take(
            decoded,
            records,
            written,
            now,
            &mut pass(detector, line_index, phase, &mut events),
        );
        if let Phase::Backlog(Some(span)) = phase {
            clock.note_last_write(span.modified);
        }
        events
    }

    /// Passes on the whole lines that are waiting for a stamp.
    pub fn release(&mut self) -> Vec<Event> {
        let mut events = Vec::new();
        self.clock.release(&mut pass(
            &mut self.detector,
            &self.line_index,
            self.phase,
            &mut events,
        ));
        events
    }

    /// At the end of the input.
    pub fn finish(&mut self) -> Vec<Event> {
        let Self { clock, detector, line_index, phase } = self;
        let mut events = Vec::new();
        let moment = clock.finish(&mut pass(detector, line_index, *phase, &mut events));
        events.extend(detector.finish(moment, |at| line_index.locate(at)));
        events
    }

    /// Ends the active shifts, since nobody will see how they go on.
    pub fn unwatch(&mut self, now: Now) -> Vec<Event> {
        self.detector.unwatch(self.clock.tick(now), |at| self.line_index.locate(at))
    }

    /// How long it is until [`Self::tick`] has something to do.
    pub fn time_until_tick(&self, now: Now) -> Option<Duration> {
        Some(self.clock.time_until(self.detector.next_tick()?, now))
    }

    /// Lets time pass. Lines that were written before `now` should have been taken.
    pub fn tick(&mut self, now: Now) -> Vec<Event> {
        self.detector.tick(self.clock.tick(now), |at| self.line_index.locate(at))
    }
}

/// What passes the clock's pieces to the detector.
fn pass(
    detector: &mut Detector,
    line_index: &LineIndex,
    phase: Phase,
    events: &mut Vec<Event>,
) -> impl FnMut(&[u8], Moment) {
    move |piece, moment| {
        let locate = |at| line_index.locate(at);
        match phase {
            Phase::Predecessor(_) | Phase::History(_) => detector.learn(piece, moment, locate),
            Phase::Backlog(_) | Phase::Present => {
                events.extend(detector.feed(piece, moment, locate))
            }
        }
    }
}
