//! Tests that drive the binary.

mod export;
mod files;
mod inputs;
mod scan;
mod support;
mod tools;
