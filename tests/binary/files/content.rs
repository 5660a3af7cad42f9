//! The daemon measures what `estimate` does, however the bytes arrive.

use std::fs;

use super::site::*;
use crate::support::command::corpus;
use crate::support::logs::{cri, crlf, docker, sample, utf16};

#[test]
fn logs_appended_in_pieces_end_as_estimate_does() {
    let site = Site::new();
    let daemon = site.start(&[]);
    let text = sample(1, 300_000);
    let forms = [
        text.clone(),
        docker(&text),
        cri(&text),
        utf16(&text),
        crlf(&text),
        [b"\xef\xbb\xbf", &text[..]].concat(),
    ];
    let mut rng = fastrand::Rng::with_seed(1);
    let mut unwritten: Vec<&[u8]> = forms.iter().map(Vec::as_slice).collect();
    for round in 0..12 {
        for (index, rest) in unwritten.iter_mut().enumerate() {
            let length = if round == 11 { rest.len() } else { rng.usize(1..=3 << round) };
            site.write(&format!("form{index}"), rest.split_off(..length).unwrap());
        }
        daemon.wait_until("the pieces to be read", |metrics| {
            metrics.value("deltamon_lag_bytes", &[]) == Some(0.0)
        });
        site.settle(&daemon);
    }
    (0..forms.len())
        .for_each(|index| assert_measures(&daemon, site.path(&format!("form{index}")), &text));
}

#[test]
#[ignore = "needs the corpus"]
fn the_corpus_appended_in_pieces_ends_as_estimate_does() {
    let site = Site::new();
    let daemon = site.start(&[]);
    let mut rng = fastrand::Rng::with_seed(1);
    let mut logs = 0;
    for entry in fs::read_dir(corpus().join("logs")).unwrap().map(Result::unwrap) {
        let (bytes, copy) = (fs::read(entry.path()).unwrap(), site.logs.join(entry.file_name()));
        let mut rest = bytes.as_slice();
        while !rest.is_empty() {
            append(&copy, rest.split_off(..rng.usize(1..500_000).min(rest.len())).unwrap());
        }
        assert_measures(&daemon, &copy, &bytes);
        logs += 1;
    }
    assert!(logs >= 8, "the corpus has only {logs} logs");
}

#[test]
fn a_last_line_without_a_newline_is_measured_once() {
    let site = Site::new();
    let daemon = site.start(&[]);
    let text = sample(1, 3000);
    let last_line = text.split_inclusive(|&byte| byte == b'\n').next_back().unwrap();
    // Each with how much of its end waits, because it could still be packaging.
    let forms = [
        (b"2026-01-0".to_vec(), 9),
        (text.clone(), 1),
        (docker(&text), docker(last_line).len()),
        (cri(&text), cri(last_line).len()),
        (crlf(&text), 2),
    ];
    for (index, (form, waiting)) in forms.iter().enumerate() {
        let (unfinished, end) = form.split_at(form.len() - 1);
        let log = site.write(&format!("form{index}"), unfinished);
        assert_measures(&daemon, &log, &form[..form.len() - waiting]);
        append(&log, &[end, form].concat());
        assert_measures(&daemon, &log, &form.repeat(2));
    }
}

#[test]
fn a_line_of_100_mb_is_measured_in_bounded_memory() {
    let site = Site::new();
    let daemon = site.start(&[]);
    let piece = b"no end in sight ... ".repeat(50_000);
    (0..100).for_each(|_| drop(site.write("long.log", &piece)));
    daemon.wait_for_bytes(site.path("long.log"), 100_000_000);
    let status = fs::read_to_string(format!("/proc/{}/status", daemon.pid())).unwrap();
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap();
    assert!(
        peak.trim_end_matches("kB").trim().parse::<u64>().unwrap() < 50_000,
        "peak memory was {peak}"
    );
}

#[test]
fn a_text_log_that_turns_binary_is_a_shift() {
    let site = Site::new();
    let text = sample(1, 600_000);
    let log = site.write("app.log", &text);
    let daemon = site.start(&[]);
    daemon.wait_for_bytes(&log, text.len());
    site.rename("app.log", "app.log.1");
    append(&log, &noise(1, 400_000));
    let metrics = daemon.wait_for_bytes(&log, text.len() + 400_000);
    assert_eq!(metrics.value("deltamon_shifts_total", &[("kind", "less_repetitive")]), Some(1.0));
}
