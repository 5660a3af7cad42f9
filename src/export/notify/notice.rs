//! What a message tells of.

use std::collections::BTreeMap;

use crate::detect::Shift;

/// The beginning of an incident, or its end if the shift has one.
pub struct Notice {
    /// The first stream that showed it, with its labels and its shift.
    pub stream: String,
    pub labels: BTreeMap<String, String>,
    pub shift: Shift,
    /// All that show it.
    pub streams: Vec<String>,
    /// Those of them that are no longer watched.
    pub unwatched: Vec<String>,
}

#[cfg(test)]
impl Notice {
    /// The beginning of a loop of `line`. If it is made to end unwatched, that is in the first stream.
    pub fn of_line(streams: &[&str], line: &str) -> Self {
        Self {
            stream: streams[0].into(),
            labels: [("team".into(), "web".into())].into(),
            shift: Shift::of_line(line, std::time::UNIX_EPOCH),
            streams: streams.iter().map(|&name| name.into()).collect(),
            unwatched: vec![streams[0].into()],
        }
    }
}
