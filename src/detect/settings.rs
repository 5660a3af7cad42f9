//! What a user may set about detection.

use std::ops::RangeInclusive;
use std::time::Duration;

use serde::Deserialize;

use super::Fingerprint;

/// The settings of one stream's detector.
#[derive(Clone, Debug, PartialEq)]
pub struct Settings {
    /// Multiplies every score: at 2, changes half as large are flagged.
    pub sensitivity: f64,
    /// A harmless change that lasts this long becomes the new usual.
    pub settle: Duration,
    /// How much of its example lines a shift shows.
    pub examples: ExampleMode,
    /// Example lines are cut to this many characters.
    pub example_length: usize,
    /// Shifts with these fingerprints never notify.
    pub mute: Vec<Fingerprint>,
}

impl Settings {
    /// The values that `sensitivity` may take.
    pub const SENSITIVITY: RangeInclusive<f64> = 0.1..=10.0;
    /// The values that `example_length` may take.
    pub const EXAMPLE_LENGTH: RangeInclusive<usize> = 16..=400;
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            sensitivity: 1.0,
            settle: Duration::from_secs(3600),
            examples: ExampleMode::Masked,
            example_length: 200,
            mute: Vec::new(),
        }
    }
}

/// How much of its example lines a shift shows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum ExampleMode {
    /// No example lines
    Off,
    /// With addresses, numbers and token-like strings hidden
    #[default]
    Masked,
    /// As they were written
    Raw,
}
