//! Runs the binary, or another program, to its end.

use std::env;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::thread;

use serde_json::Value;

pub const BINARY: &str = env!("CARGO_BIN_EXE_deltamon");

/// The binary, deaf to whatever in the test's own environment would change what it does.
pub fn deltamon() -> Command {
    let mut command = Command::new(BINARY);
    for name in ["NO_COLOR", "NOTIFY_SOCKET", "STATE_DIRECTORY", "JOURNAL_STREAM"] {
        command.env_remove(name);
    }
    for name in ["all_proxy", "http_proxy", "https_proxy"] {
        command.env_remove(name).env_remove(name.to_uppercase());
    }
    command
}

/// Runs the binary with nothing on standard input.
pub fn run(args: &[&str]) -> Outcome {
    run_with(deltamon().args(args), b"")
}

pub fn run_with(command: &mut Command, stdin: &[u8]) -> Outcome {
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child =
        command.spawn().unwrap_or_else(|error| panic!("cannot run {command:?}: {error}"));
    let mut pipe = child.stdin.take().unwrap();
    let output = thread::scope(|scope| {
        // A program that refuses its input does not read all of it.
        scope.spawn(move || pipe.write_all(stdin).ok());
        child.wait_with_output().unwrap()
    });
    Outcome {
        code: output.status.code(),
        stdout: String::from_utf8_lossy(&output.stdout).into_owned(),
        stderr: String::from_utf8_lossy(&output.stderr).into_owned(),
    }
}

#[derive(Debug)]
pub struct Outcome {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Outcome {
    #[track_caller]
    pub fn ok(self) -> Self {
        assert_eq!(self.code, Some(0), "{self:#?}");
        self
    }

    /// Standard output, as one JSON value a line.
    pub fn json(&self) -> Vec<Value> {
        let parse =
            |line| serde_json::from_str(line).unwrap_or_else(|_| panic!("not JSON: {line}"));
        self.stdout.lines().map(parse).collect()
    }

    /// Asserts the exit code, and that standard error is one line with `needle` in it.
    #[track_caller]
    pub fn fails(&self, code: i32, needle: &str) {
        assert_eq!(self.code, Some(code), "{self:#?}");
        assert_eq!(self.stderr.lines().count(), 1, "{self:#?}");
        assert!(self.stderr.contains(needle), "no {needle:?} in {self:#?}");
    }
}

/// What `estimate --json` says of `bytes`.
pub fn estimate(bytes: &[u8]) -> Value {
    let outcome = run_with(deltamon().args(["estimate", "--json"]), bytes);
    outcome.ok().json().remove(0)
}

/// The folder of real data that ignored tests measure.
pub fn corpus() -> PathBuf {
    let folder = env::var_os("DELTAMON_CORPUS");
    folder.expect("DELTAMON_CORPUS must name the corpus folder").into()
}

pub fn utf8(path: &Path) -> &str {
    path.to_str().unwrap()
}
