//! What the daemon would watch or skip, found without starting it.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::content::check_readable;
use super::find::{Coverage, Finder, NothingFollowed};
use super::listing::Listing;
use super::naming::Names;
use super::pods::PodLog;
use crate::health::Skip;
use crate::sorting::Sort;
use crate::source::Settings;
use crate::text::path_label;

#[derive(Clone)]
pub enum Verdict {
    Watched {
        stream: String,
        /// A clause on why the stream is not named after the file, unless a rule says so.
        why: Option<&'static str>,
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
    let mut finder = Finder::new(state_directory, Coverage::default(), None);
    finder.configure(&Arc::new(settings.clone()));
    let scan = finder.scan(&NothingFollowed);
    let (mut all, mut streams) = (Vec::new(), HashSet::new());
    let mut admit = |stream: String, why: Option<&'static str>| {
        let is_admitted = streams.contains(&stream)
            || (streams.len() < max_streams && streams.insert(stream.clone()));
        if is_admitted {
            Verdict::Watched { stream, why }
        } else {
            Verdict::Skipped(Skip::TooManyStreams)
        }
    };
    let mut logs: Vec<_> = scan.logs.iter().collect();
    logs.order_by_key(|&(key, _)| key);
    for (key, listing) in logs {
        let names = Names::of(key, Some(listing), &settings.rules);
        let why = settings.rules.name(&names.matched).is_none().then(|| explain(key, listing));
        let readable = check_readable(listing, settings.format_of(&names.matched));
        let verdict = readable.map_or_else(Verdict::Skipped, |()| admit(names.stream, why));
        all.extend(listing.live_paths().map(|path| (path.to_owned(), verdict.clone())));
    }
    for (path, _) in scan.fifos {
        let stream = settings.rules.stream(&path_label(&path));
        all.push((path, admit(stream, None)));
    }
    all.extend(scan.journals.into_iter().map(|path| (path, Verdict::Journal)));
    all.extend(scan.skipped.into_iter().map(|(path, skip)| (path, Verdict::Skipped(skip))));
    all.order_by(|a, b| a.0.cmp(&b.0));
    all
}

fn explain(key: &Path, listing: &Listing) -> &'static str {
    if PodLog::of(key).is_some() {
        "one container of one Kubernetes workload"
    } else if listing.is_series {
        "its files succeed one another"
    } else if key.as_os_str().as_encoded_bytes().contains(&b'*') {
        "its files' names hold a date"
    } else {
        "a file with a rotated name is being written"
    }
}
