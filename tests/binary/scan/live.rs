//! `scan` on a pipe that stays open.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::thread;
use std::time::{Duration, SystemTime};

use crate::support::command::deltamon;
use crate::support::logs::repeated;

struct Live {
    child: Child,
    lines: Receiver<String>,
}

impl Live {
    fn start(args: &[&str]) -> Self {
        let mut command = deltamon();
        command.arg("scan").args(args).stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut child = command.spawn().unwrap();
        let (output, (sender, lines)) = (child.stdout.take().unwrap(), mpsc::channel());
        thread::spawn(move || {
            BufReader::new(output).lines().try_for_each(|line| sender.send(line.unwrap()))
        });
        Self { child, lines }
    }

    fn answers(&mut self, text: &str, needle: &str) {
        self.child.stdin.as_mut().unwrap().write_all(text.as_bytes()).unwrap();
        while !self.lines.recv_timeout(Duration::from_secs(60)).expect(needle).contains(needle) {}
    }
}

impl Drop for Live {
    fn drop(&mut self) {
        self.child.kill().unwrap();
        self.child.wait().unwrap();
    }
}

#[test]
fn a_shift_and_its_end_are_printed_as_they_happen() {
    let (start, period) = (SystemTime::now() - Duration::from_hours(3), Duration::from_secs(5));
    for (args, began, ended) in
        [(&[][..], "would notify", "Ends at"), (&["--json"], "\"shift\"", "\"recovery\"")]
    {
        let mut live = Live::start(args);
        live.answers(&repeated("ERROR the disk is full", start, period, 40), began);
        // One line, whose stamp is so far ahead that the clock would rather wait for the next.
        live.answers(&repeated("INFO awake", start + Duration::from_hours(2), period, 1), ended);
    }
}

#[test]
fn lines_without_times_do_not_wait_for_one() {
    Live::start(&[]).answers(&"ERROR the disk is full\n".repeat(1500), "more_repetitive");
}
