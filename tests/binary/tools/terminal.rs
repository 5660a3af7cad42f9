//! What changes on a terminal, which `script` provides.

use std::process::Command;

use crate::support::command::{BINARY, run_with};

/// What the terminal shows of a shell `command`, in which `$D` is the binary.
fn shown(command: &str) -> String {
    let mut script = Command::new("script");
    script.args(["-qec", &format!("stty cols 100 rows 30; {command}"), "/dev/null"]);
    script.env("D", BINARY).env("TERM", "xterm").env("SHELL", "/bin/sh").env_remove("NO_COLOR");
    run_with(&mut script, b"").ok().stdout
}

#[test]
#[ignore = "needs script (util-linux)"]
fn colour_needs_a_terminal_and_follows_no_color() {
    assert!(shown("echo abc | \"$D\" estimate").contains("\x1b[1m"));
    assert!(!shown("echo abc | NO_COLOR=1 \"$D\" estimate").contains('\x1b'));
    assert!(!shown("echo abc | \"$D\" estimate | cat").contains('\x1b'));
}

#[test]
#[ignore = "needs script (util-linux)"]
fn with_no_arguments_and_no_pipe_it_prints_help() {
    assert!(shown("\"$D\"; true").contains("Examples:"));
}

#[test]
#[ignore = "needs script (util-linux)"]
fn long_work_shows_progress_only_on_a_terminal() {
    // The pause follows more than a pipe holds, so it cannot pass before reading has begun.
    let slow = "(seq 100000; sleep 1; seq 100000) | \"$D\" estimate --json";
    assert!(shown(slow).contains("iB/s"));
    assert_eq!(shown(&format!("{slow} 2>&1 | cat")).lines().count(), 1);
}
