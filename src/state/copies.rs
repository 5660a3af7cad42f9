//! The copies of damaged and replaced files. They hold log text, so they are not kept for ever.

use std::fs::{self, File};
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;
use std::time::{Duration, SystemTime};

use rustix::fs::OFlags;

use super::{CURSORS_KEY, PATHS_KEY, STREAM_PREFIX};

pub const STAGES: [&str; 2] = ["corrupt", "replaced"];
const KEPT: Duration = Duration::from_secs(7 * 86_400);
pub const SWEEP: Duration = Duration::from_secs(3600);

/// Sets a copy's modification time, from which its age counts. If that fails, it counts from the
/// last save.
pub fn date(copy: &Path) {
    // What was set aside may be a FIFO or a link.
    let flags = (OFlags::NONBLOCK | OFlags::NOFOLLOW).bits() as i32;
    let file = File::options().read(true).custom_flags(flags).open(copy);
    let _ = file.and_then(|file| file.set_modified(SystemTime::now()));
}

/// What cannot be removed now is tried again at the next sweep.
pub fn remove_old(directory: &Path) {
    for entry in fs::read_dir(directory).into_iter().flatten().flatten() {
        let name = entry.file_name();
        let is_copy =
            name.to_str().and_then(|name| name.split_once('.')).is_some_and(|(key, stage)| {
                let is_ours =
                    key.starts_with(STREAM_PREFIX) || [PATHS_KEY, CURSORS_KEY].contains(&key);
                is_ours && STAGES.contains(&stage)
            });
        let age = || entry.metadata().ok()?.modified().ok()?.elapsed().ok();
        if is_copy && age() > Some(KEPT) {
            let _ = fs::remove_file(entry.path());
        }
    }
}
