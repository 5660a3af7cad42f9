//! Finds shifts in δ and in wording, from windows of equal bytes.
//!
//! 1. Each window is measured: its δ (`complexity`), and how new its `wording` is (`vocabulary`).
//! 2. Windows are grouped into *steps*: one each, unless the stream is busy (`pace`).
//! 3. Each step is scored against the usual (`signal`, `baseline`, `learner`).
//! 4. A few high scores in a row (`evidence`) begin a *change*, whose kind and example lines
//!    `explain` finds. An `episode` follows it to its end, and `past_shifts` remembers it.
//!
//! The `analyser` runs these in order.

mod analyser;
mod baseline;
mod complexity;
mod episode;
mod evidence;
mod explain;
mod learner;
mod pace;
mod past_shifts;
mod signal;
mod vector;
mod vocabulary;
mod wording;

use std::time::SystemTime;

use self::analyser::Analyser;
pub use self::analyser::{Beginning, Conditions, Finding};
pub use self::complexity::WINDOW_BYTES;
use self::complexity::{Complexity, SHORTEST_WINDOW};
pub use self::learner::LEARNING_BYTES;
use super::shift::{EndReason, Reading};
use super::status::{Band, Window};
use super::time::Moment;
use crate::limits::reserve_tightly;
use crate::state::records::windows as record;
use crate::state::{Invalid, ensure};

#[derive(Clone, Default)]
pub struct Windows {
    /// The window being filled is written over the one before, so this always holds the latest
    /// bytes: those from `filled` on, then those before it.
    ring: Vec<u8>,
    filled: usize,
    /// Made with the first full window, so that a small stream costs little.
    analyser: Option<Box<Analyser>>,
    latest: Option<Window>,
}

impl Windows {
    /// How many more bytes the window takes.
    pub fn room(&self) -> usize {
        WINDOW_BYTES - self.filled
    }

    /// Takes bytes that there is [`Self::room`] for.
    pub fn push(&mut self, bytes: &[u8]) {
        let end = self.filled + bytes.len();
        if end > self.ring.len() {
            reserve_tightly(&mut self.ring, end);
            self.ring.resize(end, 0);
        }
        self.ring[self.filled..end].copy_from_slice(bytes);
        self.filled = end;
    }

    /// Forgets the latest `count` bytes, as far as they have not been judged.
    pub fn take_back(&mut self, count: usize) {
        self.filled = self.filled.saturating_sub(count);
        if self.analyser.is_none() {
            self.ring.truncate(self.filled);
        }
    }

    /// Judges the window, which is full and ends at byte `end`. A busy stream has a reading only
    /// for every few windows.
    pub fn judge(
        &mut self,
        end: u64,
        now: Moment,
        conditions: Conditions,
    ) -> (Vec<Finding>, Option<Reading>) {
        let analyser = self.analyser.get_or_insert_with(|| Box::new(Analyser::new(now.steady)));
        let mut findings = Vec::new();
        let (window, reading) = analyser.observe(&self.ring, end, now, conditions, &mut findings);
        (self.latest, self.filled) = (Some(window), 0);
        (findings, reading)
    }

    /// Measures the latest bytes without waiting for the window to fill. Nothing is learnt.
    pub fn refresh(&mut self) -> Option<Reading> {
        let (newer, older) = self.ring.split_at(self.filled);
        let bytes = [older, newer].concat();
        if bytes.len() < SHORTEST_WINDOW {
            return None;
        }
        let Complexity { delta_ratio, best_k, .. } = Complexity::of(&bytes);
        let novelty = self.analyser.as_ref().map_or(1.0, |analyser| analyser.novelty(&bytes));
        self.latest = Some(Window { delta_ratio, best_k, novelty });
        Some(Reading { delta_ratio, novelty })
    }

    /// Ends the active change for a reason that no window has shown.
    pub fn close(&mut self, reason: EndReason) {
        self.begin_window_afresh();
        self.analyser.iter_mut().for_each(|analyser| analyser.close(reason));
    }

    /// Keeps the active change from notifying.
    pub fn suppress_notification(&mut self) {
        self.analyser.iter_mut().for_each(|analyser| analyser.suppress_notification());
    }

    /// Keeps what is left of a change from becoming part of the next window.
    pub fn begin_window_afresh(&mut self) {
        if self.analyser.as_ref().is_some_and(|analyser| analyser.is_unsettled()) {
            self.ring.rotate_left(std::mem::take(&mut self.filled));
        }
    }

    /// When the active change is over, unless another window comes first.
    pub fn quiet_at(&self) -> Option<SystemTime> {
        self.analyser.as_ref()?.quiet_at()
    }

    pub fn latest(&self) -> Option<Window> {
        self.latest
    }

    pub fn band(&self) -> Option<Band> {
        self.analyser.as_ref()?.band()
    }

    pub fn usual(&self) -> Option<Reading> {
        self.analyser.as_ref()?.usual()
    }

    pub fn progress(&self) -> f64 {
        self.analyser.as_ref().map_or(0.0, |analyser| analyser.progress())
    }

    pub fn score(&self) -> f64 {
        self.analyser.as_ref().map_or(0.0, |analyser| analyser.score())
    }
}

impl Windows {
    pub fn to_record(&self) -> record::Windows {
        let window = |Window { delta_ratio, best_k, novelty }| record::Window {
            delta_ratio,
            best_k,
            novelty,
        };
        record::Windows {
            ring: self.ring.clone(),
            filled: self.filled,
            analyser: self.analyser.as_deref().map(Analyser::to_record),
            latest: self.latest.map(window),
        }
    }

    pub fn from_record(
        record::Windows { ring, filled, analyser, latest }: record::Windows,
    ) -> Result<Self, Invalid> {
        let fits = filled < WINDOW_BYTES && (filled..=WINDOW_BYTES).contains(&ring.len());
        ensure(fits, "its window has the wrong size")?;
        let analyser = analyser.map(Analyser::from_record).transpose()?.map(Box::new);
        let window = |record::Window { delta_ratio, best_k, novelty }| Window {
            delta_ratio,
            best_k,
            novelty,
        };
        Ok(Self { ring, filled, analyser, latest: latest.map(window) })
    }
}
