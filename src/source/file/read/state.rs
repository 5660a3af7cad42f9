//! The states of a file that we have read from, and the table of transitions between them.

use State::*;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum State {
    /// Listed, as the file that the log is being written to.
    Current,
    /// Listed, as a rotated or compressed file or an earlier day's. It may get late writes.
    Older,
    /// Deleted or moved out of the watched paths, but still open.
    Unlisted,
    /// Neither listed nor open, as every file is at a restart. It or a copy may yet be found.
    Missing,
    /// Missing, and the search for a copy is over. It is still known if it comes back.
    Gone,
    /// Its bytes were truncated or overwritten, so only a copy can hold the unread rest.
    Cut,
    /// Nothing more can come of it. Its place is kept, to recognise a copy that turns up later.
    Finished,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Event {
    ListedAsCurrent,
    ListedAsOlder,
    NotListed,
    Reopened,
    Closed,
    WentQuiet,
    Truncated,
    CopyFound,
    NoCopyFound,
    Drained,
}

/// Each event, the states in which it can happen, and the state that it leads to.
pub const TRANSITIONS: [(Event, &[State], State); 11] = [
    (Event::ListedAsCurrent, &[Current, Older, Unlisted, Missing, Gone], Current),
    (Event::ListedAsOlder, &[Current, Older, Unlisted, Missing, Gone], Older),
    (Event::NotListed, &[Current, Older], Unlisted),
    (Event::Reopened, &[Missing], Unlisted),
    (Event::Closed, &[Unlisted], Missing),
    (Event::WentQuiet, &[Unlisted], Gone),
    (Event::Truncated, &[Current, Older, Unlisted], Cut),
    (Event::CopyFound, &[Missing, Gone, Cut, Finished], Older),
    (Event::NoCopyFound, &[Missing], Gone),
    (Event::NoCopyFound, &[Cut], Finished),
    (Event::Drained, &[Older], Finished),
];

impl State {
    /// `None` if the event cannot happen in this state.
    pub fn after(self, event: Event) -> Option<Self> {
        let row = TRANSITIONS.iter().find(|(on, from, _)| *on == event && from.contains(&self));
        row.map(|&(_, _, next)| next)
    }

    pub fn is_listed(self) -> bool {
        matches!(self, Current | Older)
    }

    /// Whether we have a way to the file: its name or a descriptor.
    pub fn is_reachable(self) -> bool {
        matches!(self, Current | Older | Unlisted)
    }

    /// Whether the file under our inode no longer holds what we read, or has no more to give.
    pub fn is_spent(self) -> bool {
        matches!(self, Cut | Finished)
    }

    /// Whether no more bytes are expected.
    pub fn is_settled(self) -> bool {
        matches!(self, Gone | Finished)
    }

    /// The state after a restart, from what [`Self::is_spent`] and [`Self::is_settled`] said.
    pub fn restored(is_spent: bool, is_settled: bool) -> Self {
        match (is_spent, is_settled) {
            (false, false) => Missing,
            (false, true) => Gone,
            (true, false) => Cut,
            (true, true) => Finished,
        }
    }
}

impl Event {
    /// For the debug log.
    pub fn describe(self) -> &'static str {
        match self {
            Self::ListedAsCurrent => "is the live file",
            Self::ListedAsOlder => "is an earlier file of its log",
            Self::NotListed => "was deleted, or is no longer under a watched path",
            Self::Reopened => "is still where it was, and is read to its end",
            Self::Closed => "is closed, and has no name to open it by",
            Self::WentQuiet => "has gone quiet, and is closed",
            Self::Truncated => "was truncated or rewritten",
            Self::CopyFound => "is a copy of a file that we read, and reading goes on in it",
            Self::NoCopyFound => "has no copy to go on in",
            Self::Drained => "has been read to its end",
        }
    }
}
