//! Which files become streams, and why the others do not.

use std::ffi::OsStr;
use std::fs::{self, File};
use std::io::Write;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{FileExt, symlink};
use std::os::unix::net::UnixListener;
use std::path::Path;

use rustix::fs::{CWD, Mode, mkfifoat};

use super::site::*;
use crate::support::command::utf8;
use crate::support::daemon::Daemon;
use crate::support::logs::sample;

#[test]
fn finds_files_and_directories_that_appear_later() {
    let site = Site::new();
    // With no timer to speak of, only inotify can find them.
    let daemon = site.start(&["--from", "end", "--config", &site.configure("rescan: 1h")]);
    for (seed, name) in [(1, "a.log"), (2, "new/deep/b.log"), (3, "new/deep/c.log")] {
        let text = sample(seed, 5000);
        assert_measures(&daemon, site.write(name, &text), &text);
    }
    fs::remove_dir_all(site.path("new")).unwrap();
    site.settle(&daemon);
    daemon.wait_for_bytes(site.write("new/deep/d.log", b"again\n"), 6);
    assert!(daemon.log().contains(&format!("watching {}", utf8(&site.logs))));
}

#[test]
fn follows_globs_and_named_files_and_not_their_neighbours() {
    let site = Site::new();
    let wanted =
        ["named.txt", "one/a.log", "two/x/y/b.json"].map(|name| site.write(name, b"line\n"));
    for name in ["other.txt", "one/a.txt", "one/below/c.log", "two/b.txt"] {
        site.write(name, b"line\n");
    }
    let mut command = Daemon::command();
    command.current_dir(&site.logs).args([
        "--no-state",
        "--watch",
        "./named.txt",
        "o*/*.log",
        "two/**/*.json",
    ]);
    let daemon = Daemon::spawn(&mut command);
    assert_eq!(streams(&daemon), wanted);
    daemon.wait_for_bytes(site.write("only/later.log", b"late\n"), 5);
}

#[test]
fn include_and_exclude_choose_files() {
    let site = Site::new();
    let [kept, text, debug, _] =
        ["a.log", "a.txt", "debug.log", "old/b.log"].map(|name| site.write(name, b"line\n"));
    let daemon = site.start(&["--include", "*.log", "--exclude", "debug*", "--exclude", "old/*"]);
    assert_eq!(streams(&daemon), [kept.as_path()]);
    assert!(skipped(&daemon, &text, "excluded").contains("no include pattern"));
    skipped(&daemon, &debug, "excluded");
    skipped(&daemon, &site.path("old"), "excluded");
    daemon.stop();

    // A rotated file is the same log, though its name matches no pattern.
    site.write("a.log", b"late\n");
    site.rename("a.log", "a.log.1");
    site.start(&["--include", "*.log"]).wait_for_bytes(kept, 10);
}

#[test]
fn a_missing_directory_is_reported_once_and_found_when_it_comes() {
    let site = Site::new();
    let missing = site.path("not/yet");
    let daemon = Daemon::start([
        "--no-state",
        "--config",
        &site.configure("rescan: 1h"),
        "--watch",
        utf8(&missing),
    ]);
    skipped(&daemon, &missing, "missing");
    daemon.reload();
    daemon.wait_for_bytes(site.write("not/yet/app.log", b"here\n"), 5);
    daemon.wait_until("nothing to be skipped", |metrics| {
        metrics.value("deltamon_skipped_files", &[]) == Some(0.0)
    });
    assert_eq!(daemon.stop().matches("does not exist yet").count(), 1);
}

#[test]
fn denied_files_are_reported_once_with_advice_and_read_when_allowed() {
    let site = Site::new();
    let [open, secret, inner] =
        ["open.log", "secret.log", "private/inner.log"].map(|name| site.write(name, b"line\n"));
    set_mode(&open, 0o644);
    set_mode(&inner, 0o644);
    set_mode(&secret, 0);
    set_mode(&site.write("btmp", b""), 0);
    set_mode(&site.path("private"), 0);
    let daemon =
        start_unprivileged(|command| command.arg("--no-state").arg("--watch").arg(&site.logs));
    daemon.wait_for_bytes(&open, 5);
    skipped(&daemon, &secret, "permission");
    skipped(&daemon, &site.path("private"), "permission");
    skipped(&daemon, &site.path("btmp"), "binary");
    daemon.wait_for_log("setfacl");
    daemon.reload();

    set_mode(&secret, 0o644);
    set_mode(&site.path("private"), 0o755);
    daemon.wait_for_bytes(&secret, 5);
    daemon.wait_for_bytes(&inner, 5);
    assert_eq!(daemon.stop().matches("secret.log: permission denied").count(), 1);
}

#[test]
fn the_timer_finds_writes_that_inotify_does_not_report() {
    let site = Site::new();
    let (log, elsewhere) = (site.write("app.log", b"one\n"), site.root.join("elsewhere"));
    fs::hard_link(&log, &elsewhere).unwrap();
    let daemon = site.start(&["--config", &site.configure("rescan: 1s")]);
    site.settle(&daemon);
    append(&elsewhere, b"two\n");
    daemon.wait_for_bytes(log, 8);
}

#[test]
fn a_change_of_names_scans_only_its_own_directory() {
    let site = Site::new();
    let (quiet, elsewhere) = (site.write("quiet/app.log", b"one\n"), site.root.join("elsewhere"));
    fs::hard_link(&quiet, &elsewhere).unwrap();
    let archive = site.write("quiet/app.log.1", b"");
    let daemon = site.start(&["--config", &site.configure("rescan: 1h")]);
    // Once this is read, the directory's watch is there and the scan that follows it has begun.
    daemon.wait_for_bytes(site.write("quiet/other.log", b"line\n"), 5);
    site.settle(&daemon);

    // inotify does not report this, so only a scan of its directory can find it.
    append(&elsewhere, b"two\n");
    daemon.wait_for_bytes(site.write("new/deep/app.log", b"line\n"), 5);
    site.settle(&daemon);
    assert_eq!(daemon.scrape().of("deltamon_bytes_total", &quiet), Some(4.0));
    skipped(&daemon, &archive, "rotated");

    site.write("quiet/third.log", b"");
    daemon.wait_for_bytes(quiet, 8);
}

#[test]
fn files_that_move_between_directories_count_once() {
    let site = Site::new();
    let [a, b] = ["a/one.log", "b/deep/two.log"].map(|name| site.write(name, b"line\n"));
    site.write("c/three.log", b"line\n");
    let daemon = site.start(&["--config", &site.configure("rescan: 1h")]);
    site.settle(&daemon);
    site.rename("a/one.log", "c/moved.log");
    site.rename("b", "d");
    site.settle(&daemon);
    site.write("c/moved.log", b"late\n");
    site.write("d/deep/two.log", b"late\n");
    site.write("a/one.log", b"new\n");
    daemon.wait_for_bytes(a, 14);
    daemon.wait_for_bytes(b, 10);
    assert_eq!(streams(&daemon).len(), 3);
}

#[test]
fn nothing_is_lost_when_the_inotify_queue_overflows() {
    let site = Site::new();
    let [a, b, quiet] = ["a.log", "b.log", "quiet.log"].map(|name| site.write(name, b""));
    let daemon = site.start(&["--config", &site.configure("rescan: 1h")]);
    site.settle(&daemon);
    let queue = fs::read_to_string("/proc/sys/fs/inotify/max_queued_events").unwrap();
    let lines = queue.trim().parse::<usize>().unwrap().min(100_000);
    behind_its_back(&daemon, || {
        // In turns, so that the kernel cannot fold the events.
        let mut files = [&a, &b].map(|path| File::options().append(true).open(path).unwrap());
        (0..lines).for_each(|_| files.iter_mut().for_each(|file| file.write_all(b"x\n").unwrap()));
        append(&quiet, b"unreported\n");
    });
    daemon.wait_for_bytes(a, 2 * lines);
    daemon.wait_for_bytes(quiet, 11);
}

#[test]
fn special_files_in_a_directory_are_skipped() {
    let site = Site::new();
    mkfifoat(CWD, site.path("pipe"), Mode::RWXU).unwrap();
    let _socket = UnixListener::bind(site.path("socket")).unwrap();
    symlink("/dev/zero", site.path("device")).unwrap();
    let log = site.write("app.log", b"line\n");
    let daemon = site.start(&[]);
    for (name, kind) in [("pipe", "FIFO"), ("socket", "socket"), ("device", "device")] {
        assert!(skipped(&daemon, &site.path(name), "special").contains(kind));
    }
    assert_eq!(streams(&daemon), [log]);
}

#[test]
fn a_named_fifo_outlives_its_writers() {
    let site = Site::new();
    let pipe = site.path("pipe");
    mkfifoat(CWD, &pipe, Mode::RWXU).unwrap();
    let daemon = Daemon::start([Path::new("--watch"), &pipe]);
    daemon.wait_for_bytes(&pipe, 0);
    let mut all = Vec::new();
    for seed in 0..3 {
        let text = sample(seed, 200_000);
        fs::write(&pipe, &text).unwrap();
        all.extend(text);
        assert_measures(&daemon, &pipe, &all);
    }
}

#[test]
fn binary_files_are_skipped_even_when_named_unless_raw() {
    let site = Site::new();
    let lastlog = File::create(site.path("lastlog")).unwrap();
    lastlog
        .write_all_at(&[&[0x10, 0x32, 0x54, 0x66][..], b"pts/0", &[0; 283]].concat(), 300 << 30)
        .unwrap();
    let blob = [vec![0; 100], noise(1, 10_000)].concat();
    let binary = [
        site.path("lastlog"),
        site.write("wtmp", b""),
        site.write("blob", &blob),
        site.write("archive.gz", &gzip(&sample(1, 10_000))),
    ];
    let log = site.write("app.log", b"line\n");
    for watched in [vec![&site.logs], binary.iter().chain([&log]).collect()] {
        let daemon =
            Daemon::spawn(Daemon::command().arg("--no-state").arg("--watch").args(watched));
        for path in &binary {
            assert!(skipped(&daemon, path, "binary").contains("not text"));
        }
        assert_eq!(streams(&daemon), [log.as_path()]);
    }
    Daemon::start(["--format", "raw", "--watch", utf8(&binary[2])])
        .wait_for_bytes(&binary[2], blob.len());
}

#[test]
fn an_empty_file_that_fills_with_binary_data_stops_being_a_stream() {
    let site = Site::new();
    let path = site.write("data.log", b"");
    let daemon = site.start(&[]);
    assert_eq!(streams(&daemon), [path.as_path()]);
    append(&path, &noise(1, 5000));
    skipped(&daemon, &path, "binary");
    daemon.wait_until("the stream to go", |metrics| metrics.streams().is_empty());
    fs::write(&path, "text after all\n").unwrap();
    daemon.wait_for_bytes(path, 15);
}

#[test]
fn names_that_are_not_text_stay_apart_and_harmless() {
    let site = Site::new();
    for name in [&b"a\xff.log"[..], b"a\xfe.log", b"a\\xff.log", b"\x1b[2J\"\n.log"] {
        append(&site.logs.join(OsStr::from_bytes(name)), b"line\n");
    }
    site.write("\x1b[2Jbinary", &noise(1, 5000));
    site.start(&[]).stop();
    let daemon = site.start(&[]);
    daemon.wait_until("four streams", |metrics| {
        metrics.value("deltamon_bytes_total", &[]) == Some(20.0)
    });
    assert_eq!(streams(&daemon).len(), 4);
    assert!(!daemon.stop().contains('\x1b'));
}

#[test]
fn its_own_state_is_not_watched() {
    let site = Site::new();
    let (log, state) = (site.write("app.log", b"line\n"), site.path("state"));
    let daemon = Daemon::start(["--watch", utf8(&site.logs), "--state-dir", utf8(&state)]);
    assert!(skipped(&daemon, &state, "excluded").contains("own state"));
    assert_eq!(streams(&daemon), [log]);
}
