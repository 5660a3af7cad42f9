//! The work on one log or journal, and what comes of it.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::anyhow;
use parking_lot::Mutex;

use super::part::Part;
use super::replay::{Outcome, Replay};
use super::report::{Labels, Report};
use super::window::Window;
use super::{files, journal, order};
use crate::cli::progress::Progress;
use crate::decode::{Format, LineIndex};
use crate::detect;
use crate::health::{Skip, SkipReason};
use crate::source::file::StoredLog;
use crate::source::journal::Journal;
use crate::text::path_label;

pub enum Job {
    Log {
        stream: String,
        log: StoredLog,
    },
    Journal(Journal),
    /// A pipe, standard input, or whatever else was named and is in no log.
    Given(PathBuf),
}

/// What is the same for all jobs.
pub struct Context {
    pub settings: detect::Settings,
    pub format: Format,
    pub window: Window,
    /// A log without times is a failure.
    pub needs_times: bool,
    pub labels: Labels,
    pub progress: Option<Arc<Mutex<Progress>>>,
}

/// Takes each report as it is made. Its failure ends the scan, while that of an input does not.
pub type Output<'a> = &'a mut dyn FnMut(Report) -> io::Result<()>;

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

impl Job {
    pub fn of_log((stream, log): (String, StoredLog)) -> Self {
        Self::Log { stream, log }
    }

    /// How many stored bytes of files it reads; `None` if that can't be known.
    pub fn size(&self) -> Option<u64> {
        match self {
            Self::Log { log, .. } => Some(log.files.iter().map(|file| file.size()).sum()),
            Self::Journal(journal) => Some(journal.size()),
            Self::Given(path) => Part::size_of(path),
        }
    }

    /// Whether it reads lines that may be yet to be written.
    pub fn is_pipe(&self) -> bool {
        self.size().is_none()
    }

    pub fn run(self, context: &Context, output: Output<'_>) -> io::Result<Findings> {
        let mut findings = Findings::default();
        let new_replay = |name: String| Replay::new(name, LineIndex::fine(), context);
        match self {
            Self::Journal(journal) => journal::read(&journal, context, &mut findings, output)?,
            Self::Given(path) => match Part::of_path(&path, context) {
                Ok(part) => {
                    let mut replay = new_replay(path_label(&path));
                    files::read_one(part, &mut replay, &mut findings.problems, output)?;
                    findings.logs.push(replay.finish(output)?);
                }
                Err(error) => findings.problems.push(Problem::Failed(error)),
            },
            Self::Log { stream, log } => {
                let problems = &mut findings.problems;
                let parts = order::oldest_first(log.files, context, problems);
                let name = match &parts[..] {
                    [] => return Ok(findings),
                    [only] if only.file.is_named => context.labels.of(only.file.path()),
                    _ => context.labels.of_stream(&stream),
                };
                let mut replay = new_replay(name);
                files::read_all(parts, log.has_replicas, context, &mut replay, problems, output)?;
                findings
                    .logs
                    .push(Outcome { unnamed_files: log.unnamed_files, ..replay.finish(output)? });
            }
        }
        let lacks_times = |log: &&Outcome| log.period.is_none() && log.bytes > 0;
        for log in findings.logs.iter().filter(lacks_times).filter(|_| context.needs_times) {
            let why = "no line begins with a time that --replay understands";
            findings.problems.push(Problem::Failed(anyhow!("{}: {why}", log.name)));
        }
        Ok(findings)
    }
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
