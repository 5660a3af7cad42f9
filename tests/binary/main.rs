//! Tests that drive the binary.

mod export;
mod files;
mod incidents;
mod inputs;
mod notify;
mod scan;
mod ship;
mod support;
mod tools;
mod writers;
