//! What a stream's decoders have found out, and the bytes that they hold back.

use std::collections::BTreeMap;
use std::ffi::OsString;

use serde::{Deserialize, Serialize};

use crate::state::Section;

#[derive(Serialize, Deserialize)]
pub struct Decoders {
    /// By the key of the log, one for each of its [tails](super::Log::tails).
    pub files: BTreeMap<OsString, Vec<Option<Decoder>>>,
    pub pushed: Option<Decoder>,
}

impl Section for Decoders {
    const TAG: &'static str = "decoders";
    const VERSION: u32 = 1;
    const IS_MINOR: bool = true;
}

#[derive(Serialize, Deserialize)]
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

/// Shared with format 1.
#[derive(Serialize, Deserialize)]
pub enum Format {
    Auto,
    Raw,
    Text,
    Docker,
    Cri,
    Syslog,
    Fasta,
}

/// Shared with format 1.
#[derive(Serialize, Deserialize)]
pub enum Encoding {
    Unknown(Vec<u8>),
    Bytes,
    MarkedUtf8,
    Utf16 {
        big_endian: bool,
        marked: bool,
        misaligned: bool,
        half_unit: Option<u8>,
        high_surrogate: Option<u16>,
    },
}

/// Shared with format 1.
#[derive(Serialize, Deserialize)]
pub enum Deframer {
    Between(Vec<u8>),
    InLine,
    InCounted { remaining: usize },
}

/// Shared with format 1.
#[derive(Serialize, Deserialize)]
pub struct BinaryCheck {
    pub seen: u32,
    pub controls: u32,
    pub previous: u8,
    pub past_first_line: bool,
}

/// Shared with format 1.
#[derive(Serialize, Deserialize)]
pub struct LineEnds {
    pub holding: bool,
    pub saw_crlf: bool,
}

#[derive(Serialize, Deserialize)]
pub enum Wrapper {
    Unknown { held: Vec<u8>, lines: usize, mid_line: bool },
    None,
    Container(Container),
    Fasta(Sequence),
}

#[derive(Serialize, Deserialize)]
pub struct Container {
    pub runtime: Runtime,
    pub held: Vec<u8>,
    pub passing: bool,
    pub parts: [Vec<u8>; 2],
}

/// Shared with format 1.
#[derive(Serialize, Deserialize)]
pub enum Runtime {
    Docker,
    Cri,
}

/// Shared with format 1.
#[derive(Serialize, Deserialize)]
pub enum Sequence {
    AtLineStart,
    InHeader,
    InResidues,
}
