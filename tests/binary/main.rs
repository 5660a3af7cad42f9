//! Tests that drive the binary.

mod export;
mod files;
mod inputs;
mod scan;
mod ship;
mod support;
mod tools;
