//! The way into detection: cuts a stream into lines and windows, and passes them on.

use std::time::SystemTime;

use super::history::History;
use super::incidents::Incidents;
use super::line::{HEAD_BYTES, own};
use super::loops::{Loops, Mark};
use super::settings::Settings;
use super::shift::{EndReason, Event, Reading, Shift, TimedPosition};
use super::status::{Point, Status};
use super::time::{HOUR, MINUTE, Moment, Seconds, steady_time};
use super::windows::Windows;
use crate::decode;

/// A slow log's measures are brought up to date this long after it is written to.
const REFRESH: Seconds = 20.0;

/// Flags shifts in one stream. Its results depend on the bytes and their times, not on chunking.
///
/// `locate`, where a method takes it, maps a count of the bytes given to [`Self::learn`] and
/// [`Self::feed`] to a place in the stream's file.
#[derive(Clone)]
pub struct Detector {
    pub(super) settings: Settings,
    pub(super) bytes: u64,
    /// The start of the line that has not ended yet.
    pub(super) head: Vec<u8>,
    /// Where that line began.
    pub(super) line_start: u64,
    pub(super) loops: Loops,
    pub(super) windows: Windows,
    pub(super) incidents: Incidents,
    pub(super) history: History,
    /// The shift that most of the window's lines are part of, and its bytes in the window.
    pub(super) window_owner: Option<(u64, u64)>,
    /// The highest score of a recent line, and until when it stands.
    pub(super) loop_score: Option<(f64, Seconds)>,
    /// When the first bytes came that no measure has yet taken in.
    pub(super) unmeasured_since: Option<Seconds>,
    /// Whether the latest bytes came from the stream's past.
    pub(super) in_past: bool,
    /// The true time of the latest bytes. It is not saved.
    pub(super) last_written: Option<SystemTime>,
}

/// When the present bytes came, and where bytes are in their file.
#[derive(Clone, Copy)]
pub(super) struct Context<'a> {
    pub moment: Moment,
    /// `moment`, on the steady scale.
    pub now: Seconds,
    pub locate: &'a dyn Fn(u64) -> decode::FilePosition,
}

impl<'a> Context<'a> {
    fn new(moment: Moment, locate: &'a dyn Fn(u64) -> decode::FilePosition) -> Self {
        Self { moment, now: moment.seconds(), locate }
    }

    pub fn mark(&self, byte: u64) -> Mark {
        self.mark_at(byte, self.moment)
    }

    pub fn mark_at(&self, byte: u64, moment: Moment) -> Mark {
        let decode::FilePosition { offset, line } = (self.locate)(byte);
        Mark {
            time: moment.seconds(),
            byte,
            position: TimedPosition { time: moment.wall, offset, line },
        }
    }
}

impl Detector {
    pub fn new(settings: Settings) -> Self {
        Self {
            settings,
            bytes: 0,
            head: Vec::new(),
            line_start: 0,
            loops: Loops::default(),
            windows: Windows::default(),
            incidents: Incidents::default(),
            history: History::default(),
            window_owner: None,
            loop_score: None,
            unmeasured_since: None,
            in_past: false,
            last_written: None,
        }
    }

    /// Changes the settings. Examples already kept are masked, cut or dropped to fit them.
    pub fn configure(&mut self, settings: Settings) {
        self.incidents.configure(self.settings.examples, &settings);
        self.loops.reconfigure();
        self.settings = settings;
    }

    /// Takes the stream's past, oldest bytes first. Its shifts are kept, but are counted and
    /// reported only if they go on in the present.
    pub fn learn(
        &mut self,
        bytes: &[u8],
        now: Moment,
        locate: impl Fn(u64) -> decode::FilePosition,
    ) {
        self.in_past |= !bytes.is_empty();
        let context = Context::new(now, &locate);
        // Gives the past of a slow log some history too.
        if self.unmeasured_since.is_some_and(|since| context.now - since >= HOUR) {
            self.refresh(context);
        }
        self.take(bytes, context);
    }

    /// Takes the bytes that have arrived `now`.
    pub fn feed(
        &mut self,
        bytes: &[u8],
        now: Moment,
        locate: impl Fn(u64) -> decode::FilePosition,
    ) -> Vec<Event> {
        if !bytes.is_empty() && std::mem::take(&mut self.in_past) {
            self.windows.begin_window_afresh();
            self.loop_score = None;
        }
        self.take(bytes, Context::new(now, &locate));
        self.incidents.take_events()
    }

    /// Takes a last line that has no line feed, when the input has ended for good.
    pub fn finish(
        &mut self,
        now: Moment,
        locate: impl Fn(u64) -> decode::FilePosition,
    ) -> Vec<Event> {
        let head = std::mem::take(&mut self.head);
        self.end_line(&head, self.bytes, Context::new(now, &locate));
        self.incidents.take_events()
    }

    /// Ends the active shifts of a stream that is no longer watched.
    pub fn unwatch(
        &mut self,
        now: Moment,
        locate: impl Fn(u64) -> decode::FilePosition,
    ) -> Vec<Event> {
        let context = Context::new(now, &locate);
        for id in self.incidents.going_on() {
            self.end(id, EndReason::Unwatched, context.mark(self.bytes).position, context);
        }
        self.incidents.close_finished();
        self.incidents.take_events()
    }

    /// When [`Self::tick`] next has something to do, on the steady scale.
    pub fn next_tick(&self) -> Option<SystemTime> {
        let times = [
            self.incidents.has_events().then_some(0.0),
            self.incidents.next_due(),
            self.loop_score.map(|(_, until)| until),
            self.unmeasured_since.map(|since| since + REFRESH),
        ];
        times.into_iter().flatten().map(steady_time).chain(self.windows.quiet_at()).min()
    }

    /// Lets time pass, which brings the status up to date and ends shifts that have stopped.
    pub fn tick(
        &mut self,
        now: Moment,
        locate: impl Fn(u64) -> decode::FilePosition,
    ) -> Vec<Event> {
        let context = Context::new(now, &locate);
        self.end_what_has_stopped(context);
        if self.unmeasured_since.is_some_and(|since| context.now - since >= REFRESH) {
            self.refresh(context);
        }
        self.incidents.take_events()
    }

    pub fn status(&self) -> Status {
        self.incidents.complete(Status {
            learning: self.windows.progress(),
            window: self.windows.latest(),
            // The past raises no alarm, not even by its score.
            score: if self.in_past { 0.0 } else { self.score() },
            usual: self.windows.band(),
            ..Status::default()
        })
    }

    /// When the latest bytes were written, if it has had any since it was made or restored.
    pub fn last_written(&self) -> Option<SystemTime> {
        self.last_written
    }

    /// Oldest first.
    pub fn history(&self) -> Vec<Point> {
        self.history.0.clone()
    }

    /// Active and recent shifts, oldest first.
    pub fn shifts(&self) -> Vec<Shift> {
        self.incidents.shifts()
    }

    fn score(&self) -> f64 {
        self.loop_score.map_or(0.0, |(score, _)| score).max(self.windows.score())
    }

    /// A window is judged after the lines that end in it, wherever the chunks end.
    fn take(&mut self, mut bytes: &[u8], context: Context<'_>) {
        self.end_what_has_stopped(context);
        while !bytes.is_empty() {
            let (piece, rest) = bytes.split_at(self.next_piece(bytes));
            bytes = rest;
            self.unmeasured_since.get_or_insert(context.now);
            self.last_written = Some(context.moment.wall);
            self.windows.push(piece);
            self.take_lines(piece, context);
            if self.windows.room() == 0
                && let Some(reading) = self.judge_window(context)
            {
                self.plot(reading, context.moment.wall);
            }
        }
    }

    /// How many of `bytes` to take at once. A line that may be ours must end its piece, so that it
    /// can be taken back out of the window.
    fn next_piece(&self, bytes: &[u8]) -> usize {
        let fitting = &bytes[..self.windows.room().min(bytes.len())];
        let suspect = if self.head.is_empty() { own::find_own_name(fitting) } else { Some(0) };
        let end = suspect.and_then(|at| Some(at + memchr::memchr(b'\n', &fitting[at..])? + 1));
        end.unwrap_or(fitting.len())
    }

    fn take_lines(&mut self, piece: &[u8], context: Context<'_>) {
        let mut start = 0;
        for end in memchr::memchr_iter(b'\n', piece) {
            let next_line = self.bytes.saturating_add(end as u64 + 1);
            if self.head.is_empty() {
                self.end_line(&piece[start..end], next_line, context);
            } else {
                self.hold(&piece[start..end]);
                let head = std::mem::take(&mut self.head);
                self.end_line(&head, next_line, context);
            }
            start = end + 1;
        }
        self.hold(&piece[start..]);
        self.bytes = self.bytes.saturating_add(piece.len() as u64);
    }

    fn hold(&mut self, part: &[u8]) {
        self.head.extend_from_slice(&part[..part.len().min(HEAD_BYTES - self.head.len())]);
    }

    fn end_line(&mut self, line: &[u8], next_line: u64, context: Context<'_>) {
        let start = std::mem::replace(&mut self.line_start, next_line);
        let line = &line[..line.len().min(HEAD_BYTES)];
        if own::is_own(line) {
            let length = usize::try_from(next_line.saturating_sub(start)).unwrap_or(usize::MAX);
            return self.windows.take_back(length);
        }
        if let Some(run_line) =
            self.loops.observe(line, context.now, &|| context.mark(start), &self.settings)
        {
            // A negligible score is not kept, since it would need a timer to expire.
            if run_line.score >= self.loop_score.map_or(0.05, |(score, _)| score) {
                let until = context.now + (2.0 * run_line.period).max(MINUTE);
                self.loop_score = Some((run_line.score, until));
            }
            self.follow_loop(run_line, start, context);
        }
        if let Some(shift) = self.loops.latest_shift() {
            let (owner, bytes) = self.window_owner.get_or_insert((shift, 0));
            (*owner, *bytes) = (shift, bytes.saturating_add(next_line.saturating_sub(start)));
        }
    }

    fn refresh(&mut self, context: Context<'_>) {
        // The bytes came a while ago, and are shown at their own time.
        let delay = self.unmeasured_since.take().map_or(0.0, |since| context.now - since);
        let then = context.moment.wall.checked_sub(std::time::Duration::from_secs_f64(delay));
        // The steady time may have skipped a silence, as after a file that was copied here.
        let then = then.map(|then| self.last_written.map_or(then, |last| last.min(then)));
        let latest = self.history.0.last().map_or(SystemTime::UNIX_EPOCH, |point| point.time);
        if let Some(reading) = self.windows.refresh() {
            self.plot(reading, then.unwrap_or(latest).max(latest.min(context.moment.wall)));
        }
    }

    fn plot(&mut self, Reading { delta_ratio, novelty }: Reading, time: SystemTime) {
        self.unmeasured_since = None;
        let band = self.windows.band();
        let (low, high) = band.map_or((delta_ratio, delta_ratio), |band| (band.low, band.high));
        self.history.push(Point {
            time,
            delta_ratio: delta_ratio as f32,
            novelty: novelty as f32,
            score: self.score() as f32,
            low: low as f32,
            high: high as f32,
        });
    }
}
