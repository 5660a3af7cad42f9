//! Tells which shifts of different streams are one incident, as when several logs carry its lines.

use std::collections::HashSet;
use std::time::Duration;

use super::Shift;

/// Shifts that began further apart than this are different incidents, whatever they say.
const BEGAN_WITHIN: Duration = Duration::from_secs(300);
/// A shift is compared with no more incidents, which bounds the cost when thousands begin at once.
const MAX_COMPARED: usize = 256;

impl Shift {
    pub fn is_same_incident_as(&self, other: &Self) -> bool {
        self.began_with(other) && self.shows_the_same_as(other)
    }

    fn began_with(&self, other: &Self) -> bool {
        let apart = self.start.time.duration_since(other.start.time);
        apart.unwrap_or_else(|negative| negative.duration()) <= BEGAN_WITHIN
    }
}

/// Sorts `members`, which come oldest first, into incidents. `of` gives a member's stream and shift.
///
/// Only an incident's first shift is compared, or a chain of likenesses could join unrelated ones.
pub fn join_incidents<'a, T>(
    members: impl IntoIterator<Item = T>,
    of: impl Fn(&T) -> (&'a str, &'a Shift),
) -> Vec<Vec<T>> {
    let (mut incidents, mut joined) = (Vec::<Vec<T>>::new(), HashSet::new());
    for member in members {
        let (stream, shift) = of(&member);
        let firsts = incidents.iter().map(|incident| of(&incident[0]).1).enumerate();
        let index = (firsts.rev().take(MAX_COMPARED))
            .take_while(|(_, first)| first.began_with(shift))
            .find(|&(index, first)| {
                first.shows_the_same_as(shift) && !joined.contains(&(index, stream))
            })
            .map_or(incidents.len(), |(index, _)| index);
        joined.insert((index, stream));
        match incidents.get_mut(index) {
            Some(incident) => incident.push(member),
            None => incidents.push(vec![member]),
        }
    }
    incidents
}
