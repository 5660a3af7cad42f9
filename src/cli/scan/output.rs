//! What the JSON and the timeline have in common.

use std::io;
use std::time::SystemTime;

use crate::detect::{Shift, Status};

/// What is known of an input when it ends.
pub struct Outcome {
    pub bytes: u64,
    pub status: Status,
    /// The first and the last time in the log, if it has any.
    pub period: Option<(SystemTime, SystemTime)>,
}

/// Where the findings go.
pub trait Output {
    /// Says whether the times of the shifts that follow are the log's own.
    fn set_with_times(&mut self, with_times: bool);
    /// Takes a shift when it notifies, when it ends, and if the input ends in it.
    fn shift(&mut self, name: &str, shift: &Shift, last_time: bool) -> io::Result<()>;
    fn end(&mut self, name: &str, outcome: &Outcome) -> io::Result<()>;
}
