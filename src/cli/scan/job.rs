//! The work on one log or journal.

use std::io;
use std::path::PathBuf;

use anyhow::anyhow;

use super::context::{Context, Output};
use super::findings::{Findings, Outcome, Problem};
use super::part::Part;
use super::replay::Replay;
use super::{files, journal, order};
use crate::decode::LineIndex;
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
