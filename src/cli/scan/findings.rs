//! What comes of a scan, besides its reports on shifts.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use anyhow::anyhow;

use super::report::Labels;
use crate::health::{Skip, SkipReason};

#[derive(Default)]
pub struct Findings {
    pub logs: Vec<Outcome>,
    pub problems: Vec<Problem>,
}

/// Why something was not read, or not to its end.
pub enum Problem {
    /// With the file's name. It is no failure.
    NotText(String),
    Denied {
        name: String,
        path: PathBuf,
    },
    Failed(anyhow::Error),
}

/// What is known of a log when it ends.
pub struct Outcome {
    pub name: Arc<str>,
    pub files: usize,
    /// Rotated files that were not asked for.
    pub unnamed_files: usize,
    pub bytes: u64,
    /// Within the window.
    pub shifts: u64,
    pub is_learning: bool,
    /// The first and the last time in the log, if it has any.
    pub period: Option<(SystemTime, SystemTime)>,
}

impl Findings {
    pub fn append(&mut self, mut other: Self) {
        self.logs.append(&mut other.logs);
        self.problems.append(&mut other.problems);
    }
}

impl Problem {
    pub fn of(path: &Path, skip: Skip, labels: &Labels) -> Self {
        let name = labels.of(path);
        match skip {
            Skip::Denied => Self::Denied { name, path: path.to_owned() },
            _ if skip.reason() == SkipReason::Binary => Self::NotText(name),
            _ => Self::Failed(anyhow!("{name}: {skip}")),
        }
    }
}
