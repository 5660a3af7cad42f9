//! Why a file or another source is not measured, and what to do about it.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::{fs, io};

use rustix::io::Errno;

use crate::sorting::CollectSorted;
use crate::text::{path_label, printable};

/// The ids that systemd lends to services with `DynamicUser=`, as users and as groups.
const DYNAMIC_USERS: RangeInclusive<u32> = 61184..=65519;

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Skip {
    #[error("permission denied")]
    Denied,
    /// With the whole sentence, which says how to gain access.
    #[error("{0}")]
    JournalDenied(String),
    #[error("does not exist yet")]
    Missing,
    #[error("{0}")]
    Unreadable(String),
    #[error("reached through a link of user {0}, who may not read it; watch its real path instead")]
    PlantedLink(u32),
    #[error("has a second hard link, and not all who can add files to its directory may read it")]
    PlantedHardLink,
    #[error("{0}, not text; to measure it, name it and use --format raw")]
    Binary(String),
    #[error("a journal file, which only journalctl can read")]
    Journal,
    #[error("{0}, not a regular file")]
    Special(&'static str),
    #[error("only NUL bytes so far, not text")]
    Blank,
    #[error("a rotated part of {}{}", path_label(.0), .1)]
    Rotated(PathBuf, Part),
    #[error("{0}")]
    Waiting(Wait),
    #[error("the same as {}", path_label(.0))]
    Duplicate(PathBuf),
    #[error("matches an exclude pattern")]
    Excluded,
    #[error("matches no include pattern")]
    NotIncluded,
    #[error("deltamon's own state")]
    OwnState,
    #[error("over the limit on streams; raise limits.streams, or join or exclude files")]
    TooManyStreams,
    #[error("over the limit of {0} directory entries in one scan; watch or include less")]
    TooManyEntries(usize),
}

/// How a file is known to be a part of its log. It prints as a clause to follow that.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Part {
    #[error("")]
    Named,
    #[error(", as it was read there")]
    Renamed,
    #[error(", as it holds what was read there")]
    Copy,
    #[error(", as it is named after that log and was finished before its live file")]
    Earlier,
}

/// Why a file is in no log for now.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Wait {
    #[error("empty; its first bytes will tell whether it is a log")]
    Empty,
    #[error("a rotated file with no log")]
    Orphan,
    #[error("an archive that is no longer written; it is read if it grows")]
    Dead,
    #[error("looks like bookkeeping; it is read if it is appended to")]
    Bookkeeping,
    #[error("new, and waiting a few seconds to see whether it goes on from another file")]
    Undecided,
}

impl Skip {
    pub fn reason(&self) -> SkipReason {
        match self {
            Self::Denied
            | Self::JournalDenied(_)
            | Self::PlantedLink(_)
            | Self::PlantedHardLink => SkipReason::Permission,
            Self::Missing => SkipReason::Missing,
            Self::Unreadable(_) => SkipReason::Unreadable,
            Self::TooManyStreams | Self::TooManyEntries(_) => SkipReason::Limit,
            Self::Binary(_) | Self::Blank | Self::Journal => SkipReason::Binary,
            Self::Special(_) => SkipReason::Special,
            Self::Rotated(..) | Self::Duplicate(_) => SkipReason::Rotated,
            Self::Waiting(_) => SkipReason::Idle,
            Self::Excluded | Self::NotIncluded | Self::OwnState => SkipReason::Excluded,
        }
    }

    /// Whether this may well be a log that cannot be read, rather than something that is no log.
    pub fn is_fault(&self) -> bool {
        self.reason() <= SkipReason::Limit
    }
}

/// The kinds of [`Skip`] that the exports tell apart, most pressing first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum SkipReason {
    Permission,
    Missing,
    Unreadable,
    Limit,
    /// Not text: also archives and sparse files.
    Binary,
    /// A FIFO, socket or device.
    Special,
    /// A rotated copy of a stream, or a second link to its file.
    Rotated,
    /// Empty, bookkeeping or long dead.
    Idle,
    Excluded,
}

impl SkipReason {
    pub const ALL: [Self; 9] = [
        Self::Permission,
        Self::Missing,
        Self::Unreadable,
        Self::Limit,
        Self::Binary,
        Self::Special,
        Self::Rotated,
        Self::Idle,
        Self::Excluded,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Permission => "permission",
            Self::Missing => "missing",
            Self::Unreadable => "unreadable",
            Self::Limit => "limit",
            Self::Binary => "binary",
            Self::Special => "special",
            Self::Rotated => "rotated",
            Self::Idle => "idle",
            Self::Excluded => "excluded",
        }
    }
}

impl From<io::Error> for Skip {
    fn from(error: io::Error) -> Self {
        match Errno::from_io_error(&error) {
            Some(Errno::ACCESS | Errno::PERM) => Self::Denied,
            Some(Errno::NOENT | Errno::NOTDIR) => Self::Missing,
            Some(Errno::LOOP) => Self::Special("a loop of links"),
            Some(Errno::MFILE) => {
                Self::Unreadable(format!("{error}; raise ulimit -n or LimitNOFILE"))
            }
            _ => Self::Unreadable(error.to_string()),
        }
    }
}

impl From<anyhow::Error> for Skip {
    fn from(error: anyhow::Error) -> Self {
        Self::Unreadable(format!("{error:#}"))
    }
}

impl From<Errno> for Skip {
    fn from(errno: Errno) -> Self {
        io::Error::from(errno).into()
    }
}

/// One line on how to gain the right to read the `denied` paths.
pub fn permission_advice(denied: &[&Path]) -> String {
    let groups: BTreeSet<u32> =
        denied.iter().filter_map(|path| group_that_may_read(path)).collect_sorted();
    let names: Vec<String> = groups.iter().map(|&group| name_in("/etc/group", group)).collect();
    let user = rustix::process::geteuid().as_raw();
    if DYNAMIC_USERS.contains(&user) {
        return advice_for_service(&names);
    }
    advice_for_user(&name_in("/etc/passwd", user), &names)
}

fn advice_for_user(user: &str, groups: &[String]) -> String {
    let otherwise = format!(
        "grant access with `setfacl -m u:{user}:rX PATH` or CAP_DAC_READ_SEARCH, or use --exclude"
    );
    if groups.is_empty() {
        return format!("to read what was denied, {otherwise}");
    }
    format!(
        "to read what was denied, run `sudo usermod -aG {} {user}` and log in again \
         (in a systemd unit: SupplementaryGroups={}); for the rest, {otherwise}",
        groups.join(","),
        groups.join(" "),
    )
}

/// It names no user: a right given to a dynamic one would pass to the next service to get its id.
fn advice_for_service(groups: &[String]) -> String {
    let own = rustix::process::getgroups().unwrap_or_default().into_iter().map(|it| it.as_raw());
    let lasting = own.filter(|group| *group != 0 && !DYNAMIC_USERS.contains(group)).min();
    let acl = lasting.map_or_else(
        || "`setfacl -m g:GROUP:rX PATH` and SupplementaryGroups=GROUP".to_owned(),
        |group| format!("`setfacl -m g:{}:rX PATH`", name_in("/etc/group", group)),
    );
    let otherwise = format!("grant access with {acl} or CAP_DAC_READ_SEARCH, or exclude it");
    if groups.is_empty() {
        return format!("to read what was denied, {otherwise}");
    }
    format!(
        "to read what was denied, add SupplementaryGroups={} with `systemctl edit` and restart the \
         service; for the rest, {otherwise}",
        groups.join(" "),
    )
}

/// Root's group is never suggested: it opens far more than logs.
fn group_that_may_read(path: &Path) -> Option<u32> {
    let barrier = path.ancestors().find_map(|path| fs::metadata(path).ok())?;
    (barrier.mode() & 0o040 != 0 && barrier.gid() != 0).then_some(barrier.gid())
}

/// The name of a user or group in `/etc/passwd` or `/etc/group`, or else its number.
fn name_in(table: &str, id: u32) -> String {
    let (text, id) = (fs::read_to_string(table).unwrap_or_default(), id.to_string());
    let row = text.lines().find(|row| row.split(':').nth(2) == Some(&id));
    row.and_then(|row| row.split(':').next())
        .map_or(id, |name| printable(name.as_bytes()).into_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_dynamic_user_is_advised_by_groups_alone() {
        let groups = ["mysql".to_owned()];
        let advice = advice_for_service(&groups);
        assert!(advice.contains("SupplementaryGroups=mysql") && advice.contains("-m g:"));
        assert!(!advice.contains("u:") && !advice.contains("usermod"), "{advice}");
        assert!(advice_for_user("ops", &groups).contains("usermod -aG mysql ops"));
    }
}
