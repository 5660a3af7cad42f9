//! Shares a few threads among many streams, a bounded turn at a time.
//!
//! A stream that has just been woken gets a short turn ahead of the others. If that is not enough
//! it joins the backlog, whose turns are longer. So a quiet log never waits behind a thousand that
//! are catching up.

use std::collections::{BTreeSet, HashMap, VecDeque};
use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

use parking_lot::{Condvar, Mutex};

use crate::limits::RateLimiter;
use crate::source::Budget;
use crate::stream::Next;

const SHORT_TURN: (usize, Duration) = (128 << 10, Duration::from_millis(2));
const LONG_TURN: (usize, Duration) = (8 << 20, Duration::from_millis(20));
/// The backlog gets a turn at least once in this many.
const BACKLOG_SHARE: u32 = 32;
/// A stream that is woken all the time is read in batches, this far apart.
const BATCH: Duration = Duration::from_millis(500);
const UNBATCHED_TURNS: u32 = 16;
/// A worker is back from its turn by then, and can see to a later timer itself.
const SOON: Duration = Duration::from_millis(100);
/// Timers that are many times this far off are put off to a multiple of it, so that thousands of quiet
/// streams share a few wakings of a worker.
const COARSE: Duration = Duration::from_millis(500);

pub type TaskId = u64;

pub struct Pool<T> {
    queue: Mutex<Queue<T>>,
    work: Condvar,
}

struct Queue<T> {
    entries: HashMap<TaskId, Entry<T>>,
    /// When sleeping tasks are due. Waking a task moves its time forward.
    timers: BTreeSet<(Instant, TaskId)>,
    backlog: VecDeque<TaskId>,
    next_id: TaskId,
    /// Since the backlog last had a turn.
    short_turns: u32,
    is_stopped: bool,
}

struct Entry<T> {
    task: Arc<T>,
    state: State,
    turns: RateLimiter,
}

#[derive(Clone, Copy)]
enum State {
    Asleep(Option<Instant>),
    InBacklog,
    /// With the time of the next turn, if it was woken meanwhile.
    Running(Option<Instant>),
}

impl<T> Default for Pool<T> {
    fn default() -> Self {
        let (entries, timers, backlog) = Default::default();
        let queue =
            Queue { entries, timers, backlog, next_id: 0, short_turns: 0, is_stopped: false };
        Self { queue: Mutex::new(queue), work: Condvar::new() }
    }
}

impl<T> Pool<T> {
    /// The task sleeps until it is woken by the id that `make` is given.
    pub fn add(&self, make: impl FnOnce(TaskId) -> T) -> Arc<T> {
        let mut queue = self.queue.lock();
        let (id, turns) = (queue.next_id, RateLimiter::new(UNBATCHED_TURNS, BATCH));
        let task = Arc::new(make(id));
        queue
            .entries
            .insert(id, Entry { task: Arc::clone(&task), state: State::Asleep(None), turns });
        queue.next_id += 1;
        task
    }

    /// Gives the task a turn soon; with `is_urgent`, without waiting for more to gather.
    pub fn wake(&self, id: TaskId, is_urgent: bool) {
        let mut queue = self.queue.lock();
        let Some(entry) = queue.entries.get_mut(&id) else { return };
        let due = if is_urgent { Instant::now() } else { entry.turns.next() };
        match entry.state {
            State::Running(woken) => entry.state = State::Running(earlier(woken, Some(due))),
            State::Asleep(until) if until.is_none_or(|until| due < until) => {
                entry.state = State::Asleep(Some(due));
                until.map(|until| queue.timers.remove(&(until, id)));
                queue.timers.insert((due, id));
                // Waking a thread costs more than a short turn.
                if queue.timers.first() == Some(&(due, id)) {
                    self.work.notify_one();
                }
            }
            State::Asleep(_) | State::InBacklog => {}
        }
    }

    /// Workers return after their present turn.
    pub fn stop(&self) {
        self.queue.lock().is_stopped = true;
        self.work.notify_all();
    }

    /// Runs tasks on this thread until the pool is stopped.
    pub fn serve(&self, mut turn: impl FnMut(&T, Budget) -> Next) {
        while let Some((id, task, budget)) = self.take() {
            let next = turn(&task, budget);
            self.queue.lock().put_back(id, next);
        }
    }

    fn take(&self) -> Option<(TaskId, Arc<T>, Budget)> {
        let mut queue = self.queue.lock();
        while !queue.is_stopped {
            if let Some(turn) = queue.pop() {
                // Another worker must now wait for what is left.
                let is_soon = |&(due, _): &(Instant, TaskId)| due <= Instant::now() + SOON;
                if queue.timers.first().is_some_and(is_soon) || !queue.backlog.is_empty() {
                    self.work.notify_one();
                }
                return Some(turn);
            }
            match queue.timers.first() {
                Some(&(due, _)) => drop(self.work.wait_until(&mut queue, due)),
                None => self.work.wait(&mut queue),
            }
        }
        None
    }
}

impl<T> Queue<T> {
    fn pop(&mut self) -> Option<(TaskId, Arc<T>, Budget)> {
        let is_due = self.timers.first().is_some_and(|&(due, _)| due <= Instant::now());
        let (id, (bytes, time)) =
            if is_due && (self.backlog.is_empty() || self.short_turns < BACKLOG_SHARE) {
                self.short_turns = self.short_turns.saturating_add(1);
                (self.timers.pop_first()?.1, SHORT_TURN)
            } else {
                self.short_turns = 0;
                (self.backlog.pop_front()?, LONG_TURN)
            };
        let entry = self.entries.get_mut(&id)?;
        entry.state = State::Running(None);
        entry.turns.count();
        Some((id, Arc::clone(&entry.task), Budget::new(bytes, time)))
    }

    fn put_back(&mut self, id: TaskId, next: Next) {
        let Some(entry) = self.entries.get_mut(&id) else { return };
        let State::Running(woken) = entry.state else { return };
        match next {
            Next::Again => {
                entry.state = State::InBacklog;
                self.backlog.push_back(id);
            }
            Next::Sleep(until) => {
                // Timers wait for the batch too, so that one which is always due cannot spin.
                let until = until.map(|until| rounded(until).max(entry.turns.next()));
                let until = earlier(until, woken);
                entry.state = State::Asleep(until);
                self.timers.extend(until.map(|until| (until, id)));
            }
            Next::Never => drop(self.entries.remove(&id)),
        }
    }
}

fn rounded(time: Instant) -> Instant {
    static EPOCH: LazyLock<Instant> = LazyLock::new(Instant::now);
    if time < Instant::now() + 8 * COARSE {
        return time;
    }
    let past = time.duration_since(*EPOCH).as_nanos() % COARSE.as_nanos();
    time + (COARSE - Duration::from_nanos(past as u64))
}

fn earlier(a: Option<Instant>, b: Option<Instant>) -> Option<Instant> {
    a.into_iter().chain(b).min()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Runs tasks that are their own ids for `length` turns, and returns who had each.
    fn run(
        tasks: TaskId,
        length: usize,
        mut turn: impl FnMut(&Pool<TaskId>, TaskId, usize) -> Next,
    ) -> Vec<TaskId> {
        let (pool, mut turns) = (Pool::default(), Vec::new());
        (0..tasks).for_each(|_| pool.wake(*pool.add(|id| id), true));
        pool.serve(|&task, _| {
            turns.push(task);
            if turns.len() == length {
                pool.stop();
            }
            turn(&pool, task, turns.len())
        });
        turns
    }

    #[test]
    fn far_timers_fall_together_and_never_early() {
        let (now, step) = (Instant::now(), COARSE / 100);
        assert_eq!(rounded(now + COARSE), now + COARSE);
        let times = (0..200).map(|steps| now + 1000 * COARSE + steps * step);
        assert!(times.clone().all(|time| (time..=time + COARSE).contains(&rounded(time))));
        assert!(times.map(rounded).collect::<BTreeSet<_>>().len() <= 3);
    }

    #[test]
    fn a_woken_task_goes_ahead_of_the_backlog() {
        let turns = run(1000, 1501, |pool, task, turn| {
            if turn == 1500 {
                pool.wake(0, false);
            }
            if task == 0 { Next::Sleep(None) } else { Next::Again }
        });
        assert_eq!(turns[1500], 0);
    }

    #[test]
    fn a_wake_during_a_turn_is_not_lost_and_does_not_starve_the_backlog() {
        let turns = run(2, 100, |pool, task, _| {
            pool.wake(0, true);
            if task == 0 { Next::Sleep(None) } else { Next::Again }
        });
        assert_eq!(turns.iter().filter(|&&task| task == 1).count(), 4);
    }
}
