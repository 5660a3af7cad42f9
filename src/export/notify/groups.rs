//! Makes one message, and one recovery, of the shifts that several streams show of one incident.
//!
//! A shift that notifies begins a *group*, which waits a moment for the same shift in other streams
//! before its message is due. Later ones join silently. The recovery is due when no member is still
//! going on. Time is an argument, and nothing is sent from here.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::notice::Notice;
use crate::detect::{EndReason, Shift};
use crate::sorting::Sort;
use crate::stream::Snapshot;

/// The journal and files bring the same line within about a second of each other. The rest is for
/// a busy host, and for a stream that needs a line or two more to be sure.
const WAIT: Duration = Duration::from_secs(5);
/// Beyond this, each shift is told of by itself, at once.
const MAX_GROUPS: usize = 512;
/// A message names them all, and must stay readable. One more begins another group.
const MAX_MEMBERS: usize = 32;

#[derive(Default)]
pub(super) struct Groups {
    /// Oldest first.
    groups: Vec<Group>,
}

struct Group {
    /// Never empty. The message has the fields of the first.
    members: Vec<Member>,
    /// When its message is due; `None` once that has gone.
    due: Option<Instant>,
}

struct Member {
    stream: String,
    labels: BTreeMap<String, String>,
    /// As it was when it notified, or when it ended.
    shift: Shift,
    /// It was muted, or lost to a panic in its stream, so its end is not waited for.
    has_left: bool,
}

impl Groups {
    pub fn is_empty(&self) -> bool {
        self.groups.is_empty()
    }

    /// Takes a shift that has just notified. Returns its message if there is no room for it to wait.
    pub fn begin(&mut self, stream: &Snapshot, shift: &Shift, now: Instant) -> Option<Notice> {
        // It was muted and unmuted between two reviews, and has been told of.
        if self.going_on(stream, shift).is_some() {
            return None;
        }
        let member = self.place(Member::new(stream, shift), Some(now + WAIT))?;
        Some(Group { members: vec![member], due: None }.beginning())
    }

    /// Groups the shifts that notified before a restart, so that they still recover as one.
    pub fn restore(&mut self, streams: impl Iterator<Item = Arc<Snapshot>>) {
        let mut members = Vec::new();
        for stream in streams {
            let told = stream.shifts.iter().filter(|it| it.severity.is_some() && it.end.is_none());
            members.extend(told.map(|shift| Member::new(&stream, shift)));
        }
        sort_by_beginning(&mut members);
        for member in members {
            self.place(member, None);
        }
    }

    /// Takes a shift that has just ended. Returns its recovery if it notified and is in no group.
    pub fn end(&mut self, stream: &Snapshot, shift: &Shift) -> Option<Notice> {
        match (self.going_on(stream, shift), shift.severity) {
            (Some(member), Some(_)) => *member = Member::new(stream, shift),
            (Some(member), None) => member.has_left = true,
            (None, Some(_)) => {
                return Group { members: vec![Member::new(stream, shift)], due: None }.recovery();
            }
            (None, None) => {}
        }
        None
    }

    /// Lets go of the members whose end will never be announced. `look_up` gives a stream's latest
    /// snapshot, which must be no older than the events that were taken.
    pub fn review(&mut self, look_up: impl Fn(&str) -> Option<Arc<Snapshot>>) {
        for member in self.members().filter(|member| member.goes_on()) {
            let is_it = |shift: &Shift| shift.id == member.shift.id && shift.severity.is_some();
            member.has_left =
                !look_up(&member.stream).is_some_and(|stream| stream.shifts.iter().any(is_it));
        }
    }

    /// The messages and recoveries that are due, in the order in which to send them.
    pub fn take_due(&mut self, now: Instant) -> Vec<Notice> {
        let mut notices = Vec::new();
        self.groups.retain_mut(|group| {
            if let Some(due) = group.due {
                group.members.retain(|member| !member.has_left);
                if group.members.is_empty() || now < due {
                    return !group.members.is_empty();
                }
                sort_by_beginning(&mut group.members);
                notices.push(group.beginning());
                group.due = None;
            }
            let goes_on = group.members.iter().any(Member::goes_on);
            if !goes_on {
                notices.extend(group.recovery());
            }
            goes_on
        });
        notices
    }

    /// As [`Self::take_due`], but no message waits any longer.
    pub fn take_waiting(&mut self, now: Instant) -> Vec<Notice> {
        self.take_due(now + WAIT)
    }

    /// Gives the member back if there is no room for it.
    fn place(&mut self, member: Member, due: Option<Instant>) -> Option<Member> {
        let has_room = self.groups.len() < MAX_GROUPS;
        match self.groups.iter_mut().find(|group| group.admits(&member)) {
            Some(group) => group.members.push(member),
            None if has_room => self.groups.push(Group { members: vec![member], due }),
            None => return Some(member),
        }
        None
    }

    fn members(&mut self) -> impl Iterator<Item = &mut Member> {
        self.groups.iter_mut().flat_map(|group| &mut group.members)
    }

    fn going_on(&mut self, stream: &Snapshot, shift: &Shift) -> Option<&mut Member> {
        self.members()
            .find(|it| it.shift.id == shift.id && it.stream == stream.name && it.goes_on())
    }
}

impl Group {
    /// Only the first member is compared, or a chain of likenesses could join unrelated shifts.
    fn admits(&self, new: &Member) -> bool {
        self.members.len() < MAX_MEMBERS
            && self.members[0].shift.is_same_incident_as(&new.shift)
            && self.members.iter().all(|member| member.stream != new.stream)
    }

    /// A short shift may have ended while it waited. Its recovery says so.
    fn beginning(&self) -> Notice {
        self.notice(Shift { end: None, ..self.members[0].shift.clone() })
    }

    /// `None` if every member has left. A change that has settled in any stream is not over, and
    /// one that is no longer watched in any is not known to be.
    fn recovery(&self) -> Option<Notice> {
        let ends = self.members.iter().filter_map(|member| member.shift.end);
        let end = ends.max_by_key(|end| {
            (end.reason == EndReason::Settled, end.reason == EndReason::Unwatched, end.at.time)
        })?;
        Some(self.notice(Shift { end: Some(end), ..self.members[0].shift.clone() }))
    }

    fn notice(&self, shift: Shift) -> Notice {
        let first = &self.members[0];
        let staying = self.members.iter().filter(|member| !member.has_left);
        let name = |member: &Member| member.stream.clone();
        Notice {
            stream: first.stream.clone(),
            labels: first.labels.clone(),
            shift,
            streams: staying.clone().map(name).collect(),
            unwatched: staying.filter(|member| member.is_unwatched()).map(name).collect(),
        }
    }
}

impl Member {
    fn new(stream: &Snapshot, shift: &Shift) -> Self {
        let (stream, labels) = (stream.name.clone(), stream.labels.clone());
        Self { stream, labels, shift: shift.clone(), has_left: false }
    }

    fn is_unwatched(&self) -> bool {
        self.shift.end.is_some_and(|end| end.reason == EndReason::Unwatched)
    }

    fn goes_on(&self) -> bool {
        !self.has_left && self.shift.end.is_none()
    }
}

/// Unlike the order of arrival, this one is the same after a restart.
fn sort_by_beginning(members: &mut [Member]) {
    members.order_by(|a, b| (a.shift.start.time, &a.stream).cmp(&(b.shift.start.time, &b.stream)));
}

#[cfg(test)]
mod tests {
    use std::time::UNIX_EPOCH;

    use super::*;
    use crate::detect::End;

    const REFUSED: &str = "ERROR connection to the database was refused";
    const FULL: &str = "ERROR cannot write: no space left on device";

    fn stream(name: &str, line: &str, began: u64) -> Snapshot {
        let shift = Shift::of_line(line, UNIX_EPOCH + Duration::from_secs(began));
        Snapshot { name: name.into(), shifts: vec![shift], ..Snapshot::default() }
    }

    fn begin(groups: &mut Groups, streams: &[&Snapshot]) {
        for stream in streams {
            assert!(groups.begin(stream, &stream.shifts[0], Instant::now()).is_none());
        }
    }

    fn end(groups: &mut Groups, stream: &Snapshot, reason: EndReason) -> Option<Notice> {
        let shift = &stream.shifts[0];
        groups.end(stream, &Shift { end: Some(End { at: shift.start, reason }), ..shift.clone() })
    }

    /// Such as "quiet a: a b", for the recovery of two streams with the fields of `a`.
    fn sent(groups: &mut Groups) -> Vec<String> {
        let describe = |Notice { stream, shift, streams, .. }| {
            let event = shift.end.map_or("shift", |end| end.reason.name());
            format!("{event} {stream}: {}", streams.join(" "))
        };
        groups.take_waiting(Instant::now()).into_iter().map(describe).collect()
    }

    #[test]
    fn one_incident_is_one_message_and_one_recovery() {
        let [a, b, late] = [("a", 1), ("b", 2), ("c", 0)].map(|(it, at)| stream(it, REFUSED, at));
        let groups = &mut Groups::default();
        begin(groups, &[&b, &a]);
        assert!(groups.take_due(Instant::now()).is_empty());
        assert_eq!(sent(groups), ["shift a: a b"]);
        begin(groups, &[&late]);
        for stream in [&a, &b, &late] {
            assert!(sent(groups).is_empty());
            assert!(end(groups, stream, EndReason::Quiet).is_none());
        }
        assert_eq!(sent(groups), ["quiet a: a b c"]);
        assert!(groups.is_empty());
    }

    #[test]
    fn other_words_another_time_or_the_same_stream_are_another_incident() {
        let mut again = stream("a", REFUSED, 1);
        again.shifts[0].id += 1;
        for other in [stream("b", FULL, 1), stream("b", REFUSED, 301), again] {
            let groups = &mut Groups::default();
            begin(groups, &[&stream("a", REFUSED, 0), &other]);
            assert_eq!(sent(groups).len(), 2);
        }
    }

    #[test]
    fn a_recovery_waits_for_its_message_and_says_if_any_stream_has_settled() {
        let (a, b, groups) = (stream("a", FULL, 0), stream("b", FULL, 1), &mut Groups::default());
        for (stream, reason) in [(&a, EndReason::Settled), (&b, EndReason::Quiet)] {
            begin(groups, &[stream]);
            end(groups, stream, reason);
            assert!(groups.take_due(Instant::now()).is_empty());
        }
        assert_eq!(sent(groups), ["shift a: a b", "settled a: a b"]);
    }

    #[test]
    fn a_member_that_is_muted_or_lost_is_not_waited_for() {
        let [a, b, gone] = ["a", "b", "c"].map(|name| stream(name, FULL, 0));
        let mut muted = a.clone();
        muted.shifts[0].severity = None;
        let review = |groups: &mut Groups, snapshots: &[&Snapshot]| {
            groups.review(|name| {
                snapshots.iter().find(|it| it.name == name).map(|&it| it.clone().into())
            })
        };
        let groups = &mut Groups::default();
        begin(groups, &[&a, &b, &gone]);
        assert_eq!(sent(groups), ["shift a: a b c"]);
        review(groups, &[&muted, &b]);
        assert!(sent(groups).is_empty());
        end(groups, &b, EndReason::Quiet);
        assert_eq!(sent(groups), ["quiet a: b"]);

        begin(groups, &[&a, &b]);
        review(groups, &[&muted, &b]);
        assert_eq!(sent(groups), ["shift b: b"]);
        review(groups, &[&muted]);
        assert!(end(groups, &muted, EndReason::Quiet).is_none());
        assert!(sent(groups).is_empty() && groups.is_empty());
    }

    #[test]
    fn an_incident_is_not_called_recovered_if_a_stream_of_it_is_unwatched() {
        let (a, b, groups) = (stream("a", FULL, 0), stream("b", FULL, 1), &mut Groups::default());
        begin(groups, &[&a, &b]);
        end(groups, &a, EndReason::Unwatched);
        assert_eq!(sent(groups), ["shift a: a b"]);
        end(groups, &b, EndReason::Recovered);
        assert_eq!(sent(groups), ["unwatched a: a b"]);
    }

    #[test]
    fn groups_and_their_members_are_bounded() {
        let groups = &mut Groups::default();
        for number in 0..=MAX_MEMBERS {
            begin(groups, &[&stream(&number.to_string(), FULL, 0)]);
        }
        assert_eq!(sent(groups).len(), 2);
        for number in 2..MAX_GROUPS {
            begin(groups, &[&stream(&format!("s{number}"), FULL, number as u64 * 1000)]);
        }
        let extra = stream("extra", REFUSED, 0);
        assert!(groups.begin(&extra, &extra.shifts[0], Instant::now()).is_some());
        assert!(end(groups, &extra, EndReason::Quiet).is_some());
    }
}
