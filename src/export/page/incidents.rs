//! Joins the shifts that several streams show of one incident.

use std::cmp::Reverse;

use crate::detect::{Shift, join_incidents};
use crate::sorting::Sort;
use crate::stream::Snapshot;

/// Bounds the work of one request. Older shifts are left to their streams' own views.
const MAX_SHIFTS: usize = 20_000;

#[derive(Clone, Copy)]
pub struct Member<'a> {
    pub stream: &'a Snapshot,
    pub shift: &'a Shift,
}

/// Never empty. The first member stands for all.
pub struct Incident<'a>(pub Vec<Member<'a>>);

impl<'a> Incident<'a> {
    pub fn shift(&self) -> &'a Shift {
        self.0[0].shift
    }
}

/// Those that go on come first, and then the newest.
pub fn incidents<'a>(streams: impl IntoIterator<Item = &'a Snapshot>) -> Vec<Incident<'a>> {
    let order = |shift: &Shift| (shift.end.is_some(), Reverse(shift.start.time), Reverse(shift.id));
    let members_of =
        |stream: &'a Snapshot| stream.shifts.iter().map(move |shift| Member { stream, shift });
    let mut members: Vec<_> = streams.into_iter().flat_map(members_of).collect();
    if members.len() > MAX_SHIFTS {
        members.select_nth_unstable_by_key(MAX_SHIFTS, |member| order(member.shift));
        members.truncate(MAX_SHIFTS);
    }
    members.order_by_key(|member| (member.shift.start.time, &member.stream.name));

    let joined = join_incidents(members, |member| (&member.stream.name, member.shift));
    let mut incidents: Vec<_> = joined.into_iter().map(Incident).collect();
    for Incident(members) in &mut incidents {
        members.order_by_key(|Member { shift, .. }| {
            (shift.end.is_some(), Reverse(shift.severity), shift.muted)
        });
    }
    incidents.order_by_key(|incident| order(incident.shift()));
    incidents
}

#[cfg(test)]
mod tests {
    use std::time::{Duration, UNIX_EPOCH};

    use super::*;
    use crate::detect::{End, EndReason};

    const TIMEOUT: &str = "ERROR the upstream server timed out while reading";
    const DENIED: &str = "ERROR permission denied for table invoices";

    fn going_on(line: &str, began: u64) -> Shift {
        Shift::of_line(line, UNIX_EPOCH + Duration::from_secs(began))
    }

    fn over(line: &str, began: u64) -> Shift {
        let shift = going_on(line, began);
        Shift { end: Some(End { at: shift.start, reason: EndReason::Quiet }), ..shift }
    }

    /// The streams of each incident. They are named by their places in the list.
    fn listed(shifts: impl IntoIterator<Item = Vec<Shift>>) -> Vec<Vec<usize>> {
        let stream = |(index, shifts): (usize, _)| Snapshot {
            name: index.to_string(),
            shifts,
            ..Snapshot::default()
        };
        let streams: Vec<_> = shifts.into_iter().enumerate().map(stream).collect();
        let names = |it: &Incident| it.0.iter().map(|it| it.stream.name.parse().unwrap()).collect();
        incidents(&streams).iter().map(names).collect()
    }

    #[test]
    fn what_goes_on_comes_first_and_then_the_newest() {
        let shifts = [over(TIMEOUT, 1000), going_on(TIMEOUT, 0), over(DENIED, 1001)];
        assert_eq!(listed(shifts.map(|shift| vec![shift])), [[1], [2], [0]]);
    }

    #[test]
    fn a_stream_in_which_an_incident_goes_on_stands_for_it() {
        let shifts = [over(TIMEOUT, 0), going_on(TIMEOUT, 300), over(TIMEOUT, 301)];
        assert_eq!(listed(shifts.map(|shift| vec![shift])), [vec![1, 0], vec![2]]);
    }

    #[test]
    fn two_shifts_of_one_stream_are_two_incidents() {
        assert_eq!(listed([vec![over(TIMEOUT, 0), over(TIMEOUT, 1)]]), [[0], [0]]);
    }

    #[test]
    fn an_incident_of_ten_thousand_streams_is_one_however_many_came_before() {
        let shifts = vec![over(DENIED, 0), over(DENIED, 1000), going_on(TIMEOUT, 2000)];
        let sizes: Vec<_> = listed(vec![shifts; 10_000]).iter().map(Vec::len).collect();
        assert_eq!(sizes, [10_000, 10_000]);
    }
}
