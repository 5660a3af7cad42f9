//! Locks onto the layout and the place of a log's own stamps, so that other dates are passed over.

use super::layout::Stamp;
use super::place::{Place, Sighting};

/// Another kind of stamp takes over after this many lines with none of the log's own between them.
const LINES_TO_SWITCH: u8 = 3;
/// The same for one that stands where a date in a message could.
const LINES_TO_SWITCH_INSIDE: u8 = 8;

#[derive(Clone, Default)]
pub struct Finder {
    /// The latest of the log's own stamps.
    own: Option<Sighting>,
    /// Its line up to the byte after it, if it is near the start. Busy logs repeat these bytes.
    prefix: Vec<u8>,
    /// Another kind of stamp, and on how many lines it has been seen since.
    rival: Option<(Sighting, u8)>,
}

impl Finder {
    pub fn find(&mut self, line: &[u8]) -> Option<Stamp> {
        if !self.prefix.is_empty() && line.starts_with(&self.prefix) {
            self.rival = None;
            return self.own.map(|own| own.stamp);
        }
        let again = self.own.as_ref().and_then(|own| own.find_again(line));
        let found = again.or_else(|| self.find_rival(line))?;
        (self.own, self.rival) = (Some(found), None);
        self.prefix.clear();
        if found.at < 64 {
            self.prefix.extend(line.get(..=found.at + found.length).unwrap_or_default());
        }
        Some(found.stamp)
    }

    /// A stamp of another kind, once it has won.
    fn find_rival(&mut self, line: &[u8]) -> Option<Sighting> {
        let Some(found) = Sighting::search(line) else {
            // Dates in messages come now and then, and must not add up.
            self.rival.take_if(|(rival, _)| !rival.is_prominent() && !line.starts_with(b"\t"));
            return None;
        };
        let earlier = self.rival.filter(|(rival, _)| rival.is_like(&found));
        let lines = earlier.map_or(1, |(_, lines)| lines + 1);
        self.rival = Some((found, lines));
        let needed = match (self.own.map(|own| own.place), found.place) {
            (None, _) if found.is_prominent() => 1,
            (None, _) => LINES_TO_SWITCH,
            (Some(Place::After(_)), Place::Start) => 1,
            (Some(_), Place::After(_)) => LINES_TO_SWITCH_INSIDE,
            (Some(_), _) => LINES_TO_SWITCH,
        };
        (lines >= needed).then_some(found)
    }
}
