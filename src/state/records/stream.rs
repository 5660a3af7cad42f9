//! What a stream has measured.

use std::collections::BTreeMap;
use std::time::SystemTime;

use serde::{Deserialize, Serialize};

use crate::state::{Invalid, Section};

#[derive(Serialize, Deserialize)]
pub struct Stream {
    /// When the running sketch got its first byte.
    pub began: Option<SystemTime>,
    pub last_data: Option<SystemTime>,
    /// The packaging that the latest decoder found, in words.
    pub found: Option<String>,
    /// A copy of [`LineIndex::decoded`], from which a lost line index goes on.
    pub decoded: u64,
}

impl Section for Stream {
    const TAG: &'static str = "stream";
    const VERSION: u32 = 1;
    const IS_MINOR: bool = true;
}

/// By the id of a shift, the Kubernetes pod that it came from.
#[derive(Serialize, Deserialize)]
pub struct Pods(pub BTreeMap<u64, String>);

impl Section for Pods {
    const TAG: &'static str = "pods";
    const VERSION: u32 = 1;
    const IS_MINOR: bool = true;
}

/// Where recent lines began.
#[derive(Serialize, Deserialize)]
pub struct LineIndex {
    /// How many bytes the stream's decoders have put out.
    pub decoded: u64,
    pub marks: Vec<LineStart>,
}

impl Section for LineIndex {
    // Its name in the release that first saved it.
    const TAG: &'static str = "trail";
    const VERSION: u32 = 1;
    const IS_MINOR: bool = true;
}

/// Shared with format 1.
#[derive(Serialize, Deserialize)]
pub struct LineStart {
    pub decoded: u64,
    pub offset: u64,
    pub line: Option<u64>,
}

/// In the place of [`Sketch`], for a stream that is so short that its text is smaller.
#[derive(Serialize, Deserialize)]
pub struct Unsketched {
    /// The checkpoint of an empty sketch, which has the parameters.
    pub empty: Vec<u8>,
    pub text: Vec<u8>,
}

impl Section for Unsketched {
    const TAG: &'static str = "unsketched";
    const VERSION: u32 = 1;
}

/// The sketch's checkpoint, which has a format and a version of its own.
#[derive(Serialize, Deserialize)]
pub struct Sketch(pub Vec<u8>);

impl Section for Sketch {
    const TAG: &'static str = "sketch";
    const VERSION: u32 = 1;

    fn encode(&self, mut file: Vec<u8>) -> postcard::Result<Vec<u8>> {
        file.reserve_exact(self.0.len());
        file.extend_from_slice(&self.0);
        Ok(file)
    }

    fn decode(_: u32, bytes: &[u8]) -> Result<Self, Invalid> {
        Ok(Self(bytes.to_vec()))
    }
}
