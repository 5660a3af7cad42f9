//! Copies and archives, under any name: not counted again, and caught up on.

use std::fs;

use super::site::*;
use crate::support::daemon::eventually;
use crate::support::logs::sample;

#[test]
fn a_copy_under_any_name_is_no_stream_and_counts_once() {
    let site = Site::new();
    let text = sample(1, 100_000);
    let log = site.write("app.log", &text);
    let daemon = site.start(&[]);
    daemon.wait_for_bytes(&log, text.len());
    let_age(&log);
    let copies = [
        site.write("snapshot.log", &text),
        site.write("backup/app.log", &text),
        site.write("app.log~", &text[..2000]),
        site.write("keep/x", &gzip(&text)),
    ];
    for copy in &copies {
        assert!(skipped(&daemon, copy, "rotated").contains("holds what was read"));
    }
    assert_streams(&site, &daemon, &[("app.log", text.len())]);
    daemon.kill();

    let daemon = site.start(&[]);
    assert_streams(&site, &daemon, &[("app.log", text.len())]);
    site.write("snapshot.log", b"its own line\n");
    assert_streams(&site, &daemon, &[("app.log", text.len()), ("snapshot.log", 13)]);
}

#[test]
fn logs_that_get_the_same_lines_are_no_copies() {
    let site = Site::new();
    let daemon = site.start(&[]);
    let (banner, more) = (sample(1, 3000), sample(2, 3000));
    let first = site.write("syslog", &banner);
    site.write("messages", &banner);
    daemon.wait_for_bytes(site.write("job-1.log", &more), more.len());
    daemon.wait_for_bytes(&first, banner.len());
    let_age(&site.path("job-1.log"));
    site.write("job-1.log", b"more\n");
    site.write("run-1/out.log", &banner[1..]);
    // It begins as a copy would, and goes its own way.
    skipped(&daemon, &site.write("late.log", &banner), "rotated");
    site.write("late.log", &more);
    daemon.wait_for_bytes(site.path("run-1/out.log"), banner.len() - 1);
    site.write("run-2/out.log", &banner[1..]);
    let expected = [
        ("syslog", banner.len()),
        ("messages", banner.len()),
        ("job-1.log", more.len() + 5),
        ("late.log", banner.len() + more.len()),
        ("run-1/out.log", banner.len() - 1),
        ("run-2/out.log", banner.len() - 1),
    ];
    assert_streams(&site, &daemon, &expected);
}

#[test]
fn archives_made_while_down_are_caught_up_on_though_all_begin_with_one_banner() {
    let schemes = [
        ("a/app.log", "a/old/app.log-2026010#.gz"),
        ("b/app.log", "b/2026-01/app-01-0#-2026-1.log.gz"),
        ("c/app.log", "c/app.#.log"),
        ("d/web.log", "archive/web.log.#"),
        ("e/current", "e/@400000006955b90#0a1b2c3d.s"),
        ("f/app.log", "f/saved/#.gz"),
    ];
    let site = Site::new();
    let (mut seed, mut totals) = (0, [0; 6]);
    let mut write = |is_new: bool| {
        for (index, (live, _)) in schemes.iter().enumerate() {
            seed += 1;
            let banner = if is_new { sample(1000 + index as u64, 1000) } else { Vec::new() };
            let text = [banner, sample(seed, 4000)].concat();
            site.write(live, &text);
            totals[index] += text.len();
        }
    };
    write(true);
    let daemon = site.start(&[]);
    site.settle(&daemon);
    daemon.stop();
    write(false);
    for turn in ["1", "2", "3"] {
        for (live, archive) in schemes {
            let text = fs::read(site.path(live)).unwrap();
            let is_packed = archive.ends_with(".gz") || archive.ends_with(".s");
            site.write(&archive.replace('#', turn), &if is_packed { gzip(&text) } else { text });
            fs::remove_file(site.path(live)).unwrap();
        }
        write(true);
    }
    let expected: Vec<_> = schemes.iter().map(|(live, _)| *live).zip(totals).collect();
    let daemon = site.start(&[]);
    assert_streams(&site, &daemon, &expected);
    assert_eq!(counter(&daemon, "deltamon_lost_files_total"), 0.0);
}

#[test]
fn a_log_that_is_made_and_rotated_while_down_is_measured_whole() {
    let site = Site::new();
    let daemon = site.start(&[]);
    site.settle(&daemon);
    daemon.stop();
    let texts = [1, 2, 3].map(|seed| sample(seed, 3000));
    site.write("app.log.2.gz", &gzip(&texts[0]));
    let_age(&site.write("app.log.1", &texts[1]));
    site.write("app.log", &texts[2]);
    assert_measures(&site.start(&[]), site.path("app.log"), &texts.concat());
}

#[test]
fn a_temporary_file_that_is_slow_to_be_filled_is_not_measured() {
    let site = Site::new();
    let text = sample(1, 50_000);
    site.write("app.log", &text);
    let daemon = site.start(&[]);
    daemon.wait_for_bytes(site.path("app.log"), text.len());
    site.rename("app.log", "app.log.20260101-000000");
    site.write("app.log", b"new\n");
    let packed = gzip(&text);
    for name in ["app.log.20260101-000000.tmp", "packing"] {
        for piece in [&[][..], &packed[..10], &packed[10..]] {
            site.write(name, piece);
            site.settle(&daemon);
        }
    }
    assert_streams(&site, &daemon, &[("app.log", text.len() + 4)]);
}

#[test]
fn bytes_that_are_known_to_be_lost_are_counted_and_told_of() {
    let site = Site::new();
    let (text, log) = (sample(1, 5000), site.path("app.log"));
    let mut writer = fs::File::create(&log).unwrap();
    let mut write = |bytes: &[u8]| std::io::Write::write_all(&mut writer, bytes).unwrap();
    write(&text);
    let daemon = site.start(&[]);
    daemon.wait_for_bytes(&log, text.len());
    behind_its_back(&daemon, || {
        write(b"never read\n");
        truncate(&log);
        write(b"after a hole\n");
    });
    daemon.wait_for_log("11 bytes of");
    assert_eq!(counter(&daemon, "deltamon_lost_bytes_total"), 11.0);
    daemon.stop();

    fs::remove_file(&log).unwrap();
    site.write("app.log", b"new\n");
    let daemon = site.start(&[]);
    daemon.wait_for_log("has no readable copy");
    eventually("the count", || {
        (counter(&daemon, "deltamon_lost_files_total") == 1.0).then_some(())
    });
    assert_eq!(counter(&daemon, "deltamon_lost_bytes_total"), 0.0);
}

#[test]
fn check_explains_each_grouping() {
    let site = Site::new();
    for (name, age) in [("app.1.log", 9000), ("app.log.1", 9000), ("pg-Mon.log", 9000)] {
        backdate(&site.write(name, b"line\n"), age);
    }
    let pod = "pods/shop_api-5c9d7f8b6d-k2x9z_1/api/0.log";
    for name in ["app.log", "pg-Tue.log", "day-2026-01-01.log", pod] {
        site.write(name, b"line\n");
    }
    site.write("lock", b"");
    let report = check(&site);
    for line in [
        "app.1.log: a rotated part of app.log, as it is named after that log",
        "app.log.1: a rotated part of app.log\n",
        "pg-Mon.log, as pg-*.log",
        "group  pg-*.log: its files succeed one another",
        "group  day-*.log: its files' names hold a date",
        "group  pods/shop_api-*/api/*.log: one container of one Kubernetes workload",
        "lock: empty",
    ] {
        assert!(report.contains(line), "{line} in {report}");
    }
}
