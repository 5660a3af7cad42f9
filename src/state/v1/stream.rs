//! A stream's file in format 1. Structs add no bytes of their own, so some are flattened here.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::time::SystemTime;

use serde::Deserialize;

use super::detector::Detector;
use crate::state::records::{
    BinaryCheck, Deframer, Encoding, FileId, Format, LineEnds, LineStart, Passed, Place, Runtime,
    Sequence,
};

/// The sketch's checkpoint follows it.
#[derive(Deserialize)]
pub struct Saved {
    pub name: String,
    pub began: Option<SystemTime>,
    pub detector: Detector,
    pub line_index: LineIndex,
    pub last_data: Option<SystemTime>,
    pub found: Option<String>,
    pub logs: BTreeMap<OsString, Log>,
    pub pushed: Option<Pushed>,
}

#[derive(Deserialize)]
pub struct LineIndex {
    /// These two were the same in every file.
    _spacing: u64,
    _capacity: usize,
    pub decoded: u64,
    pub marks: Vec<LineStart>,
}

#[derive(Deserialize)]
pub struct Log {
    pub tails: Vec<Tail>,
    pub passed: Vec<Passed>,
    pub watermark: i64,
    pub has_begun: bool,
    pub is_text: bool,
    pub is_rotating: bool,
    pub truncated: Option<FileId>,
    pub absence: Option<SystemTime>,
}

#[derive(Deserialize)]
pub struct Tail {
    pub id: FileId,
    pub real: OsString,
    pub place: Place,
    pub decoder: Option<Decoder>,
    pub history_end: u64,
    pub modified: i64,
    pub is_cut: bool,
    pub is_settled: bool,
    pub is_successor: bool,
}

#[derive(Deserialize)]
pub struct Pushed {
    pub decoder: Option<Decoder>,
    pub cursor: Option<String>,
    pub silence: SystemTime,
}

#[derive(Deserialize)]
pub struct Decoder {
    pub format: Format,
    pub encoding: Encoding,
    pub deframer: Option<Deframer>,
    pub binary_check: Option<BinaryCheck>,
    pub line_ends: Option<LineEnds>,
    pub wrapper: Wrapper,
    pub offset: u64,
    pub line: Option<u64>,
    pub at_line_start: bool,
}

#[derive(Deserialize)]
pub enum Wrapper {
    Unknown { held: Vec<u8>, lines: usize, mid_line: bool },
    None,
    Container { runtime: Runtime, held: Vec<u8>, passing: bool, parts: [Vec<u8>; 2] },
    Fasta(Sequence),
}
