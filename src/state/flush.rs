//! Makes saved files durable in the background, so that no worker waits for the disk.
//!
//! A file is first `KEY.new`, which a killed process leaves whole but a power cut may not. Here it
//! becomes `KEY.sync` while it is flushed, and then `KEY.state`. The last durable file is thus
//! never replaced by one that is not. A key's first file is `KEY.state` at once, and is flushed there.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::time::Duration;

/// A key's files, newest first.
pub const STAGES: [&str; 3] = ["new", "sync", "state"];

/// With more files than this, one flush of the file system is cheaper than one of each.
const MAX_SINGLE_FLUSHES: usize = 16;
/// Rests between rounds, which cap the rate of flushes.
const REST: Duration = Duration::from_secs(1);
const REST_AFTER_MANY: Duration = Duration::from_secs(10);

pub fn path(directory: &Path, key: &str, stage: &str) -> PathBuf {
    directory.join(format!("{key}.{stage}"))
}

pub fn rest_after(keys: &BTreeSet<String>) -> Duration {
    if keys.len() > MAX_SINGLE_FLUSHES { REST_AFTER_MANY } else { REST }
}

/// `handle` is the open `directory`.
pub fn flush(directory: &Path, handle: &File, keys: &BTreeSet<String>) -> io::Result<()> {
    let [new, syncing, durable] = STAGES;
    let promote = |key: &str, from: &str, to: &str| {
        unless_gone(fs::rename(path(directory, key, from), path(directory, key, to)))
    };
    keys.iter().try_for_each(|key| promote(key, new, syncing))?;
    if keys.len() > MAX_SINGLE_FLUSHES {
        rustix::fs::syncfs(handle)?;
    } else {
        for key in keys {
            let open = |stage: &str| File::open(path(directory, key, stage));
            unless_gone(
                open(syncing).or_else(|_| open(durable)).and_then(|file| file.sync_data()),
            )?;
        }
    }
    // The renames need no flush of their own: whichever name the file has, it is found.
    keys.iter().try_for_each(|key| promote(key, syncing, durable))
}

/// A stream may expire, and its files go, at any moment.
pub fn unless_gone(outcome: io::Result<()>) -> io::Result<()> {
    outcome
        .or_else(|error| if error.kind() == io::ErrorKind::NotFound { Ok(()) } else { Err(error) })
}
