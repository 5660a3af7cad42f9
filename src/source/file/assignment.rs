//! The hand-over from finding to reading.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::SystemTime;

use super::Start;
use super::listing::{FileId, Listing};
use super::requests::Requests;
use crate::decode::Format;
use crate::health::Health;
use crate::limits::Quota;

/// All that a stream needs in order to read one log. Each replaces the one before.
///
/// The stream holds it for as long as it remembers the log, which is how discovery can tell.
pub struct Assignment {
    pub(super) key: PathBuf,
    /// `None` if the log is no longer watched, or a rule has given it to another stream.
    pub(super) listing: Option<Listing>,
    pub(super) format: Format,
    pub(super) from: Start,
    pub(super) shared: Arc<Shared>,
}

/// A log that a stream was reading before the restart.
pub struct SavedLog {
    pub(super) stream: Arc<str>,
    pub(super) key: PathBuf,
    /// Those that were read from.
    pub(super) files: Vec<FileId>,
}

/// What is the same for all logs.
pub(super) struct Shared {
    /// When the daemon started. What was written before then is a backlog.
    pub started: SystemTime,
    /// A file needs one of these to stay open between turns.
    pub descriptors: Arc<Quota>,
    pub requests: Requests,
    pub health: Arc<Health>,
}
