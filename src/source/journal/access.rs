//! Finds the journal files that are closed to us. journalctl passes over them, often in silence.

use std::fs::File;
use std::io::ErrorKind;
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};

use rustix::fs::OFlags;

use super::{Journal, is_journal_file, is_named_after_machine, list, local_directories};
use crate::source::file::permission_advice;

#[derive(Debug, thiserror::Error)]
#[error("permission denied for {} of its files; {advice}", if self.partly { "some" } else { "all" })]
pub struct Denied {
    /// Whether other files can be read.
    pub partly: bool,
    advice: String,
}

impl Journal {
    pub fn denied(&self) -> Option<Denied> {
        let directories = match self {
            Self::Local => local_directories().to_vec(),
            Self::Directory(top) => {
                let machines = list(top).filter(|path| is_named_after_machine(path));
                machines.chain([top.clone()]).collect()
            }
        };
        let files = directories
            .iter()
            .flat_map(|directory| list(directory))
            .filter(|path| is_journal_file(path));
        let (mut closed, open): (Vec<PathBuf>, _) = files.partition(|path| is_closed(path));
        closed.extend(directories.iter().filter(|directory| is_closed(directory)).cloned());
        let closed: Vec<&Path> = closed.iter().map(PathBuf::as_path).collect();
        (!closed.is_empty())
            .then(|| Denied { partly: !open.is_empty(), advice: permission_advice(&closed) })
    }
}

fn is_closed(path: &Path) -> bool {
    // A FIFO must not block us, and a link must not make us open a device.
    let flags = (OFlags::NONBLOCK | OFlags::NOFOLLOW).bits().cast_signed();
    let opened = File::options().read(true).custom_flags(flags).open(path);
    opened.is_err_and(|error| error.kind() == ErrorKind::PermissionDenied)
}
