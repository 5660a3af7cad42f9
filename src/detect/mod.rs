//! Flags shifts in a stream's repetitiveness. Time is always an argument.
//!
//! The [`Detector`] cuts the stream into windows of equal bytes. Each is measured (`complexity`,
//! `wording`, `vocabulary`) and scored against the usual (`signal`, `baseline`, `learner`). The
//! `judge` weighs the latest scores (`pace`, `evidence`), opens and closes shifts (`episode`,
//! `ledger`), and has them put into words (`explain`, `report`, `mask`).
//! See docs/detection.md.

mod baseline;
mod complexity;
mod detector;
mod episode;
mod evidence;
mod explain;
mod fixed;
mod judge;
mod learner;
mod ledger;
mod mask;
mod pace;
mod report;
mod settings;
mod shift;
mod signal;
mod status;
#[cfg(test)]
mod tests;
mod vector;
mod vocabulary;
mod wording;

use std::time::{Duration, SystemTime};

pub use detector::Detector;
pub use settings::{ExampleMode, Settings};
pub use shift::{Change, Event, Kind, Position, Reading, Severity, Shift};
#[cfg(test)]
pub use shift::{End, EndReason};
pub use status::{Point, Status};

/// When something happened. Both times are within the years 1970 to 9999.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Moment {
    /// Never goes back, and drives all logic. It starts out equal to `wall`.
    pub steady: SystemTime,
    /// The true time, for display.
    pub wall: SystemTime,
}

/// δ per byte falls as a sample grows, so only windows of equal bytes can be compared.
pub const WINDOW_BYTES: usize = 16 << 10;
/// A stream has learnt its usual after this many bytes.
pub const LEARNING_BYTES: u64 = 256 << 10;

/// The time from `earlier` to `now`; none if the clock has been set back.
fn elapsed(earlier: SystemTime, now: SystemTime) -> Duration {
    now.duration_since(earlier).unwrap_or_default()
}
