//! What the daemon would watch or skip, found without starting it.

use std::collections::{BTreeMap, HashSet};
use std::path::{Path, PathBuf};

use super::Settings;
use crate::source::file::{Coverage, Finder, Followed, Skip, vet};
use crate::text::path_label;

pub struct Surveyed {
    pub path: PathBuf,
    pub verdict: Verdict,
}

pub enum Verdict {
    Watched {
        stream: String,
    },
    /// A directory that holds a journal.
    Journal,
    Skipped(Skip),
}

struct FirstLook;

impl Followed for FirstLook {
    fn follows(&self, _: &Path) -> bool {
        false
    }

    fn is_watched(&self, _: &Path) -> bool {
        false
    }
}

/// Sorted by path. It touches no state.
pub fn survey(settings: &Settings) -> Vec<Surveyed> {
    let scan = Finder::new(&settings.files, settings.state.dir.as_deref(), Coverage::default())
        .scan(&FirstLook);
    let mut all = Vec::new();
    let mut streams = HashSet::new();
    let mut admit = |stream: String| {
        let has_seat = streams.contains(&stream)
            || (streams.len() < settings.max_streams && streams.insert(stream.clone()));
        if has_seat { Ok(stream) } else { Err(Skip::TooManyStreams) }
    };
    let verdict = |outcome: Result<String, Skip>| {
        outcome.map_or_else(Verdict::Skipped, |stream| Verdict::Watched { stream })
    };
    for (key, listing) in scan.logs.iter().collect::<BTreeMap<_, _>>() {
        let treatment = settings.treatment(&path_label(key));
        let outcome = vet(listing, treatment.format).and_then(|()| admit(treatment.stream));
        all.extend(listing.live_paths().map(|path| (path.to_owned(), verdict(outcome.clone()))));
    }
    for (path, _) in scan.fifos {
        let outcome = admit(settings.treatment(&path_label(&path)).stream);
        all.push((path, verdict(outcome)));
    }
    all.extend(scan.journals.into_iter().map(|path| (path, Verdict::Journal)));
    all.extend(scan.skipped.into_iter().map(|(path, skip)| (path, Verdict::Skipped(skip))));
    all.sort_by(|a, b| a.0.cmp(&b.0));
    all.into_iter().map(|(path, verdict)| Surveyed { path, verdict }).collect()
}
