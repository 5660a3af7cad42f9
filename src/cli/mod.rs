//! Commands and their flags.

use std::process::ExitCode;

pub fn run() -> ExitCode {
    ExitCode::FAILURE
}
