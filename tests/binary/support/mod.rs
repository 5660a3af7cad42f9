//! What the tests share.

pub mod command;
pub mod daemon;
pub mod logs;
