//! What the daemon would watch or skip, found without starting it.

use std::collections::{BTreeMap, HashSet};
use std::path::{Path, PathBuf};

use super::find::{Coverage, Finder, NothingFollowed};
use super::read::check_readable;
use crate::health::Skip;
use crate::source::Settings;
use crate::text::path_label;

#[derive(Clone)]
pub enum Verdict {
    Watched {
        stream: String,
    },
    /// A directory that holds a journal.
    Journal,
    Skipped(Skip),
}

/// Sorted by path. It touches no state.
pub fn dry_run(
    settings: &Settings,
    state_directory: Option<&Path>,
    max_streams: usize,
) -> Vec<(PathBuf, Verdict)> {
    let mut finder = Finder::new(state_directory, Coverage::default());
    finder.configure(&settings.files);
    let scan = finder.scan(&NothingFollowed);
    let (mut all, mut streams) = (Vec::new(), HashSet::new());
    let mut admit = |path: &Path| {
        let stream = settings.rules.stream(&path_label(path));
        let is_admitted = streams.contains(&stream)
            || (streams.len() < max_streams && streams.insert(stream.clone()));
        if is_admitted {
            Verdict::Watched { stream }
        } else {
            Verdict::Skipped(Skip::TooManyStreams)
        }
    };
    for (key, listing) in scan.logs.iter().collect::<BTreeMap<_, _>>() {
        let readable = check_readable(listing, settings.format_of(&path_label(key)));
        let verdict = readable.map_or_else(Verdict::Skipped, |()| admit(key));
        all.extend(listing.live_paths().map(|path| (path.to_owned(), verdict.clone())));
    }
    all.extend(scan.fifos.into_iter().map(|(path, _)| (path.clone(), admit(&path))));
    all.extend(scan.journals.into_iter().map(|path| (path, Verdict::Journal)));
    all.extend(scan.skipped.into_iter().map(|(path, skip)| (path, Verdict::Skipped(skip))));
    all.sort_by(|a, b| a.0.cmp(&b.0));
    all
}
