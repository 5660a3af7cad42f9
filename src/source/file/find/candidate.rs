//! A file on its way into a log.

use std::collections::HashMap;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use super::Followed;
use super::sightings::{Facts, Sighting, Sightings, Tie};
use super::walk::Want;
use crate::health::{Part, Skip, Wait};
use crate::source::Settings;
use crate::source::file::listing::{Member, Role, SECOND, Stat};

/// Files that began this close together were started side by side.
pub const TOGETHER: i64 = SECOND / 4;

/// What a scan goes by, besides the files.
pub struct Context<'a> {
    pub settings: &'a Settings,
    pub followed: &'a dyn Followed,
    pub sightings: &'a Sightings,
    /// When we last saw everything, in this run or the one before.
    pub since: Option<i64>,
    pub now: i64,
}

pub struct Candidate<'a> {
    /// The log that it is in so far, which is at first the one that its name suggests.
    pub key: PathBuf,
    pub member: Member,
    pub want: Want,
    pub is_link: bool,
    /// Another name of a file that also has a dated or numbered one.
    pub is_alias: bool,
    /// It is read as it is, whatever it is named or holds.
    pub stands_alone: bool,
    /// How many directories lie between it and the watched path.
    pub depth: usize,
    pub earlier: Option<&'a Sighting>,
    pub facts: Facts,
}

impl<'a> Candidate<'a> {
    pub fn new(key: PathBuf, member: Member, want: Want, context: &Context<'a>) -> Self {
        // Without a time of birth, a file under another name could be a new one on a reused inode.
        let earlier = context.sightings.get(member.stat.id).filter(|earlier| {
            member.stat.id.born.is_some() || earlier.real.as_ref() == Some(&member.real)
        });
        let facts = earlier
            .map_or_else(|| Facts::new(&member.stat, context.since, context.now), |it| it.facts);
        let (is_link, is_alias, stands_alone, depth) = Default::default();
        Self { key, member, want, is_link, is_alias, stands_alone, depth, earlier, facts }
    }

    pub fn stat(&self) -> Stat {
        self.member.stat
    }

    pub fn name(&self) -> &OsStr {
        self.member.location.path.file_name().unwrap_or_default()
    }

    pub fn owner(&self) -> Option<&'a Path> {
        self.earlier?.key.as_deref()
    }

    pub fn was_renamed(&self) -> bool {
        self.earlier.and_then(|it| it.real.as_ref()).is_some_and(|real| *real != self.member.real)
    }

    /// Since the last scan that saw it.
    pub fn has_changed(&self) -> bool {
        let written = |stat: Stat| (stat.size, stat.modified);
        self.earlier.is_some_and(|earlier| written(earlier.stat) != written(self.stat()))
    }

    /// Whether it was written over some time, and not in one go as a copy is.
    pub fn has_lived(&self) -> bool {
        self.stat().modified - self.facts.began > TOGETHER
    }

    /// Whether it is a member of the log `key`, as things stand.
    pub fn is_placed(&self) -> bool {
        self.facts.wait.is_none() && (self.want != Want::Neighbour || !self.is_live())
    }

    pub fn is_live(&self) -> bool {
        self.member.role == Role::Live
    }

    /// Makes it a file of the log `key` that is done with.
    pub fn retire_into(&mut self, key: &Path, tie: Tie) {
        key.clone_into(&mut self.key);
        self.facts.tie = tie;
        self.member.role = if self.facts.is_compressed { Role::Compressed } else { Role::Rotated };
    }

    /// What the skip list says of it.
    pub fn skip(&self) -> Option<Skip> {
        match self.facts.wait {
            _ if self.want == Want::Neighbour => None,
            Some(Wait::Orphan) if self.facts.is_compressed => {
                Some(Skip::Binary("a compressed file".to_owned()))
            }
            Some(Wait::Orphan | Wait::Empty) if !self.is_live() => {
                Some(Skip::Rotated(self.key.clone(), Part::Named))
            }
            Some(wait) => Some(Skip::Waiting(wait)),
            None if self.is_live() => None,
            None => Some(Skip::Rotated(self.key.clone(), self.facts.tie.part())),
        }
    }

    pub fn sighting(&self) -> Sighting {
        Sighting {
            key: self.is_placed().then(|| self.key.clone()),
            real: Some(self.member.real.clone()),
            stat: self.stat(),
            is_of_this_run: true,
            facts: self.facts,
        }
    }
}

/// By the key of each log, its live file that was written last.
pub fn live_files(candidates: &[Candidate<'_>]) -> HashMap<PathBuf, Member> {
    let mut live = HashMap::<PathBuf, Member>::with_capacity(candidates.len());
    for Candidate { key, member, .. } in
        candidates.iter().filter(|it| it.is_live() && it.is_placed())
    {
        if live.get(key).is_none_or(|other| other.stat.modified <= member.stat.modified) {
            live.insert(key.clone(), member.clone());
        }
    }
    live
}
