//! SIGHUP.

use std::io::Write;
use std::net::TcpStream;
use std::os::unix::net::{UnixDatagram, UnixStream};

use super::{Setup, assert_measures, listener};
use crate::support::command::{run, utf8};

#[test]
fn a_reload_keeps_sketches_and_clients_and_applies_the_changes() {
    let setup = Setup::new("watch: a.log\nsockets: [{tcp: 'localhost:0'}, {unixgram: old.sock}]");
    let (first, second) = (setup.write("a.log", "first\n"), setup.write("b.log", "second\n"));
    let daemon = setup.start();
    let (stream, address) = listener(&daemon, "tcp");
    let mut client = TcpStream::connect(address).unwrap();
    client.write_all(b"before\nhalf a ").unwrap();
    daemon.wait_for_bytes(&stream, 7);

    setup.write(
        "config.yaml",
        "watch: [a.log, b.log]\nsockets: [{tcp: 'localhost:0', split: app}, {unixgram: new.sock}]",
    );
    daemon.reload();
    client.write_all(b"line\n<13>1 - h cron - - - x\n").unwrap();
    assert_measures(&daemon, &stream, b"before\nhalf a line\n");
    daemon.wait_for_bytes(format!("{stream}/cron"), 23);
    daemon.wait_for_bytes(&second, 7);
    daemon.wait_for_bytes(&first, 6);

    let new = setup.path("new.sock");
    daemon.wait_for_bytes(format!("unixgram://{}", utf8(&new)), 0);
    UnixDatagram::unbound().unwrap().send_to(b"hello", &new).unwrap();
    daemon.wait_for_bytes(format!("unixgram://{}", utf8(&new)), 6);
    assert!(!setup.path("old.sock").exists());
}

#[test]
fn a_bad_new_config_is_reported_and_the_old_one_stays() {
    let setup = Setup::new("sockets: [{unix: a.sock}]");
    let daemon = setup.start();
    for (config, report) in [
        ("sockts: []", "line 1: unknown key `sockts`; did you mean `sockets`?"),
        ("", "nothing to watch"),
    ] {
        setup.write("config.yaml", config);
        daemon.reload();
        daemon.wait_for_log(report);
    }
    let (stream, path) = listener(&daemon, "unix");
    UnixStream::connect(path).unwrap().write_all(b"still here\n").unwrap();
    daemon.wait_for_bytes(stream, 11);
}

#[test]
fn the_reload_command_gives_the_daemons_answer() {
    let setup = Setup::new("watch: a.log");
    let daemon = setup.start();
    let reload = || run(&["reload", &daemon.pid().to_string()]);
    let gauge = || daemon.scrape().value("deltamon_config_last_reload_successful", &[]);
    setup.write("config.yaml", "wach: a.log");
    reload().fails(1, "line 1: unknown key `wach`");
    assert_eq!(gauge(), Some(0.0));
    setup.write("config.yaml", "watch: b.log");
    reload().ok();
    assert_eq!(gauge(), Some(1.0));
    // Above the kernel's largest process id.
    run(&["reload", "2000000000"]).fails(1, "cannot signal process 2000000000");
}

#[test]
fn a_listener_that_a_reload_cannot_open_leaves_the_others_running() {
    let setup = Setup::new("sockets: [{unix: a.sock}]");
    let daemon = setup.start();
    setup.write("config.yaml", "sockets: [{unix: none/b.sock}, {unix: a.sock}]");
    daemon.reload();
    assert!(daemon.wait_for_log("cannot listen on").contains("none/b.sock: No such file"));
    let (stream, path) = listener(&daemon, "unix");
    UnixStream::connect(path).unwrap().write_all(b"still here\n").unwrap();
    daemon.wait_for_bytes(stream, 11);
}
