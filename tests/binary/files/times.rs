//! The daemon gives a log's past and its backlog the times at which they were written.

use std::fs::File;
use std::path::Path;
use std::time::{Duration, SystemTime};

use serde_json::Value;

use super::site::*;
use crate::support::daemon::{Daemon, eventually};
use crate::support::logs::sample;

const HOUR: Duration = Duration::from_secs(3600);
const DAY: Duration = Duration::from_secs(86_400);

/// About `bytes` of an application's messages, without their stamps.
fn messages(seed: u64, bytes: usize) -> Vec<u8> {
    let text = sample(seed, bytes);
    let lines = text.split_inclusive(|&byte| byte == b'\n');
    lines.flat_map(|line| line.splitn(2, |&byte| byte == b' ').last().unwrap()).copied().collect()
}

/// Gives each line of `text` a time, evenly over `period` from `start`.
fn timed(
    text: &[u8],
    start: SystemTime,
    period: Duration,
    write: impl Fn(String, &str) -> String,
) -> Vec<u8> {
    let lines: Vec<&str> = str::from_utf8(text).unwrap().split_inclusive('\n').collect();
    let time = |index: usize| start + period.mul_f64(index as f64 / lines.len() as f64);
    let line =
        |index| write(humantime::format_rfc3339_millis(time(index)).to_string(), lines[index]);
    (0..lines.len()).map(line).collect::<String>().into_bytes()
}

fn stamped(text: &[u8], start: SystemTime, period: Duration) -> Vec<u8> {
    timed(text, start, period, |time, line| format!("{time} {line}"))
}

fn set_modified(path: &Path, time: SystemTime) {
    File::open(path).unwrap().set_modified(time).unwrap();
}

fn time(value: &Value) -> SystemTime {
    humantime::parse_rfc3339(value.as_str().unwrap()).unwrap()
}

fn history(daemon: &Daemon, log: &Path) -> Vec<SystemTime> {
    let shown = detail(daemon, log);
    shown["history"].as_array().unwrap().iter().map(|point| time(&point["time"])).collect()
}

/// Checks that the history begins in the first quarter of a period, and ends in the last.
#[track_caller]
fn assert_covers(history: &[SystemTime], start: SystemTime, period: Duration) {
    let (first, last) = (history[0], history[history.len() - 1]);
    let (early, late) = (start - Duration::from_secs(1), start + period);
    assert!((early..start + period / 4).contains(&first), "{first:?} is not near {start:?}");
    assert!((late - period / 4..=late).contains(&last), "{last:?} is not near {late:?}");
}

#[test]
fn the_past_is_shown_at_the_times_of_its_stamps_or_records() {
    let (site, start, text) = (Site::new(), SystemTime::now() - 3 * DAY, messages(1, 600_000));
    let plain = stamped(&text, start, DAY);
    let cri = timed(&text, start, DAY, |time, line| format!("{time} stdout F {line}"));
    let docker = timed(&text, start, DAY, |time, line| {
        format!("{{\"log\":{},\"stream\":\"stdout\",\"time\":\"{time}\"}}\n", Value::from(line))
    });
    let logs = [
        (site.write("plain.log", &plain), plain.len()),
        (site.write("cri.log", &cri), text.len()),
        (site.write("docker.log", &docker), text.len()),
    ];
    let daemon = site.start(&[]);
    for (log, bytes) in logs {
        daemon.wait_for_bytes(&log, bytes);
        assert_covers(&history(&daemon, &log), start, DAY);
    }
}

#[test]
fn a_past_without_stamps_is_spread_before_its_last_write() {
    let (site, end, text) = (Site::new(), SystemTime::now() - DAY, messages(1, 600_000));
    let log = site.write("app.log", &text);
    set_modified(&log, end);
    let daemon = site.start(&[]);
    daemon.wait_for_bytes(&log, text.len());
    let period = Duration::from_secs(text.len() as u64 / 1024 + 1);
    assert_covers(&history(&daemon, &log), end - period, period);
}

#[test]
fn a_backlog_is_timed_by_its_stamps_and_raises_shifts() {
    let (site, start) = (Site::new(), SystemTime::now() - DAY);
    let past = stamped(&messages(1, 600_000), start, HOUR);
    let log = site.write("app.log", &past);
    let daemon = site.start(&[]);
    daemon.wait_for_bytes(&log, past.len());
    daemon.stop();

    let (failure, minutes) = (start + 2 * HOUR, Duration::from_secs(300));
    let calm = stamped(&messages(2, 600_000), start + HOUR, HOUR);
    site.write("app.log", &calm);
    site.rename("app.log", "app.log.1");
    site.write("app.log", &stamped(&flood(400_000), failure, minutes));
    let daemon = site.start(&[]);
    let began = eventually("a shift", || {
        site.settle(&daemon);
        detail(&daemon, &log)["shifts"].get(0).map(|shift| time(&shift["began"]))
    });
    assert!((failure - minutes..failure + minutes).contains(&began), "{began:?}");
}

#[test]
fn rotated_files_are_learnt_from_as_far_back_as_two_weeks() {
    let (site, now) = (Site::new(), SystemTime::now());
    for (name, days_ago) in
        [("app.log.4.gz", 20), ("app.log.3.gz", 4), ("app.log.2.gz", 3), ("app.log.1", 2)]
    {
        let start = now - days_ago * DAY;
        let text = stamped(&messages(days_ago.into(), 200_000), start, DAY);
        let path = site.write(name, &if name.ends_with(".gz") { gzip(&text) } else { text });
        set_modified(&path, start + DAY);
    }
    let log = site.write("app.log", b"");
    let daemon = site.start(&[]);
    site.settle(&daemon);
    let history = eventually("the last rotated file to be read", || {
        Some(history(&daemon, &log)).filter(|history| history.last() > Some(&(now - 3 * DAY / 2)))
    });
    assert_covers(&history, now - 4 * DAY, 3 * DAY);
    daemon.wait_for_bytes(&log, 0);
}

#[test]
fn of_a_rotated_file_that_does_not_fit_the_end_is_learnt() {
    let (site, start) = (Site::new(), SystemTime::now() - 3 * DAY);
    let text = stamped(&messages(1, 10 << 20), start, DAY);
    site.write("plain.log.1", &text);
    site.write("packed.log.1.gz", &gzip(&text));
    let logs = ["plain.log", "packed.log"].map(|name| site.write(name, b"today\n"));
    let daemon = site.start(&[]);
    for log in logs {
        daemon.wait_for_bytes(&log, 6);
        let history = history(&daemon, &log);
        assert!(history[0] > start + 4 * HOUR && history.last() > Some(&(start + 23 * HOUR)));
    }
}
