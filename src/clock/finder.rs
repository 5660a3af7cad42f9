//! Locks onto the layout and the place of a log's own stamps, so that other dates are passed over.

use super::layout::Stamp;
use super::place::{StampMatch, StampPlace};

/// Another kind of stamp takes over after this many lines with none of the log's own between them.
const LINES_TO_SWITCH: u8 = 3;
/// The same for one that stands where a date in a message could.
const LINES_TO_SWITCH_INSIDE: u8 = 8;

#[derive(Clone, Default)]
pub struct Finder {
    /// The latest of the log's own stamps.
    own: Option<StampMatch>,
    /// That stamp's line, up to the byte after the stamp, if that is near the start. In a busy log
    /// the next line often begins the same, and need not be parsed.
    prefix: Vec<u8>,
    /// Another kind of stamp, and on how many lines it has been seen since.
    candidate: Option<(StampMatch, u8)>,
}

impl Finder {
    pub fn find(&mut self, line: &[u8]) -> Option<Stamp> {
        if !self.prefix.is_empty() && line.starts_with(&self.prefix) {
            self.candidate = None;
            return self.own.map(|own| own.stamp);
        }
        let again = self.own.as_ref().and_then(|own| own.find_again(line));
        let found = again.or_else(|| self.find_other_kind(line))?;
        (self.own, self.candidate) = (Some(found), None);
        self.prefix.clear();
        if found.at < 64 {
            self.prefix.extend(line.get(..=found.at + found.length).unwrap_or_default());
        }
        Some(found.stamp)
    }

    /// A stamp of another kind, once enough lines have had it to switch to it.
    fn find_other_kind(&mut self, line: &[u8]) -> Option<StampMatch> {
        let Some(found) = StampMatch::search(line) else {
            // A line without it resets the count, so that occasional dates in messages do not add
            // up.
            self.candidate
                .take_if(|(candidate, _)| !candidate.is_prominent() && !line.starts_with(b"\t"));
            return None;
        };
        let earlier = self.candidate.filter(|(candidate, _)| candidate.is_like(&found));
        let lines = earlier.map_or(1, |(_, lines)| lines + 1);
        self.candidate = Some((found, lines));
        let needed = match (self.own.map(|own| own.place), found.place) {
            (None, _) if found.is_prominent() => 1,
            (None, _) => LINES_TO_SWITCH,
            (Some(StampPlace::After(_)), StampPlace::Start) => 1,
            (Some(_), StampPlace::After(_)) => LINES_TO_SWITCH_INSIDE,
            (Some(_), _) => LINES_TO_SWITCH,
        };
        (lines >= needed).then_some(found)
    }
}
