//! Tells a log that is new from one that has only now come into view.

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::path::Path;

use super::roots::Roots;
use super::{Followed, Scan};
use crate::health::Skip;
use crate::rules::Pattern;
use crate::sorting::CollectSorted;
use crate::source::file::Settings;
use crate::state::records;

/// How far the last scan could see. Saved, it tells a log that appeared while we were down from one
/// that was there before anybody watched.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Coverage {
    roots: BTreeSet<OsString>,
    include: Vec<String>,
    exclude: Vec<String>,
    /// Paths that could not be looked into.
    unseen: BTreeSet<OsString>,
    /// The keys of the logs that were there when first watched.
    preexisting: BTreeSet<OsString>,
}

impl Coverage {
    pub fn to_record(&self) -> records::Paths {
        let Self { roots, include, exclude, unseen, preexisting } = self.clone();
        records::Paths { roots, include, exclude, unseen, preexisting }
    }

    pub fn from_record(record: records::Paths) -> Self {
        let records::Paths { roots, include, exclude, unseen, preexisting } = record;
        Self { roots, include, exclude, unseen, preexisting }
    }

    /// Marks the logs in `scan` that were there when first watched, and becomes what it could see.
    pub(super) fn update(&mut self, settings: &Settings, scan: &mut Scan, followed: &dyn Followed) {
        let texts = |patterns: &[Pattern]| patterns.iter().map(ToString::to_string).collect();
        let is_unseen = |skip: &Skip| skip.is_fault() && *skip != Skip::Missing;
        let unseen = scan.skipped.iter().filter(|(_, skip)| is_unseen(skip));
        let mut now = Self {
            roots: settings.watch.iter().map(OsString::from).collect_sorted(),
            include: texts(&settings.include),
            exclude: texts(&settings.exclude),
            unseen: unseen.map(|(path, _)| path.into()).collect_sorted(),
            preexisting: BTreeSet::new(),
        };
        let before = &*self;
        let new_filters = (&now.include, &now.exclude) != (&before.include, &before.exclude);
        let old_roots = (now.roots != before.roots).then(|| Roots::new(&before.roots));
        let was_out_of_sight = |path: &Path| {
            new_filters
                || old_roots.as_ref().is_some_and(|roots| !roots.cover(path))
                || path.ancestors().any(|path| before.unseen.contains(path.as_os_str()))
        };
        for (key, listing) in &mut scan.logs {
            listing.preexisting = before.preexisting.contains(key.as_os_str())
                || (!followed.follows(key) && listing.live_paths().any(was_out_of_sight));
            if listing.preexisting {
                now.preexisting.insert(key.into());
            }
        }
        self.preexisting.retain(|key| !scan.scope.holds(key.as_ref()));
        now.preexisting.append(&mut self.preexisting);
        *self = now;
    }
}
