//! Converts logs to and from their saved records. Positions and decoders are saved apart.

use std::collections::BTreeMap;
use std::ffi::OsString;

use super::Logs;
use super::log::{Log, Passed, Progress};
use super::place::Place;
use super::tail::{Presence, Tail};
use crate::decode::Decoder;
use crate::source::absence::Absence;
use crate::source::file::FileId;
use crate::state::{Invalid, records};

/// By the key of the log, the decoder of each of its tails.
type SavedDecoders = BTreeMap<OsString, Vec<Option<records::Decoder>>>;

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
            is_measured: true,
            is_refused: false,
        })
    }

    pub fn decoder_records(&self) -> SavedDecoders {
        let record = |tail: &Tail| tail.decoder.as_ref().map(Decoder::to_record);
        let of_log = |log: &Log| log.tails.iter().map(record).collect();
        self.logs.iter().map(|(key, log)| (key.clone(), of_log(log))).collect()
    }

    /// A tail that is left without a decoder makes one from the head of its file.
    pub fn restore_decoders(&mut self, mut saved: SavedDecoders) -> Result<(), Invalid> {
        for (key, log) in &mut self.logs {
            for (tail, record) in log.tails.iter_mut().zip(saved.remove(key).unwrap_or_default()) {
                tail.decoder = record.map(Decoder::from_record).transpose()?;
            }
        }
        Ok(())
    }
}

impl Log {
    fn to_record(&self) -> records::Log {
        let passed = |(id, &Passed { size, modified, is_compressed }): (&FileId, &Passed)| {
            records::Passed { id: id.to_record(), size, modified, is_compressed }
        };
        records::Log {
            tails: self.tails.iter().map(Tail::to_record).collect(),
            passed: self.passed.iter().map(passed).collect(),
            watermark: self.watermark,
            has_begun: self.has_begun,
            is_text: self.is_text,
            is_rotating: self.is_rotating,
            truncated: self.truncated.map(FileId::to_record),
            absent_since: self.absence.as_ref().map(Absence::since),
        }
    }

    fn from_record(record: records::Log) -> Result<Self, Invalid> {
        let passed = |records::Passed { id, size, modified, is_compressed }| {
            (FileId::from_record(id), Passed { size, modified, is_compressed })
        };
        Ok(Self {
            tails: record.tails.into_iter().map(Tail::from_record).collect::<Result<_, _>>()?,
            passed: record.passed.into_iter().map(passed).collect(),
            watermark: record.watermark,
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
            is_cut: self.is_cut,
            is_settled: self.is_settled,
            is_successor: self.is_successor,
        }
    }

    fn from_record(record: records::Tail) -> Result<Self, Invalid> {
        Ok(Self {
            id: FileId::from_record(record.id),
            real: record.real,
            place: Place::from_record(record.place)?,
            decoder: None,
            history_end: record.history_end,
            modified: record.modified,
            is_cut: record.is_cut,
            is_settled: record.is_settled,
            is_successor: record.is_successor,
            now: Presence::default(),
        })
    }
}
