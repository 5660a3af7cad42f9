//! Logs that get a new name each day.

use super::site::*;
use crate::support::logs::{Kind, Log, sample};

#[test]
fn a_new_name_each_day_is_one_stream_that_keeps_its_baseline() {
    let site = Site::new();
    let mut source = Log::new(Kind::Database, 1);
    let texts = [1000, 400_000, 1000, 1000].map(|length| source.take(length));
    site.write("postgresql-2025-12-31_000000.log", &sample(2, 1000));
    site.write("postgresql-2026-01-01_000000.log", &texts[0]);
    let (daemon, stream) = (site.start(&[]), site.path("postgresql-*.log"));
    for (index, day) in [(1, "2026-01-02"), (2, "2026-01-03"), (3, "2025-12-31")] {
        site.write(&format!("postgresql-{day}_000000.log"), &texts[index]);
        assert_measures(&daemon, &stream, &texts[..=index].concat());
        assert_eq!(daemon.scrape().of("deltamon_learning_progress_ratio", &stream), Some(1.0));
    }
    assert_eq!(streams(&daemon), [stream]);
}

#[test]
fn a_directory_that_is_away_for_a_while_is_not_read_again() {
    let site = Site::new();
    let stream = site.path("mount/app-*.log");
    let write_day = |day: u32| site.write(&format!("mount/app-2026-01-{day:02}.log"), b"line\n");
    (1..=3).for_each(|day| drop(write_day(day)));
    let daemon = site.start(&[]);
    (4..=12).for_each(|day| drop(write_day(day)));
    daemon.wait_for_bytes(&stream, 50);
    daemon.stop();

    site.rename("mount", "../away");
    let daemon = site.start(&[]);
    site.settle(&daemon);
    site.rename("../away", "mount");
    write_day(13);
    site.settle(&daemon);
    daemon.wait_for_bytes(stream, 55);
}

#[test]
fn a_new_directory_each_day_is_one_stream() {
    let site = Site::new();
    site.write("2025/12/30/mail.log", b"old\n");
    site.write("2025/12/31/mail.log", b"one\n");
    let (daemon, stream) = (site.start(&[]), site.path("*/*/*/mail.log"));
    site.write("2026/01/01/mail.log", b"two\n");
    daemon.wait_for_bytes(&stream, 8);
    site.write("2026/01/01/mail.log", b"three\n");
    daemon.wait_for_bytes(&stream, 14);
    assert_eq!(streams(&daemon), [stream]);
}
