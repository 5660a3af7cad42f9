//! One incident is one webhook message, however many streams carry it.

use std::io::Write;
use std::os::unix::net::UnixStream;
use std::path::PathBuf;
use std::thread;

use super::host::*;
use crate::files::site::append;
use crate::support::command::utf8;

/// Lines of the journal's form, as rsyslog writes them.
fn as_syslog(text: &str) -> Vec<u8> {
    text.replace("Z ", "+00:00 web-1 shop[812]: ").into_bytes()
}

#[test]
fn a_loop_in_two_syslog_files_and_a_socket_is_one_message_and_one_recovery() {
    let mut host = Host::new();
    let [syslog, user] = ["syslog", "user.log"].map(|name| host.site.write(name, b""));
    let path = host.site.root.join("in.sock");
    let daemon = host.start("", &["--unix", utf8(&path)]);
    let mut socket = UnixStream::connect(&path).unwrap();
    let socket_stream = PathBuf::from(format!("unix://{}", utf8(&path)));

    let text = host.looping(DISK_FULL);
    append(&syslog, &as_syslog(&text));
    append(&user, &as_syslog(&text));
    socket.write_all(text.as_bytes()).unwrap();
    let shift = host.receiver.message();
    assert_eq!(shift["event"], "shift");
    assert_eq!(streams_of(&shift), [&syslog, &user, &socket_stream]);
    for word in [utf8(&syslog), utf8(&user), utf8(&path), shift["fingerprint"].as_str().unwrap()] {
        assert!(shift["text"].as_str().unwrap().contains(word), "no {word} in {shift:#}");
    }

    let calm = host.calm();
    for log in [&syslog, &user] {
        append(log, &as_syslog(&calm));
        wait_for_ends(&daemon, log);
    }
    host.receiver.assert_nothing_came();
    socket.write_all(calm.as_bytes()).unwrap();
    let recovery = host.receiver.message();
    assert_eq!(recovery["event"], "recovery");
    for field in ["stream", "id", "streams", "fingerprint"] {
        assert_eq!(recovery[field], shift[field], "{field}");
    }
    host.assert_no_more_messages(daemon);
}

#[test]
fn a_late_stream_joins_silently_and_a_restart_keeps_the_group() {
    let mut host = Host::new();
    let [early, late] = ["early.log", "late.log"].map(|name| host.site.write(name, b""));
    let daemon = host.start("", &[]);
    let text = host.looping(DISK_FULL);
    append(&early, text.as_bytes());
    assert_eq!(streams_of(&host.receiver.message()), [&early]);
    append(&late, text.as_bytes());
    wait_for_shifts(&daemon, &late, 1);
    host.assert_no_more_messages(daemon);

    let (daemon, calm) = (host.start("", &[]), host.calm());
    for log in [&early, &late] {
        append(log, calm.as_bytes());
        wait_for_ends(&daemon, log);
    }
    let recovery = host.receiver.message();
    assert_eq!([&recovery["event"], &recovery["stream"]], ["recovery", utf8(&early)]);
    assert_eq!(streams_of(&recovery), [&early, &late]);
    host.assert_no_more_messages(daemon);
}

#[test]
fn a_stream_that_is_no_longer_watched_is_not_waited_for() {
    let mut host = Host::new();
    let [kept, dropped] = ["kept.log", "dropped.log"].map(|name| host.site.write(name, b""));
    let daemon = host.start("", &[]);
    host.write_loop(&[&kept, &dropped], DISK_FULL);
    assert_eq!(streams_of(&host.receiver.message()), [&dropped, &kept]);
    host.configure("exclude: dropped.log");
    daemon.reload();
    append(&kept, host.calm().as_bytes());
    let recovery = host.receiver.message();
    assert_eq!(streams_of(&recovery), [&dropped, &kept]);
    assert_eq!(recovery["end_reason"], "unwatched");
    host.assert_no_more_messages(daemon);
}

#[test]
fn unrelated_loops_are_two_messages_and_a_stop_sends_them() {
    let mut host = Host::new();
    let logs = ["a.log", "b.log"].map(|name| host.site.write(name, b""));
    let daemon = host.start("", &[]);
    for (log, message) in logs.iter().zip([DISK_FULL, NO_RELAY]) {
        host.write_loop(&[log], message);
        wait_for_shifts(&daemon, log, 1);
    }
    thread::scope(|scope| {
        scope.spawn(|| daemon.stop());
        for log in &logs {
            assert_eq!(streams_of(&host.receiver.message()), [log]);
        }
    });
}
