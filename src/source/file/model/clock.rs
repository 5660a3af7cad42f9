//! The time in the model, which stands in for the wall clock and for the times that only the kernel
//! can set on a file. Outside a model, these give `None`.

use std::cell::RefCell;
use std::collections::HashMap;
use std::fs::Metadata;
use std::os::unix::fs::MetadataExt;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use crate::source::file::listing::file_time;

thread_local! {
    static CLOCK: RefCell<Option<Clock>> = const { RefCell::new(None) };
}

struct Clock {
    now: i64,
    /// By inode, the times of birth and of the last change.
    files: HashMap<u64, (i64, i64)>,
}

pub fn start() {
    let now = file_time(SystemTime::now() - Duration::from_secs(86_400));
    CLOCK.set(Some(Clock { now, files: HashMap::new() }));
}

pub fn stop() {
    CLOCK.set(None);
}

pub fn advance(time: Duration) -> SystemTime {
    CLOCK.with_borrow_mut(|clock| {
        let now = &mut clock.as_mut().unwrap().now;
        *now += time.as_nanos() as i64;
        UNIX_EPOCH + Duration::from_nanos(*now as u64)
    })
}

/// Notes that a file was made, written, renamed or removed just now.
pub fn note_change(file: &Metadata) {
    CLOCK.with_borrow_mut(|clock| {
        let Clock { now, files } = clock.as_mut().unwrap();
        files.entry(file.ino()).or_insert((*now, *now)).1 = *now;
    });
}

pub fn now() -> Option<i64> {
    CLOCK.with_borrow(|clock| Some(clock.as_ref()?.now))
}

pub fn birth(file: &Metadata) -> Option<u64> {
    times(file).map(|(born, _)| born as u64)
}

pub fn last_change(file: &Metadata) -> Option<i64> {
    times(file).map(|(_, changed)| changed)
}

fn times(file: &Metadata) -> Option<(i64, i64)> {
    CLOCK.with_borrow(|clock| clock.as_ref()?.files.get(&file.ino()).copied())
}
