//! The hand-over from finding to reading.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Instant, SystemTime};

use super::listing::{FileId, Listing, Stat};
use super::probe::Traces;
use super::requests::Requests;
use super::{Start, content};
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
    /// The name by which the log's rule is found; `None` if it has gone to another stream.
    pub(super) default_name: Option<String>,
    /// The Kubernetes pod that writes it.
    pub(super) pod: Option<Arc<str>>,
    pub(super) format: Format,
    pub(super) from: Start,
    pub(super) traces: Traces,
    pub(super) shared: Arc<Shared>,
}

impl Assignment {
    pub(super) fn takes_anything(&self) -> bool {
        self.listing.as_ref().is_some_and(|listing| content::takes_anything(listing, self.format))
    }
}

/// Files that have turned out to belong to another log, and take their positions along.
pub struct Regrouping {
    pub(super) from: PathBuf,
    pub(super) to: PathBuf,
    /// `None` for the whole log. A stream that is left with no log passes on what it has measured.
    pub(super) file: Option<FileId>,
    /// Listings from before this time are out of date.
    pub(super) decided: Instant,
}

/// A log that a stream was reading before the restart.
pub struct SavedLog {
    pub(super) stream: Arc<str>,
    pub(super) key: PathBuf,
    pub(super) files: Vec<SavedFile>,
    pub(super) traces: Traces,
}

pub(super) struct SavedFile {
    /// Its size is as much as we know of.
    pub stat: Stat,
    /// Known only for a file that was read from.
    pub real: Option<PathBuf>,
    pub is_compressed: bool,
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
