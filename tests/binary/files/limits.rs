//! Many files, busy files and dead files.

use std::fs;
use std::os::unix::fs::FileExt;

use super::site::*;
use crate::support::command::utf8;
use crate::support::daemon::{Daemon, eventually};
use crate::support::logs::sample;

#[test]
fn more_files_than_descriptors_are_all_read_and_saved() {
    for limit in ["-n 40", "-n 128"] {
        let site = Site::new();
        let write_all = |text: &[u8]| {
            (0..300).for_each(|index| drop(site.write(&format!("{index}.log"), text)))
        };
        let wait_for_total = |daemon: &Daemon, each: f64| {
            daemon.wait_until("every file", |metrics| {
                metrics.value("deltamon_bytes_total", &[]) == Some(300.0 * each)
            })
        };
        write_all(b"one\n");
        let daemon = Daemon::spawn(site.equip(&mut limited(limit)));
        wait_for_total(&daemon, 4.0);
        write_all(b"two\n");
        (0..300).for_each(|index| site.rename(&format!("{index}.log"), &format!("{index}.log.1")));
        write_all(b"three\n");
        let metrics = wait_for_total(&daemon, 14.0);
        for errors in ["deltamon_read_errors_total", "deltamon_state_errors_total"] {
            assert_eq!(metrics.value(errors, &[]), Some(0.0), "{errors} under ulimit {limit}");
        }
        daemon.stop();
        assert_eq!(site.stream_files().len(), 300);
    }
}

#[test]
fn one_busy_file_holds_up_neither_the_others_nor_scrapes() {
    let site = Site::new();
    let quiet = site.write("quiet.log", b"");
    // More than any machine gets through while this test runs, in no disk space.
    let busy = site.write("busy.log", &sample(1, 10_000));
    fs::File::options().write(true).open(&busy).unwrap().set_len(1 << 40).unwrap();
    append(&busy, b"text, which makes the NULs before it data\n");
    let daemon = site.start(&["--from", "start", "--config", &site.configure("workers: 1")]);
    daemon.wait_until("the busy file to be under way", |metrics| {
        metrics.of("deltamon_bytes_total", &busy) > Some(1e6)
    });
    append(&quiet, b"line\n");
    daemon.wait_for_bytes(quiet, 5);
    let metrics = daemon.wait_for_bytes(site.write("new/file.log", b"found\n"), 6);
    assert!(metrics.of("deltamon_lag_bytes", &busy) > Some(1e9));
    assert_eq!(daemon.request(&format!("/api/v1/sketch?stream={}", utf8(&busy))).0, 200);
    daemon.stop();
}

#[test]
fn a_flood_of_writes_holds_up_neither_discovery_nor_a_reload() {
    let site = Site::new();
    let busy = ["a.log", "b.log"].map(|name| site.write(name, b"line\n"));
    let daemon = site.start(&["--config", &site.configure("rescan: 1h")]);
    site.settle(&daemon);
    let files = busy.map(|path| fs::File::options().write(true).open(path).unwrap());
    std::thread::scope(|scope| {
        let checks = scope.spawn(|| {
            for name in ["one/app.log", "two/app.log"] {
                daemon.wait_for_bytes(site.write(name, b"line\n"), 5);
                daemon.wait_for_bytes(site.write(name, b"line\n"), 10);
            }
            daemon.reload();
        });
        // In turns, so that the kernel cannot fold the events, and in place, to fill no disk.
        while !checks.is_finished() {
            files.iter().for_each(|file| file.write_all_at(b"line\n", 0).unwrap());
        }
    });
    daemon.stop();
}

#[test]
fn the_cap_refuses_streams_until_dead_ones_expire() {
    let site = Site::new();
    let [a, b, c] = ["a.log", "b.log", "c.log"].map(|name| site.write(name, b"line\n"));
    site.write("0.bin", &noise(1, 5000));
    let daemon = site.start(&[
        "--config",
        &site.configure("rescan: 1s\nlimits: {streams: 2, expire_after: 1s}"),
    ]);
    assert!(skipped(&daemon, &c, "limit").contains("limits.streams"));
    assert_eq!(daemon.scrape().value("deltamon_refused_total", &[("limit", "streams")]), Some(1.0));
    assert_eq!(streams(&daemon), [a.as_path(), &b]);

    fs::remove_file(&a).unwrap();
    daemon.wait_for_bytes(&c, 5);
    assert_eq!(streams(&daemon), [b, c]);
    eventually("the dead stream's state to go", || (site.stream_files().len() == 2).then_some(()));
    assert_eq!(daemon.stop().matches("limits.streams").count(), 1);
}

#[test]
fn the_stream_that_is_gone_longest_gives_its_seat_to_a_live_log() {
    let site = Site::new();
    let [a, b, rotating] = ["a.log", "b.log", "c.log"].map(|name| site.write(name, b"line\n"));
    let daemon = site.start(&["--config", &site.configure("rescan: 1h\nlimits: {streams: 3}")]);
    daemon.wait_for_bytes(&rotating, 5);
    // A skipped file shows that a scan has seen what came before, and needs no seat.
    let await_scan = |name| skipped(&daemon, &site.write(name, &noise(1, 5000)), "binary");
    site.rename("c.log", "c.log.1");
    await_scan("1.bin");
    fs::remove_file(&b).unwrap();
    await_scan("2.bin");
    fs::remove_file(&a).unwrap();

    let live = site.write("live.log", b"line\n");
    daemon.wait_for_bytes(&live, 5);
    daemon.wait_for_bytes(site.write("c.log", b"more\n"), 10);
    assert_eq!(streams(&daemon), [a, rotating, live]);
    eventually("the dead stream's state to go", || (site.stream_files().len() == 3).then_some(()));
}

#[test]
fn a_log_that_was_never_measured_is_forgotten_when_it_goes() {
    let site = Site::new();
    let [_, refused] = ["a.log", "b.log"].map(|name| site.write(name, b"line\n"));
    let daemon = site.start(&["--config", &site.configure("limits: {streams: 1}")]);
    skipped(&daemon, &refused, "limit");
    fs::remove_file(&refused).unwrap();
    daemon.wait_until("nothing to be skipped", |metrics| {
        metrics.value("deltamon_skipped_files", &[]) == Some(0.0)
    });
    // A stream that had been kept would not be refused a second time.
    skipped(&daemon, &site.write("b.log", b"again\n"), "limit");
    assert_eq!(daemon.scrape().value("deltamon_refused_total", &[("limit", "streams")]), Some(2.0));
}
