//! Where reading begins, and what is learnt from the past.

use super::site::*;
use crate::support::command::utf8;
use crate::support::logs::{Kind, Log, docker, sample, utf16};

const RECENT: usize = 4 << 20;
const LEARNING: &str = "deltamon_learning_progress_ratio";

fn last_lines(text: &[u8], limit: usize) -> &[u8] {
    let cut = text.len() - limit - 1;
    &text[cut + text[cut..].iter().position(|&byte| byte == b'\n').unwrap() + 1..]
}

#[test]
fn recent_measures_the_last_lines_without_alerts_and_start_measures_all_with_them() {
    let text = [sample(1, RECENT + 100_000), flood(500_000)].concat();
    for (from, measured, is_flagged) in
        [("recent", last_lines(&text, RECENT), false), ("start", &text, true)]
    {
        let site = Site::new();
        let log = site.write("app.log", &text);
        let daemon = site.start(&["--from", from]);
        assert_measures(&daemon, &log, measured);
        assert_eq!(counter(&daemon, "deltamon_shifts_total") > 0.0, is_flagged, "--from {from}");
    }
}

#[test]
fn end_measures_only_what_is_written_later_in_the_packaging_of_the_head() {
    let site = Site::new();
    let (old, new) = (sample(1, 50_000), sample(2, 20_000));
    let logs = [
        site.write("plain", &old),
        site.write("docker", &docker(&old)),
        site.write("wide", &utf16(&old)),
    ];
    let daemon = site.start(&["--from", "end"]);
    for (log, added) in logs.iter().zip([new.clone(), docker(&new), utf16(&new)[2..].to_vec()]) {
        append(log, &added);
        assert_measures(&daemon, log, &new);
    }
}

#[test]
fn from_applies_only_when_a_path_is_first_watched() {
    let site = Site::new();
    let old = site.write("old.log", b"before\n");
    let other = site.root.join("other.log");
    append(&other, b"before\n");
    site.start(&["--from", "end"]).kill();

    site.write("old.log", b"while down\n");
    let new = site.write("sub/new.log", b"appeared while down\n");
    let daemon = site.start(&["--from", "end", "--watch", utf8(&other)]);
    append(&other, b"after\n");
    daemon.wait_for_bytes(old, 11);
    daemon.wait_for_bytes(new, 20);
    daemon.wait_for_bytes(other, 6);
}

#[test]
fn a_short_file_learns_from_its_predecessors_without_measuring_them() {
    let site = Site::new();
    let mut source = Log::new(Kind::App, 1);
    site.write("plain.log.1", &source.take(400_000));
    site.write("packed.log.3.gz", &gzip(&source.take(120_000)));
    site.write("packed.log.2.gz", &gzip(&source.take(120_000)));
    site.write("packed.log.1", &source.take(120_000));
    site.write("daily-2026-01-01.log", &source.take(400_000));
    let text = source.take(2000);
    for name in ["plain.log", "packed.log", "daily-2026-01-02.log", "alone.log"] {
        site.write(name, &text);
    }
    let daemon = site.start(&[]);
    for (name, has_learnt) in
        [("plain.log", true), ("packed.log", true), ("daily-*.log", true), ("alone.log", false)]
    {
        assert_measures(&daemon, site.path(name), &text);
        assert_eq!(
            daemon.scrape().of(LEARNING, site.path(name)) == Some(1.0),
            has_learnt,
            "{name}"
        );
    }
}
