//! `--stdin` and `--tee`.

use std::fs::File;
use std::io::{Read, Write};
use std::net::TcpListener;
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::process::Stdio;
use std::thread;

use super::{Setup, assert_measures};
use crate::support::command::{deltamon, estimate, run_with, utf8};
use crate::support::daemon::Daemon;
use crate::support::logs;

fn tee() -> Daemon {
    Daemon::spawn(Daemon::command().arg("--tee").stdin(Stdio::piped()).stdout(Stdio::piped()))
}

#[test]
fn tee_passes_half_a_line_on_at_once_and_serves_metrics_meanwhile() {
    let mut daemon = tee();
    let (mut input, mut output) =
        (daemon.child().stdin.take().unwrap(), daemon.child().stdout.take().unwrap());
    input.write_all(b"Password: ").unwrap();
    let mut passed = [0; 10];
    output.read_exact(&mut passed).unwrap();
    assert_eq!(&passed, b"Password: ");
    assert_measures(&daemon, "stdin", &passed);
    assert!(daemon.stop().contains("stdin: 10 bytes"));
}

#[test]
fn tee_copies_any_bytes_unchanged_even_through_non_blocking_descriptors() {
    let mut random = fastrand::Rng::with_seed(1);
    let noise: Vec<u8> = (0..500_000).map(|_| random.u8(..)).collect();
    let bytes = [logs::utf16(&logs::crlf(&logs::sample(1, 500_000))), noise].concat();
    let [(mut input, stdin), (mut output, stdout)] = [(); 2].map(|()| {
        let (ours, theirs) = UnixStream::pair().unwrap();
        theirs.set_nonblocking(true).unwrap();
        (ours, OwnedFd::from(theirs))
    });
    let daemon = Daemon::spawn(Daemon::command().arg("--tee").stdin(stdin).stdout(stdout));
    let mut copy = Vec::new();
    thread::scope(|scope| {
        let bytes = &bytes;
        scope.spawn(move || input.write_all(bytes).unwrap());
        output.read_to_end(&mut copy).unwrap();
    });
    assert!(copy == bytes);
    assert!(daemon.wait().0.success());
}

#[test]
fn stdin_decodes_copies_nothing_and_ends_with_a_summary() {
    let text = logs::sample(2, 600);
    let expected = estimate(&text);
    let summary =
        format!("stdin: {} bytes, δ {:.1} ", text.len(), expected["delta"].as_f64().unwrap());
    for stored in [text.clone(), logs::utf16(&logs::crlf(&text)), logs::docker(&text)] {
        let outcome = run_with(Daemon::command().arg("--stdin"), &stored).ok();
        assert_eq!(outcome.stdout, "");
        assert!(outcome.stderr.contains(&summary), "{summary}: {}", outcome.stderr);
    }
    assert!(
        run_with(Daemon::command().arg("--stdin"), b"")
            .ok()
            .stderr
            .contains("stdin: 0 bytes, δ 0.0")
    );
}

#[test]
fn state_is_kept_only_when_asked_for() {
    let setup = Setup::new("");
    let state = setup.path("state");
    run_with(Daemon::command().arg("--stdin").env("STATE_DIRECTORY", &state), b"one\n").ok();
    assert!(!state.exists());
    for total in [4, 8] {
        let outcome =
            run_with(Daemon::command().args(["--stdin", "--state-dir", utf8(&state)]), b"one\n")
                .ok();
        assert!(outcome.stderr.contains(&format!("stdin: {total} bytes")), "{}", outcome.stderr);
    }
}

#[test]
fn a_decoder_that_was_saved_does_not_garble_the_next_input() {
    let setup = Setup::new("state: {save_bytes: 1KiB}");
    let command = || {
        let mut command = Daemon::command();
        command.args(["--stdin", "--config", utf8(&setup.path("config.yaml"))]);
        command.args(["--state-dir", utf8(&setup.path("state"))]);
        command
    };
    let text = logs::sample(3, 1500);
    let mut daemon = Daemon::spawn(command().stdin(Stdio::piped()));
    daemon.child().stdin.as_mut().unwrap().write_all(&logs::utf16(&text)).unwrap();
    daemon.wait_for_bytes("stdin", text.len());
    daemon.kill();

    let mut daemon = Daemon::spawn(command().stdin(Stdio::piped()));
    daemon.child().stdin.as_mut().unwrap().write_all(&text).unwrap();
    assert_measures(&daemon, "stdin", &text.repeat(2));
}

#[test]
fn a_busy_port_is_an_error_only_if_it_was_asked_for() {
    // If this fails, something else has the port, which serves as well.
    let _default = TcpListener::bind("127.0.0.1:10457");
    let outcome = run_with(deltamon().arg("--tee"), b"passed on\n").ok();
    assert_eq!(outcome.stdout, "passed on\n");
    assert!(outcome.stderr.contains("127.0.0.1:10457"), "{}", outcome.stderr);

    let busy = TcpListener::bind("127.0.0.1:0").unwrap();
    run_with(deltamon().args(["--tee", "--listen", &busy.local_addr().unwrap().to_string()]), b"")
        .fails(1, "in use");
}

#[test]
fn a_consumer_that_leaves_ends_it_quietly() {
    let mut daemon = tee();
    drop(daemon.child().stdout.take());
    let mut input = daemon.child().stdin.take().unwrap();
    while input.write_all(b"nobody reads this\n").is_ok() {}
    let (status, log) = daemon.wait();
    assert!(status.success() && !log.contains("Broken pipe"), "{log}");
}

#[test]
fn a_copy_that_fails_is_an_error() {
    let full = File::create("/dev/full").unwrap();
    let mut daemon =
        Daemon::spawn(Daemon::command().arg("--tee").stdin(Stdio::piped()).stdout(full));
    daemon.child().stdin.take().unwrap().write_all(b"a line\n").unwrap();
    let (status, log) = daemon.wait();
    assert_eq!(status.code(), Some(1));
    assert!(log.contains("cannot write to standard output: No space left"), "{log}");
}
