//! The name of a log's stream, and the name by which its rule is found.

use std::path::Path;

use super::listing::{Listing, Role};
use super::pods::PodLog;
use crate::rules::Rules;
use crate::text::path_label;

/// Of the files of a series, a rule is looked up for this many of the newest.
const FILES_TO_MATCH: usize = 12;

pub struct Names {
    pub stream: String,
    pub matched: String,
}

impl Names {
    /// A rule may be written for the stream's default name, or for a file that is joined into it.
    pub fn of(key: &Path, listing: Option<&Listing>, rules: &Rules) -> Self {
        let own = path_label(key);
        let default = PodLog::of(key).map_or_else(|| own.clone(), |log| path_label(&log.stream));
        let mut names = vec![own, default.clone()];
        let stream = rules.name(rules.first_matched(&names).unwrap_or(&default));
        let series = listing.filter(|listing| listing.is_series);
        let files = series.iter().flat_map(|it| &it.members).filter(|it| it.role == Role::Live);
        names.extend(files.rev().take(FILES_TO_MATCH).map(|it| path_label(&it.location.path)));
        let matched = rules.first_matched(&names).unwrap_or(&default).to_owned();
        Self { stream: stream.unwrap_or(default), matched }
    }
}
