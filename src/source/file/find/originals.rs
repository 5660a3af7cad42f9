//! Tells whether a file holds what a log has read.

use std::cell::OnceCell;
use std::collections::HashMap;
use std::path::Path;

use super::Followed;
use super::candidate::{Candidate, TOGETHER};
use crate::source::file::listing::{FileId, Member};
use crate::source::file::place::{END_BYTES, HEAD_BYTES, Place, read_at};
use crate::source::file::probe::{Probe, Trace};

/// Of the logs that begin with one banner, no more are compared with a file.
const MAX_ALIKE: usize = 16;

/// What a file is to a log.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Likeness {
    /// The log reads this very file.
    Own,
    /// All of it is in a file of the log, which has this many bytes.
    Copy(u64),
    /// It holds what was read from a file that has since been cut or removed. Unless its times
    /// or the cut show it to be a copy, it could be a new log that prints the same.
    Replacement {
        is_proven: bool,
    },
    /// Only this many bytes at its start are a copy.
    Continuation(u64),
    /// It was begun along with a file of the log, and holds the same so far.
    Twin,
    Unlike,
}

pub struct Originals<'a> {
    followed: &'a dyn Followed,
    /// By the checksums of the first and of the last bytes that were read from their files.
    logs: OnceCell<HashMap<u32, Vec<&'a Path>>>,
    files: OnceCell<HashMap<FileId, Member>>,
}

impl<'a> Originals<'a> {
    pub fn new(followed: &'a dyn Followed) -> Self {
        Self { followed, logs: OnceCell::new(), files: OnceCell::new() }
    }

    /// The logs that have read a file which begins like this one. A shorter head proves nothing.
    pub fn that_begin_like(&self, probe: &Probe) -> Vec<&'a Path> {
        probe.head.get(..HEAD_BYTES).map(|head| self.that_have_read(head)).unwrap_or_default()
    }

    /// Whether the file ends with the last bytes that some log has read.
    pub fn is_excerpt(&self, probe: &Probe) -> bool {
        let mut end = [0; END_BYTES];
        let from = probe.size.checked_sub(END_BYTES as u64);
        let end = from.and_then(|from| read_at(&probe.file, from, &mut end).ok());
        end.is_some_and(|end| !self.that_have_read(end).is_empty())
    }

    fn that_have_read(&self, bytes: &[u8]) -> Vec<&'a Path> {
        let logs = self.logs.get_or_init(|| {
            let mut logs = HashMap::<u32, Vec<&Path>>::new();
            for (key, traces) in self.followed.all() {
                for Trace { place, .. } in traces.lock().iter() {
                    for bytes in [place.head(), place.end()] {
                        let alike = logs.entry(crc32fast::hash(bytes)).or_default();
                        if alike.len() < MAX_ALIKE && alike.last() != Some(&key) {
                            alike.push(key);
                        }
                    }
                }
            }
            logs
        });
        logs.get(&crc32fast::hash(bytes)).cloned().unwrap_or_default()
    }

    /// Compares `candidates[index]`, which `probe` is of, with the log `key` and its `live` file.
    pub fn compare(
        &self,
        (candidates, index): (&[Candidate<'_>], usize),
        probe: &Probe,
        key: &Path,
        live: Option<&Member>,
    ) -> Likeness {
        let candidate = &candidates[index];
        let is_alike = |trace: &&Trace| trace.place.begins_like(&probe.head);
        let alike: Vec<Trace> = (self.followed.traces(key))
            .map(|traces| traces.lock().iter().filter(is_alike).rev().cloned().collect())
            .unwrap_or_default();
        let (own, others): (Vec<_>, Vec<_>) =
            alike.into_iter().partition(|trace| trace.id == candidate.stat().id);
        if own.iter().any(|trace| probe.holds(&trace.place)) {
            return Likeness::Own;
        }
        let trace = others.iter().take(MAX_ALIKE).find(|trace| probe.holds(&trace.place));
        // The log may not have got to its live file yet.
        let listed = trace.map_or(live, |trace| self.files(candidates).get(&trace.id));
        let original = listed
            .filter(|member| member.stat.id != candidate.stat().id)
            .and_then(Probe::of)
            .filter(|original| Place::before(&original.head).begins_like(&probe.head));
        let is_twin = listed.and_then(|member| member.stat.id.birth()).is_some_and(|born| {
            !probe.is_compressed && (candidate.facts.began - born).abs() < TOGETHER
        });
        match (original, trace) {
            (Some(original), _) if probe.is_compressed || original.is_compressed => {
                let is_same = trace.is_some() || original.head.starts_with(&probe.head);
                if is_same { Likeness::Copy(u64::MAX) } else { Likeness::Unlike }
            }
            (Some(original), _) if probe.is_start_of(&original.file) => {
                if is_twin {
                    Likeness::Twin
                } else {
                    Likeness::Copy(original.size)
                }
            }
            (Some(original), Some(trace)) if !is_twin && original.size >= trace.place.offset() => {
                Likeness::Continuation(trace.place.offset().min(probe.size))
            }
            (Some(_), Some(_)) if is_twin => Likeness::Twin,
            (_, Some(trace)) => {
                let live_born = live.and_then(|live| live.stat.id.birth());
                let is_proven = listed.is_some()
                    || candidate.stat().modified <= trace.modified
                    || live_born.is_some_and(|born| candidate.facts.began < born);
                Likeness::Replacement { is_proven }
            }
            (_, None) => Likeness::Unlike,
        }
    }

    fn files(&self, candidates: &[Candidate<'_>]) -> &HashMap<FileId, Member> {
        let entry = |candidate: &Candidate<'_>| (candidate.stat().id, candidate.member.clone());
        self.files.get_or_init(|| candidates.iter().map(entry).collect())
    }
}
