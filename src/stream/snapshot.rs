//! What a stream looks like from outside.

use std::collections::BTreeMap;
use std::time::SystemTime;

use deltamon::Estimate;

use crate::detect::{Point, Shift, Status};

/// A stream at one moment. Workers publish these, so that no reader ever waits for sketching.
#[derive(Clone, Debug, Default)]
pub struct Snapshot {
    pub name: String,
    /// Labels that the config's rules add.
    pub labels: BTreeMap<String, String>,
    /// What the decoder found, in words; `None` until it has seen enough.
    pub format: Option<String>,
    pub estimate: Estimate,
    pub lag_bytes: u64,
    pub last_data: Option<SystemTime>,
    pub detector: Status,
    /// Recent windows, oldest first.
    pub history: Vec<Point>,
    /// Recent shifts, oldest first.
    pub shifts: Vec<Shift>,
}
