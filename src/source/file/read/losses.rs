//! Tells of bytes that could not be read before they were cut off or deleted.

use std::path::Path;
use std::time::{Duration, Instant};

use crate::health::{Counter, Health};
use crate::text::{grouped, path_label};

/// How long a copy that holds the bytes is given to turn up.
const WAIT_FOR_COPY: Duration = Duration::from_secs(3);

/// A file that went away before it was known to be read to its end.
#[derive(Clone, Copy)]
pub struct Loss {
    /// How long it is known to have been.
    pub size: Option<u64>,
    pub due: Instant,
}

impl Loss {
    pub fn new(size: Option<u64>) -> Self {
        Self { size, due: Instant::now() + WAIT_FOR_COPY }
    }

    /// `offset` is how far the file at `path`, or a copy of it, was read.
    pub fn report(self, path: &Path, offset: u64, health: &Health) {
        let path = path_label(path);
        match self.size.map(|size| size.saturating_sub(offset)) {
            Some(0) => {}
            Some(bytes) => {
                health.count(Counter::LostBytes, bytes);
                let why = format_args!(
                    "{} bytes of {path} were cut off or deleted before they could be read",
                    grouped(bytes)
                );
                health.count_and_warn(Counter::LostFiles, 1, "data is lost", why);
            }
            None => {
                let why = format_args!(
                    "{path} has no readable copy under the watched paths, so whatever it held \
                     after its first {} bytes was not measured",
                    grouped(offset)
                );
                health.count_and_warn(Counter::LostFiles, 1, "data may be lost", why);
            }
        }
    }
}
