//! Finds the directories whose write events cost more than polling their files would, and polls them.
//!
//! A log that is written a line at a time has an event for each line, and all but one or two a second
//! tell nothing new. `watches` gives a *busy* directory a watch for changes of names alone. That lasts
//! for a minute, after which events show whether it is still busy.

use std::collections::{HashMap, HashSet};
use std::ffi::{OsStr, OsString};
use std::os::fd::OwnedFd;
use std::path::{Path, PathBuf};
use std::sync::mpsc::SyncSender;
use std::sync::{Arc, OnceLock};
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use rustix::fs::{AtFlags, Mode, OFlags, open, statat};
use tracing::debug;

/// It leaves time to read and publish within a second of a write.
const POLL: Duration = Duration::from_millis(700);
const LEASE: Duration = Duration::from_secs(60);
/// Events are counted over this time, and fewer than this many are not worth any delay.
const COUNTED: Duration = Duration::from_secs(1);
const FEWEST_EVENTS: usize = 20;
/// An event costs about as much as looking at a file. One that wakes a thread costs this many times
/// more, which the pauses in `watches` allow for so many in a second.
const WAKE_COST: usize = 15;
const MOST_WAKES: usize = 50;

#[derive(Default)]
pub struct Busy {
    state: Mutex<State>,
    poller: OnceLock<Thread>,
    /// Has the watches moved.
    pub on_change: OnceLock<SyncSender<()>>,
}

#[derive(Default)]
struct State {
    /// Write events by directory, since that time.
    events: (HashMap<PathBuf, usize>, Option<Instant>),
    /// The busy directories, and until when they count as such.
    leases: HashMap<PathBuf, Instant>,
    /// Those whose watches report no writes.
    polled: HashSet<PathBuf>,
}

impl Busy {
    /// Counts a write event in a directory that has this many `files` to poll.
    pub fn count_write(&self, directory: &Path, files: usize) {
        let (State { events: (counts, since), leases, .. }, now) =
            (&mut *self.state.lock(), Instant::now());
        if since.is_none_or(|since| now - since > COUNTED) {
            (*counts, *since) = (HashMap::new(), Some(now));
        }
        let Some(count) = counts.get_mut(directory) else {
            counts.insert(directory.to_owned(), 1);
            return;
        };
        *count += 1;
        if is_cheaper_to_poll(*count, files)
            && self.poller.get().is_some()
            && !leases.contains_key(directory)
        {
            leases.insert(directory.to_owned(), now + LEASE);
            // If the channel is full, the thread will look again anyway.
            let _ = self.on_change.get().map(|wake| wake.try_send(()));
        }
    }

    /// The busy directories, and how long it is until one no longer counts as such.
    pub fn directories(&self) -> (HashSet<PathBuf>, Option<Duration>) {
        let (leases, now) = (&mut self.state.lock().leases, Instant::now());
        leases.retain(|_, until| *until > now);
        (leases.keys().cloned().collect(), leases.values().min().map(|&until| until - now))
    }

    pub fn set_polled(&self, directory: &Path, is_polled: bool) {
        let polled = &mut self.state.lock().polled;
        if is_polled {
            polled.insert(directory.to_owned());
            self.poller.get().into_iter().for_each(Thread::unpark);
        } else {
            polled.remove(directory);
        }
    }

    /// Calls `look` for each polled directory at each round, on a thread that ends when we are dropped.
    pub fn start_polling(self: &Arc<Self>, look: impl Fn(&Path, &mut Poll) + Send + 'static) {
        let busy = Arc::downgrade(self);
        let run = move || {
            let mut seen = HashMap::<PathBuf, Seen>::new();
            while let Some(polled) = busy.upgrade().map(|it| it.state.lock().polled.clone()) {
                let began = Instant::now();
                let poll = |path: PathBuf| {
                    let flags = OFlags::PATH | OFlags::DIRECTORY | OFlags::CLOEXEC;
                    let directory = open(&path, flags, Mode::empty()).ok()?;
                    let before = seen.remove(&path).unwrap_or_default();
                    let mut poll =
                        Poll { directory, now: Seen::with_capacity(before.len()), before };
                    look(&path, &mut poll);
                    Some((path, poll.now))
                };
                let is_idle = polled.is_empty();
                seen = polled.into_iter().filter_map(poll).collect();
                match is_idle {
                    true => thread::park(),
                    false => thread::sleep(POLL.saturating_sub(began.elapsed()).max(POLL / 2)),
                }
            }
        };
        match thread::Builder::new().name("poller".to_owned()).spawn(run) {
            Ok(poller) => drop(self.poller.set(poller.thread().clone())),
            Err(error) => {
                debug!("taking every write event, as a thread cannot be started: {error}")
            }
        }
    }
}

impl Drop for Busy {
    fn drop(&mut self) {
        self.poller.get().into_iter().for_each(Thread::unpark);
    }
}

fn is_cheaper_to_poll(events: usize, files: usize) -> bool {
    let looks = files as u128 * COUNTED.as_millis() / POLL.as_millis();
    events >= FEWEST_EVENTS && (events + WAKE_COST * events.min(MOST_WAKES)) as u128 > looks
}

/// By name, each file's size and the time of its last change.
type Seen = HashMap<OsString, [i128; 3]>;

/// One round in one directory.
pub struct Poll {
    directory: OwnedFd,
    before: Seen,
    now: Seen,
}

impl Poll {
    /// Since the round before. A file that was not looked at then may have.
    pub fn has_changed(&mut self, name: &OsStr) -> bool {
        let Ok(stat) = statat(&self.directory, name, AtFlags::empty()) else { return false };
        let now = [stat.st_size.into(), stat.st_ctime.into(), stat.st_ctime_nsec.into()];
        let (name, before) = self
            .before
            .remove_entry(name)
            .map_or_else(|| (name.to_owned(), None), |(name, it)| (name, Some(it)));
        self.now.insert(name, now);
        before != Some(now)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_directory_is_polled_only_if_its_events_cost_more() {
        for (events, files, expected) in [
            (5, 1, false),
            (50, 60, true),
            (2000, 100, true),
            (2000, 10_000, false),
            (40_000, 10_000, true),
        ] {
            assert_eq!(is_cheaper_to_poll(events, files), expected, "{events} in {files}");
        }
    }
}
