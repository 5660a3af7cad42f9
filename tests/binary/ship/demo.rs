//! `deltamon demo`.

use std::fs;
use std::io::{BufRead, BufReader};
use std::net::TcpListener;
use std::process::{Command, Stdio};

use rustix::process::{Pid, Signal, kill_process};
use tempfile::TempDir;

use crate::support::command::{deltamon, run_with};

fn demo(temporary: &TempDir, listen: &str) -> Command {
    let mut command = deltamon();
    command.args(["demo", "--listen", listen]).env("TMPDIR", temporary.path());
    command
}

fn entries(directory: &TempDir) -> usize {
    fs::read_dir(directory.path()).unwrap().count()
}

#[test]
#[ignore = "needs most of a minute"]
fn each_incident_is_reported_and_recovers() {
    let temporary = TempDir::new().unwrap();
    let story = run_with(&mut demo(&temporary, "127.0.0.1:0"), b"").ok().stdout;
    let events: Vec<&str> = story
        .lines()
        .filter_map(|line| Some(line.trim_start().split_once(':')?.0))
        .filter(|event| event.starts_with("shift (") || *event == "recovery")
        .collect();
    let [more, less] = ["shift (more_repetitive)", "shift (less_repetitive)"];
    assert_eq!(events, [more, more, less, more].map(|it| [it, "recovery"]).concat(), "{story}");
    for expected in [
        "sped up",
        "about every 10 s",
        "certificate has expired",
        "refused the connection",
        "session: restored",
        "has no column",
    ] {
        assert!(story.contains(expected), "no {expected:?} in {story}");
    }
    assert_eq!(entries(&temporary), 0);
}

#[test]
fn an_interrupt_leaves_nothing_behind() {
    let temporary = TempDir::new().unwrap();
    let mut child = demo(&temporary, "127.0.0.1:0").stdout(Stdio::piped()).spawn().unwrap();
    let mut story = BufReader::new(child.stdout.take().unwrap()).lines();
    assert!(story.any(|line| line.unwrap().contains("http://127.0.0.1:")));
    assert_eq!(entries(&temporary), 1);

    kill_process(Pid::from_child(&child), Signal::INT).unwrap();
    assert!(child.wait().unwrap().success());
    assert_eq!(entries(&temporary), 0);
}

#[test]
fn a_port_that_was_asked_for_and_is_taken_is_an_error() {
    let (temporary, taken) = (TempDir::new().unwrap(), TcpListener::bind("127.0.0.1:0").unwrap());
    let address = taken.local_addr().unwrap().to_string();
    run_with(&mut demo(&temporary, &address), b"").fails(1, &format!("cannot listen on {address}"));
    assert_eq!(entries(&temporary), 0);
}
