//! Loops, from the lines of a log to the webhook's receiver.

mod grouping;
pub mod host;
mod muting;
mod past;
mod real;
mod slow_log;
mod unwatching;
