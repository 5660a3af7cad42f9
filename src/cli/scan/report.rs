//! What a scan has to say of a shift, and how it names files.

use std::collections::HashMap;
use std::env;
use std::path::{self, Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use crate::detect::Shift;
use crate::text::path_label;

/// A shift at one step of its course. Its own positions mean nothing outside the replay.
#[derive(Clone)]
pub struct Report {
    pub step: Step,
    pub stream: Arc<str>,
    pub shift: Shift,
    pub began: Place,
    pub ended: Option<Place>,
    /// The file and the line at which it notified.
    pub notified: Option<(Arc<str>, u64)>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Step {
    /// Left out for a shift that notifies at once.
    Began,
    Notified,
    Ended,
    /// The log ended first.
    Unfinished,
}

impl Step {
    /// Every shift has exactly one such step.
    pub fn is_last(self) -> bool {
        matches!(self, Self::Ended | Self::Unfinished)
    }
}

#[derive(Clone)]
pub struct Place {
    pub input: Arc<str>,
    pub offset: u64,
    pub line: Option<u64>,
    /// `None` in a log that has no times of its own.
    pub time: Option<SystemTime>,
}

impl Place {
    /// Sorts by time, with what has none at the end.
    pub fn order(&self) -> (bool, Option<SystemTime>) {
        (self.time.is_none(), self.time)
    }
}

/// Names files as the user did: logs are found by absolute paths, and arguments may be relative.
pub struct Labels {
    /// The arguments, by their absolute paths.
    given: HashMap<PathBuf, PathBuf>,
    /// The working directory, if any argument is relative to it.
    base: Option<PathBuf>,
}

impl Labels {
    pub fn new(arguments: &[PathBuf]) -> Self {
        let entry = |given: &PathBuf| Some((path::absolute(given).ok()?, given.clone()));
        let has_relative = arguments.iter().any(|path| path.is_relative());
        Self {
            given: arguments.iter().filter_map(entry).collect(),
            base: env::current_dir().ok().filter(|_| has_relative),
        }
    }

    pub fn of(&self, path: &Path) -> String {
        let below_argument = path.ancestors().find_map(|above| {
            let (given, rest) = (self.given.get(above)?, path.strip_prefix(above).ok()?);
            Some(if above == path { given.clone() } else { given.join(rest) })
        });
        let relative = || path.strip_prefix(self.base.as_ref()?).ok();
        path_label(below_argument.as_deref().or_else(relative).unwrap_or(path))
    }

    /// A stream's name is a path that has been made printable already.
    pub fn of_stream(&self, stream: &str) -> String {
        if stream.contains('\\') { stream.to_owned() } else { self.of(Path::new(stream)) }
    }
}
