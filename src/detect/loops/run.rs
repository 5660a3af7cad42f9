//! A run: a time in which a message comes far more often than it usually does.

use crate::detect::line::{self, Line, Words};
use crate::detect::shift::{Precedent, TimedPosition};
use crate::detect::time::{MINUTE, Seconds};

/// Lines closer than this are one beat. It is just under a second, for logs with no finer clock.
const BEAT: Seconds = 0.9;
/// Lines closer than this are one round, such as the complaints of one failed request.
const ROUND: Seconds = 8.0;
/// With a shorter period, the gaps reflect the resolution of the log's stamps more than the run.
const DENSE: Seconds = 2.5;
/// Most runs are a line or two, and need not hold any text.
const LINES_BEFORE_EXAMPLE: u64 = 3;
pub const EXAMPLE_BYTES: usize = 512;

/// A line's place in the stream.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Mark {
    pub time: Seconds,
    /// In bytes since the stream began.
    pub byte: u64,
    pub position: TimedPosition,
}

#[derive(Clone, Debug)]
pub struct Run {
    pub start: Mark,
    pub last: Seconds,
    pub lines: u64,
    /// Lines at a usual rate since the last excess one. They count if another excess line follows.
    pub lines_between: u64,
    pub rhythm: Rhythm,
    pub before: Before,
    pub wording: Wording,
    pub example: Vec<u8>,
    /// For a service manager's notice of a failure: the program's last line before it, and whether
    /// that was the same the time before.
    pub program_line: (Vec<u8>, bool),
    /// Where it began to come far faster than it had, and how many lines it had by then.
    pub escalation: Option<(Mark, u64)>,
    /// A stack trace has followed one of its lines.
    pub has_trace: bool,
    /// Its rounds look like those of a program that crashes.
    pub is_crash: bool,
    /// It began among many other new messages, as after a release, and is judged as traffic is.
    pub is_traffic: bool,
    /// The id of the shift that it is part of.
    pub shift: Option<u64>,
}

/// How things stood when a run began.
#[derive(Clone, Copy, Debug)]
pub struct Before {
    pub precedent: Precedent,
    /// How long the stream is known to have done without it.
    pub absence: Seconds,
    /// The stream's lines a minute, if it was in what may be a flood; otherwise 0.
    pub flood: f64,
}

impl Run {
    pub fn new(start: Mark, before: Before, words: Words) -> Self {
        Self {
            start,
            last: start.time,
            lines: 1,
            lines_between: 0,
            rhythm: Rhythm::new(start.time),
            before,
            wording: Wording { shared: words, commonest: words, lead: 1 },
            example: Vec::new(),
            program_line: (Vec::new(), false),
            escalation: None,
            has_trace: false,
            is_crash: false,
            is_traffic: false,
            shift: None,
        }
    }

    pub fn add(&mut self, now: Seconds, words: Words, line: &[u8]) {
        let lines = 1u64.saturating_add(std::mem::take(&mut self.lines_between));
        self.lines = self.lines.saturating_add(lines);
        self.last = self.last.max(now);
        self.rhythm.add(now);
        let has_changed =
            self.wording.add(words) && self.shift.is_none() || self.escalation.is_some();
        if self.lines >= LINES_BEFORE_EXAMPLE && (self.example.is_empty() || has_changed) {
            self.example = line::from_message(line);
            self.example.truncate(EXAMPLE_BYTES);
        }
    }

    pub fn note_program_line(&mut self, line: &[u8]) {
        let [old, new] = [&self.program_line.0[..], line].map(words_of);
        self.program_line = (line.to_vec(), old == new && !new.is_empty());
    }

    pub fn span(&self) -> Seconds {
        self.last - self.start.time
    }

    pub fn lines_per_minute(&self) -> f64 {
        self.lines as f64 / (self.span() / MINUTE).max(1.0)
    }

    /// The mean time from one beat to the next.
    pub fn period(&self) -> Seconds {
        self.span() / self.rhythm.beats.saturating_sub(1).max(1) as f64
    }

    /// Whether a timer seems to drive it.
    pub fn is_regular(&self) -> bool {
        let Rhythm { beats, on_time, .. } = self.rhythm;
        // Lines that come in every second make even beats, whatever drives them.
        let is_dense = self.period() < DENSE && self.lines % beats.max(1) > beats / 8;
        !is_dense && beats >= 5 && on_time as f64 >= 0.7 * (beats - 2) as f64
    }

    /// Whether the two come in the same rounds, as the lines of one crash do.
    pub fn keeps_step_with(&self, other: &Self) -> bool {
        let (ours, theirs) = (self.rhythm, other.rhythm);
        let are_near = |a: u64, b: u64, part: u64| a.abs_diff(b) <= 1 + a.max(b) / part;
        let is_like = |a: Seconds, b: Seconds| (a - b).abs() <= 1.0 + 0.1 * a.max(b);
        let ([a0, a1], [b0, b1]) = (ours.gaps, theirs.gaps);
        // One of them may not have had its line of this round yet.
        let has_same_gaps =
            is_like(a0, b0) && is_like(a1, b1) || is_like(a1, b0) || is_like(a0, b1);
        let is_same_pace = match self.period() < DENSE {
            true => are_near(self.lines, other.lines, 100),
            false => are_near(ours.beats, theirs.beats, 16) && has_same_gaps,
        };
        let leeway = 1.5 * self.period().max(other.period()) + 2.0;
        self.lines.min(other.lines) >= LINES_BEFORE_EXAMPLE
            && (self.start.time - other.start.time).abs() <= leeway
            && (self.last - other.last).abs() <= leeway
            && is_same_pace
    }
}

/// When a run's lines come.
#[derive(Clone, Copy, Debug)]
pub struct Rhythm {
    pub beats: u64,
    pub last_beat: Seconds,
    pub rounds: u64,
    pub last_round: Seconds,
    /// Between the latest three beats, newest first.
    pub gaps: [Seconds; 2],
    /// Beats whose gap was like one of the two before, or was doubled as in a back-off.
    pub on_time: u64,
    pub longest_gap: Seconds,
}

impl Rhythm {
    fn new(now: Seconds) -> Self {
        Self {
            beats: 1,
            last_beat: now,
            rounds: 1,
            last_round: now,
            gaps: [0.0; 2],
            on_time: 0,
            longest_gap: 0.0,
        }
    }

    fn add(&mut self, now: Seconds) {
        let gap = now - self.last_beat;
        if gap >= BEAT {
            // A clock of whole seconds makes gaps differ by one.
            let is_like = |other: Seconds| {
                (gap - other).abs() <= (0.15 * other).max(if other >= 4.0 { 1.0 } else { 0.0 })
            };
            let is_on_time = self.gaps.into_iter().chain([2.0 * self.gaps[0]]).any(is_like);
            self.on_time = self.on_time.saturating_add(is_on_time.into());
            (self.beats, self.last_beat) = (self.beats.saturating_add(1), now);
            self.longest_gap = self.longest_gap.max(gap);
            self.gaps = [gap, self.gaps[0]];
        }
        if now - self.last_round >= ROUND {
            (self.rounds, self.last_round) = (self.rounds.saturating_add(1), now);
        }
    }
}

/// The words of a run's lines, which may differ in a name or two.
#[derive(Clone, Copy, Debug)]
pub struct Wording {
    pub shared: Words,
    /// Those of most lines, if most agree, by Boyer and Moore's majority vote.
    pub commonest: Words,
    pub lead: u64,
}

impl Wording {
    /// Returns whether these words have become the commonest.
    fn add(&mut self, words: Words) -> bool {
        self.shared = self.shared.and(words);
        let takes_over = self.lead == 0 && words != self.commonest;
        if takes_over {
            self.commonest = words;
        }
        self.lead =
            if words == self.commonest { self.lead.saturating_add(1) } else { self.lead - 1 };
        takes_over
    }

    /// The words that name the run. A stray line of like wording does not change them.
    pub fn typical(&self, lines: u64) -> Words {
        if self.lead > lines / 2 { self.commonest } else { self.shared }
    }
}

pub fn words_of(line: &[u8]) -> Words {
    match Line::read(line) {
        Line::Message(shape) => shape.words,
        _ => Words::default(),
    }
}
