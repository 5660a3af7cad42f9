//! `estimate`, `merge` and `ncd`, and the decoding that all commands share.

mod corpus;
mod decoding;
mod estimate;
mod filter;
mod fleet;
mod merge;
mod ncd;
mod terminal;

use std::fs;

use serde_json::Value;
use tempfile::TempDir;

use crate::support::command::{Outcome, deltamon, run_with};

/// A directory of inputs, in which commands run.
struct Folder(TempDir);

impl Folder {
    fn with(files: &[(&str, &[u8])]) -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        for (name, bytes) in files {
            folder.write(name, bytes);
        }
        folder
    }

    fn write(&self, name: &str, bytes: &[u8]) {
        fs::write(self.0.path().join(name), bytes).unwrap();
    }

    fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.0.path().join(name)).unwrap()
    }

    /// Runs deltamon with `arguments`, which are split at spaces.
    fn run(&self, arguments: &str) -> Outcome {
        self.pipe(arguments, b"")
    }

    fn pipe(&self, arguments: &str, stdin: &[u8]) -> Outcome {
        run_with(deltamon().args(arguments.split(' ')).current_dir(&self.0), stdin)
    }

    /// The one line of JSON that a successful run prints.
    #[track_caller]
    fn json(&self, arguments: &str) -> Value {
        let [line] = self.run(arguments).ok().json().try_into().unwrap();
        line
    }
}

fn number(line: &Value, field: &str) -> f64 {
    line[field].as_f64().unwrap_or_else(|| panic!("no number {field} in {line}"))
}

/// What must not depend on how the bytes arrived.
fn figures(line: &Value) -> [f64; 3] {
    ["bytes", "delta", "best_k"].map(|field| number(line, field))
}

#[track_caller]
fn assert_near(value: f64, expected: f64, tolerance: f64) {
    assert!(
        (value - expected).abs() <= tolerance,
        "{value} is not within {tolerance} of {expected}"
    );
}
