//! A shift ends when its stream stops being watched.

use std::fs;
use std::path::Path;

use rustix::fs::{CWD, Mode, mkfifoat};
use serde_json::Value;

use super::host::*;
use crate::support::command::utf8;
use crate::support::daemon::Daemon;

#[track_caller]
fn assert_ends_unwatched(host: &Host, shift: &Value) {
    let recovery = host.receiver.message();
    assert_eq!([&recovery["event"], &recovery["end_reason"]], ["recovery", "unwatched"]);
    for field in ["stream", "id", "streams", "labels"] {
        assert_eq!(recovery[field], shift[field], "{field}");
    }
    assert!(recovery["text"].as_str().unwrap().contains("no longer watched"), "{recovery:#}");
}

#[test]
fn a_log_that_is_excluded_recovers_once_and_notifies_again_when_it_is_back() {
    let mut host = Host::new();
    let log = host.site.write("app.log", b"");
    let rules = "rules: [{match: app.log, labels: {team: web}}]";
    let excluding = format!("{rules}\nexclude: [app.log]");
    let daemon = host.start(rules, &[]);
    host.write_loop(&[&log], DISK_FULL);
    let shift = host.receiver.message();
    host.configure(&excluding);
    daemon.reload();
    assert_ends_unwatched(&host, &shift);

    host.configure(rules);
    daemon.reload();
    assert_eq!(wait_for_shifts(&daemon, &log, 1)[0]["end_reason"], "unwatched");
    host.write_loop(&[&log], DISK_FULL);
    let shift = host.receiver.message();
    host.assert_no_more_messages(daemon);
    let daemon = host.start(&excluding, &[]);
    assert_ends_unwatched(&host, &shift);
    host.assert_no_more_messages(daemon);
    host.assert_no_more_messages(host.start(&excluding, &[]));
}

#[test]
fn a_stream_that_expires_recovers() {
    let mut host = Host::new();
    let log = host.site.write("app.log", b"");
    let daemon = host.start("limits: {expire_after: 1s}", &[]);
    host.write_loop(&[&log], DISK_FULL);
    let shift = host.receiver.message();
    fs::remove_file(&log).unwrap();
    assert_ends_unwatched(&host, &shift);
    host.assert_no_more_messages(daemon);
}

#[test]
fn a_fifos_shift_lasts_for_as_long_as_the_fifo_is_asked_for() {
    let mut host = Host::new();
    let pipe = host.site.root.join("app.pipe");
    mkfifoat(CWD, &pipe, Mode::RWXU).unwrap();
    let rules = "rules: [{match: app.pipe, name: app, labels: {team: web}}]";
    let config = host.configure(&format!("{rules}\nwatch: app.pipe"));
    let state = host.site.state.clone();
    let start = || Daemon::start(["--config", &config, "--state-dir", utf8(&state)]);
    let daemon = start();
    fs::write(&pipe, host.looping(DISK_FULL)).unwrap();
    let shift = host.receiver.message();
    host.assert_no_more_messages(daemon);

    fs::remove_file(&pipe).unwrap();
    let daemon = start();
    assert_eq!(wait_for_shifts(&daemon, Path::new("app"), 1)[0]["end_reason"], Value::Null);
    host.configure(&format!("{rules}\nwatch: logs"));
    daemon.reload();
    assert_ends_unwatched(&host, &shift);
}

#[test]
fn a_shift_that_is_muted_as_it_is_excluded_sends_no_recovery() {
    let mut host = Host::new();
    let log = host.site.write("app.log", b"");
    let daemon = host.start("", &[]);
    host.write_loop(&[&log], DISK_FULL);
    let fingerprint = &host.receiver.message()["fingerprint"];
    host.configure(&format!("exclude: [app.log]\ndetection: {{mute: [{fingerprint}]}}"));
    daemon.reload();
    daemon.wait_for_log("unwatched");
    host.assert_no_more_messages(daemon);
}
