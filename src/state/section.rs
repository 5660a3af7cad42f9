//! What makes a record a section of a file, and how a record is refused.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use serde::Serialize;
use serde::de::DeserializeOwned;

/// The start of the year 9999. Later times cannot be printed, and adding to them may overflow.
const LATEST_TIME: Duration = Duration::from_secs(253_370_764_800);

/// A record that is saved, versioned and lost on its own.
///
/// Fields are saved by position. So once a version is released, any change to the record or to a
/// type within it needs a higher `VERSION`, a frozen copy of the old types, and a `decode` that
/// converts them.
pub trait Section: Serialize + DeserializeOwned {
    /// Its name in the file and in warnings.
    const TAG: &'static str;
    const VERSION: u32;
    /// Whether it is better to lose this section than data that cannot be read again.
    const IS_MINOR: bool = false;

    /// Appends it to `file`.
    fn encode(&self, file: Vec<u8>) -> postcard::Result<Vec<u8>> {
        postcard::to_extend(self, file)
    }

    /// `version` is never above `VERSION`.
    fn decode(version: u32, bytes: &[u8]) -> Result<Self, Invalid> {
        ensure(version == Self::VERSION, "its version is unknown")?;
        parse(bytes)
    }
}

/// Why saved bytes or values cannot be used, as a clause.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Invalid(pub String);

impl From<postcard::Error> for Invalid {
    fn from(error: postcard::Error) -> Self {
        Self(format!("it is malformed: {error}"))
    }
}

/// Decodes a value that takes up all of `bytes`.
pub fn parse<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, Invalid> {
    let (value, rest) = postcard::take_from_bytes(bytes)?;
    ensure(rest.is_empty(), "it has bytes after its end")?;
    Ok(value)
}

pub fn ensure(holds: bool, otherwise: &str) -> Result<(), Invalid> {
    if holds { Ok(()) } else { Err(Invalid(otherwise.to_owned())) }
}

pub fn check_time(time: SystemTime) -> Result<SystemTime, Invalid> {
    ensure(time <= UNIX_EPOCH + LATEST_TIME, "a time is out of range").map(|()| time)
}

/// For quantities and times in seconds, which are never negative.
pub fn check_numbers(numbers: impl IntoIterator<Item = f64>) -> Result<(), Invalid> {
    let is_valid = |number: f64| (0.0..=LATEST_TIME.as_secs_f64() * 2.0).contains(&number);
    ensure(numbers.into_iter().all(is_valid), "a number is out of range")
}

/// Refuses counts that could overflow as they grow.
pub fn check_counts(counts: impl IntoIterator<Item = u64>) -> Result<(), Invalid> {
    ensure(counts.into_iter().all(|count| count < 1 << 60), "a count is out of range")
}
