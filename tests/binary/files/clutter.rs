//! Files that are no logs, or no longer, are no streams until they grow like one.

use std::fs;

use super::site::*;

const YEAR: u64 = 365 * 86_400;

#[test]
fn locks_and_bookkeeping_wait_until_they_are_appended_to() {
    let site = Site::new();
    let files = [
        ("lock", ""),
        ("app.log.lck", ""),
        ("app.pid", "4242\n"),
        (".audit.json", "[1]\n"),
        ("status.json", "{\n  \"files\": []\n}\n"),
        ("run/state", "n10\n"),
    ];
    files.iter().for_each(|(name, text)| drop(site.write(name, text.as_bytes())));
    site.write("error.log", b"");
    site.write("run/current", b"line\n");
    let daemon = site.start(&["--config", &site.configure("rescan: 1s")]);
    files.iter().for_each(|(name, _)| drop(skipped(&daemon, &site.path(name), "idle")));
    fs::write(site.path("status.json"), "{\n  \"files\": [1, 2]\n}\n").unwrap();
    assert_streams(&site, &daemon, &[("error.log", 0), ("run/current", 5)]);

    site.write("lock", b"a line\n");
    site.write(".audit.json", b"[2]\n");
    let expected = [("error.log", 0), ("run/current", 5), ("lock", 7), (".audit.json", 8)];
    assert_streams(&site, &daemon, &expected);
}

#[test]
fn long_dead_archives_wait_until_they_grow() {
    let site = Site::new();
    let dead =
        ["job-a-17.log", "old/web-2019-01-01.log", "old/web-2019-01-02.log", "php7.4-fpm.log"];
    dead.iter().chain(&["boot.log"]).for_each(|name| backdate(&site.write(name, b"old\n"), YEAR));
    let daemon = site.start(&["--from", "end", "--config", &site.configure("rescan: 1h")]);
    dead.iter().for_each(|name| drop(skipped(&daemon, &site.path(name), "idle")));
    site.write("php7.4-fpm.log", b"awake\n");
    site.write("old/web-2026-01-01.log", b"today\n");
    assert_streams(&site, &daemon, &[("boot.log", 0), ("php7.4-fpm.log", 6), ("old/web-*.log", 6)]);
}

#[test]
#[ignore = "needs strace"]
fn old_archives_are_opened_a_few_times_at_the_start_and_never_again() {
    let site = Site::new();
    for number in 0..300 {
        let names = [
            format!("old/app-{number}.log.gz"),
            format!("app.log.{number}"),
            format!("x/{number}y.gz"),
        ];
        names.iter().for_each(|name| backdate(&site.write(name, &gzip(b"old\n")), YEAR));
        backdate(&site.write(&format!("old/app.{number}.log"), b"old\n"), YEAR);
    }
    site.write("app.log", b"line\n");
    let trace = site.root.join("trace");
    let strace = ["strace", "-D", "-f", "-qq", "-e", "trace=openat", "-o", trace.to_str().unwrap()];
    let daemon = crate::support::daemon::Daemon::spawn(site.equip(&mut wrapped(&strace)));
    let opened = || {
        assert_streams(&site, &daemon, &[("app.log", 5)]);
        let calls = fs::read_to_string(&trace).unwrap();
        let is_archive = |call: &&str| call.contains("O_NONBLOCK") && call.contains("\"app");
        calls.lines().filter(is_archive).filter(|call| !call.contains("\"app.log\"")).count()
    };
    let at_first = opened();
    assert!((300..=1000).contains(&at_first), "{at_first}");
    daemon.reload();
    assert_eq!(opened(), at_first);
}
