//! What a writer has put on disk, found without the daemon's help.
//!
//! A writer that drops, alters or never rotates its text fails here, so the daemon is not blamed.

use std::collections::BTreeMap;
use std::fs;
use std::io::{self, Read};
use std::ops::Range;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use flate2::read::GzDecoder;
use memchr::memmem;

use crate::support::daemon::eventually;

/// Waits until the files hold each byte of `text[from..]` once, and returns how many files do.
///
/// A byte is in two files, or in a broken archive, only while the writer is still compressing.
pub fn wait_until_stored(directory: &Path, text: &[u8], from: usize) -> usize {
    eventually("the writer (not the daemon) to store its text", || {
        let mut parts = parts(directory, text).ok()?;
        parts.retain(|part| part.end > from);
        parts.sort_by_key(|part| part.start);
        let is_whole = parts.first()?.start <= from
            && parts.windows(2).all(|pair| pair[0].end == pair[1].start)
            && parts.last()?.end == text.len();
        is_whole.then_some(parts.len())
    })
}

/// The regular files below `directory`, with one name for each however many links it has.
pub fn files(directory: &Path) -> io::Result<Vec<PathBuf>> {
    let (mut by_inode, mut pending) = (BTreeMap::new(), vec![directory.to_owned()]);
    while let Some(path) = pending.pop() {
        let metadata = path.symlink_metadata()?;
        if metadata.is_dir() {
            for entry in path.read_dir()? {
                pending.push(entry?.path());
            }
        } else if metadata.is_file() {
            by_inode.insert(metadata.ino(), path);
        }
    }
    Ok(by_inode.into_values().collect())
}

/// Where in `text` each file's content lies. Locks and other bookkeeping lie nowhere in it.
fn parts(directory: &Path, text: &[u8]) -> io::Result<Vec<Range<usize>>> {
    let mut parts = Vec::new();
    for path in files(directory)? {
        let content = unpacked(&path)?;
        parts.extend(memmem::find(text, &content).map(|start| start..start + content.len()));
    }
    Ok(parts)
}

fn unpacked(path: &Path) -> io::Result<Vec<u8>> {
    let stored = fs::read(path)?;
    // svlogd's archives have no suffix, and one that has just been created has no magic number.
    if !stored.starts_with(b"\x1f\x8b") && path.extension().is_none_or(|suffix| suffix != "gz") {
        return Ok(stored);
    }
    let mut content = Vec::new();
    GzDecoder::new(stored.as_slice()).read_to_end(&mut content)?;
    Ok(content)
}
