//! Files that succeed one another are one stream, and those written side by side are not.

use super::site::*;
use crate::support::daemon::eventually;
use crate::support::logs::{Kind, Log, sample};

const LEARNING: &str = "deltamon_learning_progress_ratio";

#[test]
fn files_named_by_any_calendar_become_one_stream_with_its_baseline_and_its_rule() {
    let site = Site::new();
    let config = site.configure("rules: [{regex: 'pg-(Sat|Sun|Mon)', labels: {team: db}}]");
    let schemes = [
        ("pg-*.log", ["Sat", "Sun", "Mon"]),
        ("u_ex*.log", ["251231", "260101", "260102"]),
        ("app_*.txt", ["31-01-2026", "01-02-2026", "02-02-2026"]),
        ("w1-*.log", ["December", "January", "February"]),
        ("w2-*.log", ["December", "January", "February"]),
        ("*/mail.log", ["2025-12", "2026-01", "2026-02"]),
    ];
    let daemon = site.start(&["--config", &config]);
    let mut total = 0;
    for (turn, length) in [400_000, 1000, 1000].into_iter().enumerate() {
        let text = sample(turn as u64, length);
        total += text.len();
        let names = schemes.map(|(pattern, stamps)| pattern.replace('*', stamps[turn]));
        behind_its_back(&daemon, || names.iter().for_each(|name| drop(site.write(name, &text))));
        let streams = if turn == 0 { names } else { schemes.map(|it| it.0.to_owned()) };
        assert_streams(&site, &daemon, &streams.each_ref().map(|name| (&**name, total)));
    }
    daemon.kill();
    let daemon = site.start(&["--config", &config]);
    assert_streams(&site, &daemon, &schemes.map(|(pattern, _)| (pattern, total)));
    assert_eq!(daemon.scrape().value(LEARNING, &[("team", "db")]), Some(1.0));
}

#[test]
fn a_weekdays_file_that_is_begun_again_is_read_from_its_start() {
    let site = Site::new();
    for (day, age) in [("Mon", 3), ("Tue", 2), ("Wed", 1)] {
        backdate(&site.write(&format!("pg-{day}.log"), &sample(age, 1000)), age * 86_400);
    }
    site.start(&["--from", "end"]).stop();
    let longer = sample(9, 5000);
    std::fs::write(site.path("pg-Mon.log"), &longer).unwrap();
    site.write("pg-Tue.log", b"appended\n");
    assert_streams(&site, &site.start(&[]), &[("pg-*.log", longer.len() + 9)]);
}

#[test]
fn numbered_files_are_joined_while_each_falls_silent_and_parted_if_one_comes_back() {
    let site = Site::new();
    let daemon = site.start(&["--config", &site.configure("rescan: 1s")]);
    let mut source = Log::new(Kind::App, 1);
    let mut total = 0;
    for (name, length) in [("part-9.log", 400_000), ("part-10.log", 1000), ("part-11.log", 1000)] {
        let text = source.take(length);
        total += text.len();
        let_age(&site.write(name, &text));
    }
    assert_streams(&site, &daemon, &[("part-*.log", total)]);
    assert_eq!(daemon.scrape().of(LEARNING, site.path("part-*.log")), Some(1.0));

    site.write("part-9.log", b"line\n");
    daemon.wait_for_bytes(site.path("part-9.log"), total + 5);
    site.write("part-11.log", b"other\n");
    let parted = [("part-9.log", total + 5), ("part-10.log", 0), ("part-11.log", 6)];
    assert_streams(&site, &daemon, &parted);
    daemon.kill();
    assert_streams(&site, &site.start(&[]), &parted);
}

#[test]
fn a_log_that_goes_on_under_its_name_and_a_number_is_one_stream() {
    let site = Site::new();
    for (name, age) in [("log.txt", 7200), ("log_001.txt", 3600), ("log_002.txt", 600)] {
        backdate(&site.write(name, b"line\n"), age);
    }
    let daemon = site.start(&["--from", "start"]);
    site.write("log_003.txt", b"line\n");
    assert_streams(&site, &daemon, &[("log_*.txt", 20)]);
}

#[test]
fn workers_that_start_one_after_another_stay_apart() {
    let site = Site::new();
    let daemon = site.start(&[]);
    let names = ["worker1.log", "worker2.log", "worker3.log", "10.0.0.1", "10.0.0.2"];
    let banner = sample(1, 3000);
    names.iter().for_each(|name| let_age(&site.write(name, &banner[name.len()..])));
    names[..3].iter().for_each(|name| drop(site.write(name, b"line\n")));
    let size = |name: &str| site.path(name).metadata().unwrap().len() as usize;
    eventually("all to be streams", || (streams(&daemon).len() == names.len()).then_some(()));
    assert_streams(&site, &daemon, &names.map(|name| (name, size(name))));
}

#[test]
fn files_that_a_rule_names_keep_the_names_that_it_gives() {
    let site = Site::new();
    let config = site.configure("rules: [{regex: 'pg-(...).log', name: $1}]");
    backdate(&site.write("pg-Mon.log", b"line\n"), 86_400);
    site.write("pg-Tue.log", b"line\n");
    assert_eq!(site.start(&["--config", &config]).scrape().streams(), ["Mon", "Tue"]);
}
