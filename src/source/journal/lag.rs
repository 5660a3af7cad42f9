//! Estimates how much of a journal each of its streams has yet to be sent.
//!
//! What journalctl has not printed is in no queue of ours, and counting it would take as long as
//! reading it. So while entries come late, a second journalctl is asked for the newest one, and
//! those up to it are taken to be like the ones that were read since the journal fell behind.

use std::collections::HashMap;
use std::convert::Infallible;
use std::time::{Duration, SystemTime};

use parking_lot::Mutex;
use tokio::sync::Notify;
use tokio::time::{sleep, timeout};

use super::cursor::Cursor;
use super::location::Journal;
use super::reader::Reader;
use crate::source::Outlet;

/// An entry of this age when it is read may have many more behind it.
const LATE: Duration = Duration::from_secs(2);
/// The time between two looks at the journal's end, each of which starts a process.
const LOOK_PERIOD: Duration = Duration::from_secs(1);
const LOOK_TIMEOUT: Duration = Duration::from_secs(30);
/// Enough for any cursor.
const MAX_FIELD_BYTES: usize = 1024;

#[derive(Default)]
pub struct Lag {
    /// `None` while the journal is not known to be behind.
    progress: Mutex<Option<Progress>>,
    has_fallen_behind: Notify,
}

/// What has been read since the journal fell behind.
struct Progress {
    first: Cursor,
    furthest: Cursor,
    entries: u64,
    /// By stream.
    bytes: HashMap<String, u64>,
}

impl Lag {
    pub fn note_entry(&self, cursor: &Cursor, time: SystemTime) {
        match &mut *self.progress.lock() {
            Some(progress) => {
                progress.entries += 1;
                if cursor.is_after(&progress.furthest) {
                    progress.furthest.clone_from(cursor);
                }
            }
            none if time.elapsed().is_ok_and(|age| age >= LATE) => {
                let (first, furthest) = (cursor.clone(), cursor.clone());
                *none = Some(Progress { first, furthest, entries: 1, bytes: HashMap::new() });
                self.has_fallen_behind.notify_one();
            }
            None => {}
        }
    }

    pub fn note_sent(&self, stream: String, bytes: usize) {
        if let Some(progress) = &mut *self.progress.lock() {
            *progress.bytes.entry(stream).or_default() += bytes as u64;
        }
    }

    /// Keeps the streams of `journal` told of their lag. Follow it with [`Self::clear`].
    pub async fn report(&self, journal: &Journal, outlet: &Outlet) -> Infallible {
        let name = journal.to_string();
        loop {
            self.has_fallen_behind.notified().await;
            while self.progress.lock().is_some() {
                let look = timeout(LOOK_TIMEOUT, Reader::past(journal, 0, MAX_FIELD_BYTES)).await;
                // If journalctl fails, the follower says so, and the last estimate stands.
                if let Ok(Ok(past)) = look {
                    let size = journal.size();
                    let mut progress = self.progress.lock();
                    let behind = progress.as_ref().zip(past.last);
                    match behind.filter(|(read, newest)| newest.is_after(&read.furthest)) {
                        Some((read, newest)) => read
                            .unread(&newest, size)
                            .for_each(|(stream, bytes)| outlet.set_unread(stream, &name, bytes)),
                        None => forget(&mut progress, &name, outlet),
                    }
                }
                sleep(LOOK_PERIOD).await;
            }
        }
    }

    pub fn clear(&self, journal: &str, outlet: &Outlet) {
        forget(&mut self.progress.lock(), journal, outlet);
    }
}

fn forget(progress: &mut Option<Progress>, journal: &str, outlet: &Outlet) {
    for stream in progress.take().into_iter().flat_map(|progress| progress.bytes.into_keys()) {
        outlet.set_unread(&stream, journal, 0);
    }
}

impl Progress {
    /// For each stream, its bytes up to `newest`. `size` is that of the journal's files.
    fn unread(&self, newest: &Cursor, size: u64) -> impl Iterator<Item = (&str, u64)> {
        let per_byte_read = match newest.entries_after(&self.furthest) {
            Some(entries) => entries as f64 / self.entries as f64,
            // Time is a poor measure after a burst, so the size of the files bounds it.
            None => {
                let covered = self.furthest.microseconds_after(&self.first).max(1);
                let by_time = newest.microseconds_after(&self.furthest) as f64 / covered as f64;
                by_time.min(size as f64 / self.bytes.values().sum::<u64>().max(1) as f64)
            }
        };
        let unread = move |bytes: u64| ((bytes as f64 * per_byte_read) as u64).max(1);
        self.bytes.iter().map(move |(stream, bytes)| (stream.as_str(), unread(*bytes)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_is_unread_is_shared_out_like_what_was_read() {
        let (lag, cursor) = (Lag::default(), |text: &str| Cursor::parse(text).unwrap());
        lag.note_entry(&cursor("s=a;i=0;t=0"), SystemTime::now() + LATE);
        assert!(lag.progress.lock().is_none());
        for text in ["s=a;i=1;t=10", "s=a;i=2;t=20"] {
            lag.note_entry(&cursor(text), SystemTime::UNIX_EPOCH);
        }
        lag.note_sent("web".into(), 300);
        lag.note_sent("db".into(), 100);
        let progress = lag.progress.lock().take().unwrap();
        for (newest, web, db) in [
            ("s=a;i=c;t=21", 1500, 500),
            ("s=b;i=1;t=40", 600, 200),
            ("s=b;i=1;t=fffff", 3000, 1000),
        ] {
            let unread: HashMap<_, _> = progress.unread(&cursor(newest), 4000).collect();
            assert_eq!(unread, [("web", web), ("db", db)].into(), "{newest}");
        }
    }
}
