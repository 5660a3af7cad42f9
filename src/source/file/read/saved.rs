//! Converts logs to and from their saved records.

use std::collections::BTreeMap;
use std::ffi::OsString;

use super::Logs;
use super::ignored::Ignored;
use super::log::{Log, Progress};
use super::state::State;
use super::tail::{Access, Tail};
use crate::sorting::CollectSorted;
use crate::source::file::FileId;
use crate::source::file::assignment::SavedFile;
use crate::source::file::listing::{Role, Stat, bounded};
use crate::source::file::place::{Place, Sample};
use crate::source::file::probe::Ends;
use crate::source::{Absence, Origin};
use crate::state::{Invalid, records};

/// By the key of the log, something for each of its tails.
type ByTail<T> = BTreeMap<OsString, Vec<Option<T>>>;

impl Logs {
    /// For a stream that no longer knows how far it has read. Files that exist by now are read
    /// from their ends, so that nothing counts twice.
    pub fn with_lost_positions() -> Self {
        Self { lost_positions: Some(Absence::begin()), ..Self::default() }
    }

    pub fn to_record(&self) -> records::Positions {
        records::Positions {
            logs: self
                .logs
                .iter()
                .map(|(key, log)| (key.clone(), log.to_record()))
                .collect_sorted(),
            lost_at: self.lost_positions.as_ref().map(Absence::since),
        }
    }

    pub fn from_record(record: records::Positions) -> Result<Self, Invalid> {
        let mut logs = BTreeMap::new();
        for (key, log) in record.logs {
            logs.insert(key, Box::new(Log::from_record(log)?));
        }
        Ok(Self {
            logs,
            next: OsString::new(),
            lost_positions: record.lost_at.map(Absence::resume),
            was_read: true,
        })
    }

    pub fn save_samples(&self) -> records::Samples {
        let of_log = |log: &Log| {
            let middle = |tail: &Tail| tail.place.middle.iter().map(|it| it.to_record()).collect();
            let ends = |(id, was): (&FileId, &Ignored)| {
                Some((id.to_record(), was.ends?.0.map(Sample::to_record)))
            };
            let tails = log.tails.iter().map(middle).collect();
            records::LogSamples { tails, passed: log.ignored.iter().filter_map(ends).collect() }
        };
        records::Samples(
            self.logs.iter().map(|(key, log)| (key.clone(), of_log(log))).collect_sorted(),
        )
    }

    /// Without them, files are compared by their first bytes and the last that were read.
    pub fn restore_samples(
        &mut self,
        records::Samples(saved): records::Samples,
    ) -> Result<(), Invalid> {
        for (key, records::LogSamples { tails, passed }) in saved {
            let Some(log) = self.logs.get_mut(&key) else { continue };
            for (tail, middle) in log.tails.iter_mut().zip(tails) {
                tail.place.restore_middle(middle)?;
            }
            for (id, [first, last]) in passed {
                let ends = Ends([Sample::from_record(first)?, Sample::from_record(last)?]);
                log.ignored.entry(FileId::from_record(id)).and_modify(|was| was.ends = Some(ends));
            }
        }
        Ok(())
    }

    /// What `save` makes of each file's origin.
    pub fn save_origins<T>(&self, save: impl Fn(&Origin) -> Option<T>) -> ByTail<T> {
        let of_log = |log: &Log| log.tails.iter().map(|tail| save(tail.origin.as_ref()?)).collect();
        self.logs.iter().map(|(key, log)| (key.clone(), of_log(log))).collect_sorted()
    }

    /// A file that is left without an origin gets a new one at its next read.
    pub fn restore_origins<T>(
        &mut self,
        mut saved: ByTail<T>,
        mut restore: impl FnMut(T) -> Result<Origin, Invalid>,
    ) -> Result<(), Invalid> {
        for (key, log) in &mut self.logs {
            for (tail, record) in log.tails.iter_mut().zip(saved.remove(key).unwrap_or_default()) {
                let origin = record.map(&mut restore).transpose()?;
                tail.origin = origin.filter(|_| !tail.state.is_settled());
            }
        }
        Ok(())
    }
}

impl Log {
    /// A file that is in here twice was read from, which its last entry says.
    pub(super) fn saved_files(&self) -> Vec<SavedFile> {
        let stat = |id: FileId, size: u64, modified: i64| Stat { id, size, modified, changed: 0 };
        let ignored = self.ignored.iter().map(|(&id, was)| SavedFile {
            stat: stat(id, was.size, was.modified),
            real: None,
            is_compressed: was.is_compressed(),
        });
        let tails = self.tails.iter().map(|tail| {
            let was = self.ignored.get(&tail.id.without_device());
            let known =
                was.map_or((tail.place.offset(), tail.modified), |it| (it.size, it.modified));
            SavedFile {
                stat: stat(tail.id, known.0, known.1),
                real: Some(tail.real.clone().into()),
                is_compressed: was.is_some_and(Ignored::is_compressed),
            }
        });
        ignored.chain(tails).collect()
    }

    fn to_record(&self) -> records::Log {
        let ignored = |(id, was): (&FileId, &Ignored)| {
            let (size, modified, is_compressed) = (was.size, was.modified, was.is_compressed());
            records::Passed { id: id.to_record(), size, modified, is_compressed }
        };
        records::Log {
            tails: self.tails.iter().map(Tail::to_record).collect(),
            passed: self.ignored.iter().map(ignored).collect(),
            watermark: self.live_modified,
            has_begun: self.has_begun,
            is_text: self.is_text,
            is_rotating: self.is_rotating,
            truncated: self.truncated.map(FileId::to_record),
            absent_since: self.absence.as_ref().map(Absence::since),
        }
    }

    fn from_record(record: records::Log) -> Result<Self, Invalid> {
        let ignored = |records::Passed { id, size, modified, is_compressed }| {
            let role = if is_compressed { Role::Compressed } else { Role::Rotated };
            let modified = bounded(modified);
            (FileId::from_record(id), Ignored { size, modified, role, ends: None })
        };
        let tails = record.tails.into_iter().map(Tail::from_record);
        let mut tails: Vec<Tail> = tails.collect::<Result<_, _>>()?;
        if let Some(last) = tails.last_mut().filter(|_| record.absent_since.is_none()) {
            last.was_live_at_stop = !last.state.is_settled();
        }
        Ok(Self {
            tails,
            ignored: record.passed.into_iter().map(ignored).collect_sorted(),
            live_modified: record.watermark,
            has_begun: record.has_begun,
            is_text: record.is_text,
            is_rotating: record.is_rotating,
            truncated: record.truncated.map(FileId::from_record),
            absence: record.absent_since.map(Absence::resume),
            now: Progress::default(),
        })
    }
}

impl Tail {
    fn to_record(&self) -> records::Tail {
        records::Tail {
            id: self.id.to_record(),
            real: self.real.clone(),
            place: self.place.to_record(),
            history_end: self.history_end,
            modified: self.modified,
            is_cut: self.state.is_spent(),
            is_settled: self.state.is_settled(),
            is_successor: self.is_successor,
        }
    }

    fn from_record(record: records::Tail) -> Result<Self, Invalid> {
        Ok(Self {
            id: FileId::from_record(record.id),
            real: record.real,
            place: Place::from_record(record.place)?,
            origin: None,
            history_end: record.history_end,
            modified: bounded(record.modified),
            state: State::restored(record.is_cut, record.is_settled),
            is_successor: record.is_successor,
            was_live_at_stop: false,
            loss: None,
            now: Access::default(),
        })
    }
}
