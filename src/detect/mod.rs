//! Flags shifts in a stream. Time is always an argument.
//!
//! The [`Detector`] looks at a stream in two ways. `loops` takes it a `line` at a time, and finds
//! messages that repeat in time, however few their bytes. `windows` takes it 16 KiB at a time, and
//! finds changes in δ and wording, whatever the lines. `findings` turns what the two find into
//! shifts, and `incidents` keeps those and decides which notify.
//!
//! Logarithms and powers come from the `libm` crate. The system's differ in the last bit from one
//! processor to another, and what a stream saves must not.
//!
//! What a stream has been like so far is called *the usual*. See docs/detector.md.

mod across_streams;
mod detector;
mod findings;
mod fingerprint;
mod history;
mod incidents;
mod line;
mod loops;
mod mask;
mod recurrence;
mod saved;
mod settings;
mod shift;
mod status;
mod summary;
mod tally;
#[cfg(test)]
mod tests;
mod time;
mod windows;

pub use across_streams::join_incidents;
pub use detector::Detector;
pub use fingerprint::Fingerprint;
pub use line::own::OWN_MARK;
pub use settings::{ExampleMode, Settings};
#[cfg(test)]
pub use shift::End;
pub use shift::{Change, EndReason, Event, Kind, Reading, Severity, Shift, TimedPosition};
pub use status::{Point, Status};
pub use tally::Tally;
pub use time::Moment;
pub use windows::LEARNING_BYTES;
