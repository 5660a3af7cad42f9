//! How far a stream's sources have been read. Times in `i64` are nanoseconds since the epoch.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::time::SystemTime;

use serde::{Deserialize, Serialize};

use crate::state::Section;

#[derive(Clone, Serialize, Deserialize)]
pub struct Positions {
    /// By key.
    pub logs: BTreeMap<OsString, Log>,
    /// When an earlier section of this kind was found to be lost, if that still matters.
    pub lost_at: Option<SystemTime>,
}

impl Section for Positions {
    const TAG: &'static str = "positions";
    const VERSION: u32 = 1;
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Log {
    pub tails: Vec<Tail>,
    pub passed: Vec<Passed>,
    pub watermark: i64,
    pub has_begun: bool,
    pub is_text: bool,
    pub is_rotating: bool,
    pub truncated: Option<FileId>,
    pub absent_since: Option<SystemTime>,
}

/// A file that is being read.
#[derive(Clone, Serialize, Deserialize)]
pub struct Tail {
    pub id: FileId,
    pub real: OsString,
    pub place: Place,
    pub history_end: u64,
    pub modified: i64,
    pub is_cut: bool,
    pub is_settled: bool,
    pub is_successor: bool,
}

/// A file that is not read. Shared with format 1.
#[derive(Clone, Serialize, Deserialize)]
pub struct Passed {
    pub id: FileId,
    pub size: u64,
    pub modified: i64,
    pub is_compressed: bool,
}

/// Shared with format 1.
#[derive(Clone, Serialize, Deserialize)]
pub struct FileId {
    pub device: u64,
    pub inode: u64,
    pub born: Option<u64>,
}

/// An offset in a file, with the file's first bytes and those before the offset. Shared with
/// format 1.
#[derive(Clone, Serialize, Deserialize)]
pub struct Place {
    pub start: Option<u64>,
    pub offset: u64,
    pub head: Vec<u8>,
    pub end: Vec<u8>,
}

/// Checksums of parts of the files in [`Positions`], by the key of their log.
#[derive(Clone, Serialize, Deserialize)]
pub struct Samples(pub BTreeMap<OsString, LogSamples>);

impl Section for Samples {
    const TAG: &'static str = "samples";
    const VERSION: u32 = 1;
    const IS_MINOR: bool = true;
}

#[derive(Clone, Serialize, Deserialize)]
pub struct LogSamples {
    /// In the order of [`Log::tails`].
    pub tails: Vec<Vec<Sample>>,
    /// Of the first and the last bytes of files that are not read.
    pub passed: Vec<(FileId, [Sample; 2])>,
}

/// The CRC-32 of the `length` bytes before the offset `end`.
#[derive(Clone, Serialize, Deserialize)]
pub struct Sample {
    pub end: u64,
    pub length: u16,
    pub checksum: u32,
}

/// What sockets, journals and pipes have sent to the stream.
#[derive(Clone, Serialize, Deserialize)]
pub struct Pushed {
    /// `None` if they never have.
    pub last_batch: Option<SystemTime>,
    /// A line for each journal: the cursor of the last entry measured, a space, and its name.
    pub cursor: Option<String>,
    /// Since when none of them has been open.
    pub unwatched_since: Option<SystemTime>,
}

impl Section for Pushed {
    const TAG: &'static str = "pushed";
    const VERSION: u32 = 1;
}
