//! Sources that a restart or a reload takes away.

use std::fs;
use std::os::unix::net::UnixDatagram;

use rustix::fs::{CWD, Mode, mkfifoat};

use super::journal_file::JournalFile;
use super::{Setup, listener};
use crate::support::command::{run_with, utf8};
use crate::support::daemon::{Daemon, eventually};

const MESSAGE: &[u8] = b"<13>1 - web app - - - hello\n";

fn reload(setup: &Setup, daemon: &Daemon, config: &str) {
    setup.write("config.yaml", config);
    daemon.reload();
}

#[test]
fn a_removed_source_is_not_exported_and_goes_on_when_it_is_back() {
    let with = "watch: [app.log, pipe]\nsockets: [{unixgram: in.sock, split: host}]";
    let without = "watch: app.log\nlimits: {streams: 1}";
    let setup = Setup::new(with);
    let (log, pipe) = (setup.write("app.log", "line\n"), setup.path("pipe"));
    mkfifoat(CWD, &pipe, Mode::RWXU).unwrap();
    let state = setup.path("state");
    run_with(Daemon::command().args(["--stdin", "--state-dir", utf8(&state)]), b"one\n").ok();

    let daemon = setup.start();
    assert_eq!(daemon.scrape().of("deltamon_bytes_total", "stdin"), None);
    let (socket, path) = listener(&daemon, "unixgram");
    UnixDatagram::unbound().unwrap().send_to(MESSAGE, path).unwrap();
    fs::write(&pipe, MESSAGE).unwrap();
    let assert_all_are_there = |daemon: &Daemon| {
        daemon.wait_for_bytes(&socket, 0);
        daemon.wait_for_bytes(format!("{socket}/web"), MESSAGE.len());
        daemon.wait_for_bytes(&pipe, MESSAGE.len());
    };
    assert_all_are_there(&daemon);

    reload(&setup, &daemon, without);
    daemon.wait_until("only the log", |metrics| metrics.streams() == [utf8(&log)]);
    reload(&setup, &daemon, with);
    assert_all_are_there(&daemon);
    daemon.stop();

    setup.write("config.yaml", without);
    let daemon = setup.start();
    assert_eq!(daemon.scrape().streams(), [utf8(&log)]);
    daemon.stop();
    setup.write("config.yaml", with);
    assert_eq!(setup.start().scrape().streams().len(), 4, "all are there from the first scrape");
}

#[test]
fn the_state_of_a_removed_source_expires() {
    let setup = Setup::new("sockets: [{unixgram: in.sock}]");
    let daemon = setup.start();
    let has_state = || {
        let mut files = fs::read_dir(setup.path("state")).unwrap().flatten();
        files.any(|file| file.file_name().to_string_lossy().starts_with("stream-"))
    };
    eventually("the stream to be saved", || has_state().then_some(()));
    reload(&setup, &daemon, "watch: none.log\nlimits: {expire_after: 1s}");
    eventually("its state to go", || (!has_state()).then_some(()));
}

#[test]
#[ignore = "needs journalctl and systemd-journal-remote"]
fn a_journal_takes_only_its_own_streams_with_it() {
    let setup = Setup::new("watch: [a, b]");
    for name in ["a", "b"] {
        let mut journal = JournalFile::new(&setup.path(name));
        journal.add_lines(&format!("{name}.service"), 5);
        journal.write();
    }
    let both = ["journal://a.service", "journal://b.service"];
    let daemon = setup.start();
    daemon.wait_until("both journals", |metrics| metrics.streams() == both);
    reload(&setup, &daemon, "watch: a");
    daemon.wait_until("one journal", |metrics| metrics.streams() == both[..1]);
    daemon.stop();
    let daemon = setup.start();
    assert_eq!(daemon.scrape().streams(), both[..1]);
    reload(&setup, &daemon, "watch: [a, b]");
    daemon.wait_until("both journals", |metrics| metrics.streams() == both);
}
