//! Turns the arguments into jobs.

use std::collections::HashMap;
use std::path::{self, Path, PathBuf};

use anyhow::anyhow;

use super::findings::Problem;
use super::job::Job;
use super::report::Labels;
use crate::cli::input::or_stdin;
use crate::health::{Skip, SkipReason};
use crate::rules::Pattern;
use crate::source::file::{Stored, is_glob};
use crate::text::path_label;

pub struct Plan {
    /// Those for named files come first, in the order of the arguments.
    pub jobs: Vec<Job>,
    pub labels: Labels,
    pub problems: Vec<Problem>,
    /// Every argument is one file or pipe, and a log by itself.
    pub is_list: bool,
}

impl Plan {
    pub fn new(arguments: &[PathBuf], exclude: &[Pattern]) -> Self {
        let arguments = or_stdin(arguments.to_vec());
        let is_stdin = |path: &Path| path == Path::new("-");
        let is_searched = |path: &Path| !is_stdin(path) && (path.is_dir() || is_glob(path));
        let on_disk = |path: &&PathBuf| is_searched(path) || (!is_stdin(path) && path.is_file());
        let paths: Vec<PathBuf> = arguments.iter().filter(on_disk).cloned().collect();
        let Stored { logs, journals, mut skipped, unmatched } = Stored::find(&paths, exclude);
        let labels = Labels::new(&paths);

        let mut stream_of = HashMap::<PathBuf, String>::new();
        for (stream, log) in &logs {
            let named = log.files.iter().filter(|file| file.is_named);
            stream_of.extend(named.map(|file| (file.path().to_owned(), stream.clone())));
        }
        let mut is_list = logs.values().all(|log| log.files.len() == 1);
        let (mut jobs, mut logs) = (Vec::new(), logs);
        for argument in &arguments {
            if is_searched(argument) {
                is_list = false;
                continue;
            }
            let path = path::absolute(argument).ok().filter(|_| !is_stdin(argument));
            let skip = path.as_ref().and_then(|path| skipped.remove(path));
            match path.and_then(|path| stream_of.get(&path)) {
                Some(stream) => jobs.extend(logs.remove_entry(stream).map(Job::of_log)),
                None if matches!(skip, Some(Skip::Duplicate(_) | Skip::Excluded)) => {}
                None => jobs.push(Job::Given(argument.clone())),
            }
        }
        jobs.extend(logs.into_iter().map(Job::of_log));
        jobs.extend(journals.into_iter().map(Job::Journal));

        let no_match = |glob: &PathBuf| anyhow!("{}: no file matches", path_label(glob));
        let mut problems: Vec<Problem> =
            unmatched.iter().map(no_match).map(Problem::Failed).collect();
        // A glob whose directory is missing has just been named.
        skipped.retain(|_, skip| skip.is_fault() && skip.reason() != SkipReason::Missing);
        problems.extend(skipped.into_iter().map(|(path, it)| Problem::of(&path, it, &labels)));
        Self { jobs, labels, problems, is_list }
    }
}
