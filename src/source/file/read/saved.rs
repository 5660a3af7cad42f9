//! Converts logs to and from their saved records.

use std::collections::BTreeMap;
use std::ffi::OsString;

use super::Logs;
use super::log::{Ignored, Log, Progress};
use super::place::Place;
use super::state::State;
use super::tail::{Access, Tail};
use crate::source::file::FileId;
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
            logs: self.logs.iter().map(|(key, log)| (key.clone(), log.to_record())).collect(),
            lost_at: self.lost_positions.as_ref().map(Absence::since),
        }
    }

    pub fn from_record(record: records::Positions) -> Result<Self, Invalid> {
        let logs = record.logs.into_iter().map(|(key, log)| Ok((key, Log::from_record(log)?)));
        Ok(Self {
            logs: logs.collect::<Result<_, Invalid>>()?,
            next: OsString::new(),
            lost_positions: record.lost_at.map(Absence::resume),
            was_read: true,
        })
    }

    /// What `save` makes of each file's origin.
    pub fn save_origins<T>(&self, save: impl Fn(&Origin) -> Option<T>) -> ByTail<T> {
        let of_log = |log: &Log| log.tails.iter().map(|tail| save(tail.origin.as_ref()?)).collect();
        self.logs.iter().map(|(key, log)| (key.clone(), of_log(log))).collect()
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
    fn to_record(&self) -> records::Log {
        let ignored = |(id, &Ignored { size, modified, is_compressed }): (&FileId, &Ignored)| {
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
            (FileId::from_record(id), Ignored { size, modified, is_compressed })
        };
        Ok(Self {
            tails: record.tails.into_iter().map(Tail::from_record).collect::<Result<_, _>>()?,
            ignored: record.passed.into_iter().map(ignored).collect(),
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
            modified: record.modified,
            state: State::restored(record.is_cut, record.is_settled),
            is_successor: record.is_successor,
            now: Access::default(),
        })
    }
}
