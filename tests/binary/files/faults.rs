//! A machine that misbehaves: the daemon says so, and goes on measuring.

use std::fs;
use std::os::unix::fs::chown;

use super::site::*;
use crate::support::command::utf8;
use crate::support::daemon::{Daemon, eventually};
use crate::support::logs::sample;

fn assert_measures_without_saving(site: &Site, daemon: Daemon) {
    for (seed, name) in [(1, "a.log"), (2, "b.log")] {
        let text = sample(seed, 300_000);
        let log = site.write(name, &text);
        set_mode(&log, 0o644);
        assert_measures(&daemon, log, &text);
    }
    daemon.wait_until("a failed save", |metrics| {
        metrics.value("deltamon_state_errors_total", &[]) > Some(0.0)
    });
    assert_eq!(daemon.stop().matches("cannot save state").count(), 1);
}

#[test]
fn a_state_directory_with_no_room_keeps_its_last_good_files() {
    let site = Site::new();
    let config = site.configure("state: {save_bytes: 64KiB}");
    // Enough for an empty stream, and not for a full one.
    let daemon = Daemon::spawn(site.equip(&mut limited("-f 32")).args(["--config", &config]));
    assert_measures_without_saving(&site, daemon);
    site.stream_files();
    let daemon = site.start(&["--from", "end"]);
    assert_measures(&daemon, site.path("a.log"), &sample(1, 300_000));
    assert_eq!(counter(&daemon, "deltamon_state_errors_total"), 0.0);
}

#[test]
#[ignore = "needs strace"]
fn a_full_disk_is_reported_once() {
    let site = Site::new();
    let mut command = sabotaged(&["-e", "inject=?rename,?renameat,renameat2:error=ENOSPC"]);
    let daemon = Daemon::spawn(site.equip(&mut command));
    daemon.wait_for_log("No space left on device");
    assert_measures_without_saving(&site, daemon);
}

#[test]
fn a_read_only_state_directory_is_used_once_it_can_be() {
    let site = Site::new();
    fs::create_dir(&site.state).unwrap();
    chown(&site.state, is_root().then_some(NOBODY), None).unwrap();
    set_mode(&site.state, 0o500);
    assert_measures_without_saving(&site, start_unprivileged(|command| site.equip(command)));

    let daemon = start_unprivileged(|command| site.equip(command));
    daemon.wait_for_log("cannot save state");
    set_mode(&site.state, 0o700);
    eventually("a later save", || (site.stream_files().len() == 2).then_some(()));
}

#[test]
fn a_state_directory_that_cannot_be_made_is_only_a_warning() {
    let site = Site::new();
    append(&site.state, b"a file in the way");
    let daemon = site.start(&[]);
    daemon.wait_for_log("keeping no state");
    daemon.wait_for_bytes(site.write("app.log", b"line\n"), 5);
}

#[test]
#[ignore = "needs strace"]
fn a_file_that_fails_to_read_harms_no_other_and_loses_nothing() {
    let site = Site::new();
    let text = sample(1, 1_000_000);
    let [bad, good] = ["bad.log", "good.log"].map(|name| site.write(name, &text));
    let mut command = sabotaged(&["-P", utf8(&bad), "-e", "inject=pread64:error=EIO:when=9..11"]);
    let daemon =
        Daemon::spawn(site.equip(&mut command).args(["--config", &site.configure("workers: 1")]));
    assert!(skipped(&daemon, &bad, "unreadable").contains("Input/output error"));
    assert_measures(&daemon, good, &text);
    assert_measures(&daemon, bad, &text);
    assert!(counter(&daemon, "deltamon_read_errors_total") > 0.0);
}

#[test]
#[ignore = "needs strace"]
fn without_inotify_it_polls_and_names_the_sysctl() {
    for (fault, sysctl) in [
        ("inject=inotify_add_watch:error=ENOSPC", "fs.inotify.max_user_watches"),
        ("inject=inotify_init1:error=EMFILE", "fs.inotify.max_user_instances"),
    ] {
        let site = Site::new();
        let daemon = Daemon::spawn(
            site.equip(&mut sabotaged(&["-e", fault]))
                .args(["--config", &site.configure("rescan: 1h")]),
        );
        daemon.wait_for_bytes(site.write("new/app.log", b"one\n"), 4);
        let metrics = daemon.wait_for_bytes(site.write("new/app.log", b"two\n"), 8);
        assert_eq!(metrics.value("deltamon_refused_total", &[("limit", "watches")]), Some(2.0));
        assert_eq!(daemon.stop().matches(sysctl).count(), 1);
    }
}

#[test]
#[ignore = "needs faketime"]
fn a_clock_that_steps_neither_expires_streams_nor_stops_timers() {
    let site = Site::new();
    let clock = site.root.join("clock");
    let set_clock = |offset: &str| {
        fs::write(clock.with_extension("new"), offset).unwrap();
        fs::rename(clock.with_extension("new"), &clock).unwrap();
    };
    set_clock("+0");
    let mut command = Daemon::command();
    command
        .env("LD_PRELOAD", "/usr/$LIB/faketime/libfaketimeMT.so.1")
        .env("FAKETIME_TIMESTAMP_FILE", &clock);
    command.envs([
        ("FAKETIME_NO_CACHE", "1"),
        ("FAKETIME_DONT_FAKE_MONOTONIC", "1"),
        ("NO_FAKE_STAT", "1"),
    ]);
    let mut all = sample(0, 400_000);
    let (log, dead) = (site.write("app.log", &all), site.write("dead.log", b"line\n"));
    let daemon = Daemon::spawn(
        site.equip(&mut command).args(["--config", &site.configure("state: {save_interval: 1s}")]),
    );
    daemon.wait_for_bytes(&dead, 5);
    fs::remove_file(&dead).unwrap();
    site.settle(&daemon);

    let now = std::time::UNIX_EPOCH.elapsed().unwrap().as_secs_f64();
    for (seed, days) in [(1, 4000.0), (2, -4000.0), (3, 0.0)] {
        set_clock(&format!("{days:+}d"));
        site.rename("app.log", &format!("app.log.{seed}"));
        let text = sample(seed, 100_000);
        append(&log, &text);
        all.extend(text);
        assert_measures(&daemon, &log, &all);
        daemon.reload();
        let metrics = daemon.wait_for_bytes(&dead, 5);
        let last_data = metrics.of("deltamon_last_data_timestamp_seconds", &log).unwrap();
        assert_eq!(((last_data - now) / 86_400.0).round(), days, "the clock did not step");
        assert_eq!(metrics.value("deltamon_stalled", &[]), Some(0.0));
    }
    daemon.stop();
    assert_measures(&site.start(&[]), &log, &all);
}

#[test]
#[ignore = "needs strace, and leave to make a network namespace"]
fn every_interface_is_those_of_ipv4_where_the_kernel_has_no_ipv6() {
    let site = Site::new();
    let config = site.configure("metrics_listen: '[::]:10458'");
    // The first socket is that of `listen`. The namespace keeps the second from any network.
    let wrapper = "unshare --net --map-root-user strace -D -qq -o /dev/null \
                   -e inject=socket:error=EAFNOSUPPORT:when=2";
    let mut command = wrapped(&wrapper.split_whitespace().collect::<Vec<_>>());
    let daemon = Daemon::spawn(site.equip(&mut command).args(["--config", &config]));
    assert!(daemon.stop().contains("only metrics and health at http://0.0.0.0:10458"));
}
