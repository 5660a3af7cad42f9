//! A stream's current time, and how stamps, guesses and arrivals move it.
//!
//! It is kept on two scales. The *wall* time is the true one, which people are shown. The *steady*
//! time never goes back, even if the log's stamps or the system's clock do, and is what the
//! detector counts with.

use super::order::{MAX_DISORDER, Order, TimeStep};
use super::present::Present;
use super::time::{Micros, Now, bounded, to_system};
use crate::detect::Moment;

/// When a line is read, and whether it has only just been written.
#[derive(Clone, Copy)]
pub struct ReadContext {
    pub now: Now,
    pub is_live: bool,
}

#[derive(Clone, Default)]
pub struct StreamTime {
    /// `None` until the first line has its time.
    pub steady: Option<Micros>,
    pub wall: Micros,
    pub order: Order,
    /// What is added to a stamp's time to put it on the steady scale.
    pub skew: Micros,
    /// The log's time and the skew before the last step back, to which the log may return.
    pub before_step_back: Option<(Micros, Micros)>,
    /// `None` until the stream has had a live line or a tick.
    pub present: Option<Present>,
    /// The latest guess at the time of a line in a log without stamps.
    pub guess: Option<Micros>,
    /// When the last line was written, if that is known better than from its stamp.
    pub last_write: Option<Micros>,
}

impl StreamTime {
    pub fn times(&self) -> (Micros, Micros) {
        (self.steady.unwrap_or(0), self.wall)
    }

    pub fn moment((steady, wall): (Micros, Micros)) -> Moment {
        Moment { steady: to_system(steady), wall: to_system(wall) }
    }

    /// The present on the steady scale. Lines may have run ahead of it.
    pub fn present_at(&self, now: Now) -> Micros {
        match (&self.present, self.steady) {
            (Some(present), _) => present.at(now),
            (None, Some(steady)) => {
                bounded(steady + (now.system - self.last_write.unwrap_or(self.wall)).max(0))
            }
            (None, None) => now.system,
        }
    }

    /// Moves both times to the present.
    pub fn tick(&mut self, now: Now) {
        let present = self.present_at(now);
        self.present.get_or_insert_with(|| Present::new(present, now));
        self.set(present, now.system);
    }

    /// Takes note of a live read, before its lines.
    pub fn begin_live(&mut self, now: Now) {
        if self.present.is_none() {
            self.tick(now);
        }
        let Some(present) = &mut self.present else { return };
        // The system's clock was set, so the log's stamps will jump too, though no time has passed.
        if present.was_set(now) {
            (self.order, self.before_step_back) = (Order::default(), None);
        }
        present.note_read(self.steady.unwrap_or(0), now);
        (self.wall, self.guess) = (now.system, None);
    }

    /// Takes a line's time. Returns false, with nothing moved, for a jump that needs confirming.
    pub fn follow(&mut self, time: Micros, context: ReadContext) -> bool {
        let before = self.order.latest;
        match self.order.classify(time, context.now.system) {
            TimeStep::Stay => self.pass(context),
            TimeStep::Forward(interval) => self.advance(time, interval, context),
            TimeStep::Set => {
                self.before_step_back =
                    before.filter(|&before| time < before).map(|before| (before, self.skew));
                self.pass(context);
                self.skew = self.steady.unwrap_or(time) - time;
                self.advance(time, 0, context);
            }
            // A gap that has passed in real time as well needs no confirming.
            TimeStep::Jump
                if context.is_live
                    && time + self.skew <= self.present_at(context.now) + MAX_DISORDER =>
            {
                self.jump(time, context)
            }
            TimeStep::Jump => return false,
        }
        true
    }

    /// Believes a jump forward to `time`.
    pub fn jump(&mut self, time: Micros, context: ReadContext) {
        let mut interval = self.order.jump(time);
        // The log has returned to where it was before it stepped back, and that interval was
        // already counted.
        if let Some((left, skew)) =
            self.before_step_back.take_if(|(left, _)| time >= *left - MAX_DISORDER)
        {
            self.skew = skew.max(self.steady.unwrap_or(0) - time);
            interval = interval.min(time - left).max(0);
        }
        self.advance(time, interval, context);
    }

    /// Takes a line that has no stamp, or one that does not move the time.
    pub fn pass(&mut self, context: ReadContext) {
        if let (true, Some(present), Some(steady)) = (context.is_live, &self.present, self.steady) {
            self.steady = Some(present.place_unstamped(steady, context.now));
        }
    }

    /// Takes a stored line of a log without stamps, which was written at about `time`.
    pub fn follow_guess(&mut self, time: Micros, now: Now) {
        let interval = (time - self.guess.replace(time).unwrap_or(time)).max(0);
        let wall = if self.order.latest.is_some() { self.wall + interval } else { time };
        self.set_stored(self.steady.map_or(time, |steady| steady + interval), wall, now);
    }

    fn advance(
        &mut self,
        time: Micros,
        interval: Micros,
        ReadContext { now, is_live }: ReadContext,
    ) {
        let (steady, wanted) = (self.steady.unwrap_or(time), time + self.skew);
        if let (true, Some(present)) = (is_live, &mut self.present) {
            let (placed, is_new_start) = present.place(steady, wanted, interval, now);
            self.steady = Some(placed);
            if is_new_start {
                self.skew = placed - time;
            }
        } else {
            // If ticks have gone past this line, those after it still keep their intervals.
            self.set_stored(wanted, time, now);
            self.skew = self.steady.unwrap_or(time) - time;
        }
    }

    fn set_stored(&mut self, steady: Micros, wall: Micros, now: Now) {
        self.set(steady, wall);
        if let Some(present) = &mut self.present {
            present.keep_up(steady, now);
        }
    }

    fn set(&mut self, steady: Micros, wall: Micros) {
        self.steady = self.steady.max(Some(bounded(steady)));
        self.wall = bounded(wall);
    }
}
