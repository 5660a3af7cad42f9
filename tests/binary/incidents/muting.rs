//! A fingerprint in the config stops its message from notifying, and nothing else.

use std::fs;
use std::io::Write;
use std::os::unix::net::UnixStream;

use rustix::fs::{CWD, Mode, mkfifoat};
use serde_json::Value;

use super::host::*;
use crate::files::site::{append, detail};
use crate::support::command::{deltamon, run, run_with, utf8};

const AGE: &str = "deltamon_notified_shift_age_seconds";

fn fingerprint(message: &str) -> String {
    let log = Host::new().looping(message);
    let events = run_with(deltamon().args(["scan", "--json"]), log.as_bytes()).ok().json();
    events[0]["fingerprint"].as_str().unwrap().to_owned()
}

#[test]
fn a_muted_loop_is_shown_and_another_in_its_log_notifies() {
    let mut host = Host::new();
    let log = host.site.write("app.log", b"");
    let daemon = host.start(&format!("detection: {{mute: [{}]}}", fingerprint(DISK_FULL)), &[]);
    host.write_loop(&[&log], DISK_FULL);
    host.write_loop(&[&log], NO_RELAY);
    let message = host.receiver.message();
    assert_shows(&message, NO_RELAY);
    assert_eq!(message["muted"], false);
    let muted = &wait_for_shifts(&daemon, &log, 2)[1];
    assert_shows(muted, DISK_FULL);
    assert_eq!((&muted["muted"], &muted["severity"]), (&true.into(), &Value::Null));
    host.assert_no_more_messages(daemon);
}

#[test]
fn a_rule_mutes_only_in_its_own_streams() {
    let mut host = Host::new();
    let [noisy, other] = ["noisy.log", "other.log"].map(|name| host.site.write(name, b""));
    let rules = format!("rules: [{{match: noisy.log, mute: [{}]}}]", fingerprint(DISK_FULL));
    let daemon = host.start(&rules, &[]);
    host.write_loop(&[&noisy, &other], DISK_FULL);
    assert_eq!(wait_for_shifts(&daemon, &noisy, 1)[0]["muted"], true);
    assert_eq!(streams_of(&host.receiver.message()), [&other]);
    host.assert_no_more_messages(daemon);
}

#[test]
fn muting_by_a_reload_stops_the_alert_and_sends_no_recovery() {
    let mut host = Host::new();
    let log = host.site.write("app.log", b"");
    let daemon = host.start("", &[]);
    host.write_loop(&[&log], DISK_FULL);
    let message = host.receiver.message();
    assert_eq!(daemon.scrape().of(AGE, &log), Some(0.0));

    host.configure(&format!("detection: {{mute: [{}]}}", message["fingerprint"]));
    daemon.reload();
    daemon.wait_until("the alert's metric to go", |metrics| metrics.of(AGE, &log).is_none());
    assert_eq!(wait_for_shifts(&daemon, &log, 1)[0]["muted"], true);
    append(&log, host.calm().as_bytes());
    wait_for_ends(&daemon, &log);
    host.assert_no_more_messages(daemon);
}

#[test]
fn a_bad_fingerprint_is_refused_with_its_line_and_its_form() {
    let host = Host::new();
    for yaml in ["detection: {mute: [disk]}", "rules: [{match: '*', mute: [fp-12]}]"] {
        let outcome = run(&["check", "--watch", "/nonexistent", "--config", &host.configure(yaml)]);
        outcome.fails(1, "fp- and 12 hexadecimal digits");
        outcome.fails(1, "line 2");
    }
}

#[test]
fn a_rule_with_a_name_still_labels_and_mutes_what_is_pushed() {
    let mut host = Host::new();
    let [pipe, socket] = ["app.pipe", "in.sock"].map(|name| host.site.root.join(name));
    mkfifoat(CWD, &pipe, Mode::RWXU).unwrap();
    let mute = fingerprint(DISK_FULL);
    let rules = |name: &str| {
        let rest = format!("name: {name}, labels: {{team: web}}, mute: [{mute}]");
        format!("rules: [{{regex: '(pipe|sock)$', {rest}}}]")
    };
    let daemon = host.start(&rules("app"), &["--watch", utf8(&pipe), "--unix", utf8(&socket)]);
    let assert_follows_the_rule = |stream: &str| {
        assert_eq!(wait_for_shifts(&daemon, stream.as_ref(), 1)[0]["muted"], true);
        assert_eq!(detail(&daemon, stream)["labels"]["team"], "web");
    };
    let text = host.looping(DISK_FULL);
    fs::write(&pipe, &text).unwrap();
    assert_follows_the_rule("app");
    UnixStream::connect(&socket).unwrap().write_all(text.as_bytes()).unwrap();
    assert_follows_the_rule(&format!("unix://{}", utf8(&socket)));

    host.configure(&rules("renamed"));
    daemon.reload();
    fs::write(&pipe, &text).unwrap();
    assert_follows_the_rule("renamed");
    host.assert_no_more_messages(daemon);
}
