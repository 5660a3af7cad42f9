//! The routes, and what a shift leaves in them and in the log.

use std::fs::{self, File};
use std::io::Read;
use std::path::Path;
use std::time::{Duration, UNIX_EPOCH};

use serde_json::Value;

use super::rig::http::{query, request};
use super::rig::scene::{FLOOD_LINE, Scene};
use crate::files::site::{Site, append};
use crate::support::command::estimate;
use crate::support::daemon::eventually;
use crate::support::logs::repeated;

fn keys(object: &Value) -> String {
    let mut keys: Vec<_> = object.as_object().unwrap().keys().cloned().collect();
    keys.sort();
    keys.join(" ")
}

#[test]
fn streams_are_listed_with_the_figures_that_estimate_gives() {
    let scene = Scene::start().settled();
    fs::write(scene.logs.join("core"), [0x7f, 1, 2, 0].repeat(4096)).unwrap();
    let overview = eventually("a skipped file", || {
        Some(scene.api("streams")).filter(|it| it["skipped_total"] == 1)
    });
    assert_eq!(keys(&overview), "host skipped skipped_total streams time version");
    assert_eq!(keys(&overview["skipped"][0]), "detail path reason");
    assert_eq!(overview["skipped"][0]["reason"], "binary");

    let stream = &overview["streams"][0];
    assert_eq!(
        keys(stream),
        "active best_k bytes delta delta_upper_bound format labels lag_bytes last_data last_shift \
         learning_progress plateau recent score severity shifts_total stream usual window"
    );
    let expected = estimate(&fs::read(&scene.stream).unwrap());
    for field in ["bytes", "delta", "best_k"] {
        let (ours, theirs) = (stream[field].as_f64().unwrap(), expected[field].as_f64().unwrap());
        assert!((ours - theirs).abs() < 0.5, "{field}: {ours}, {theirs}");
    }

    let detail = scene.api(&format!("streams?{}", query("stream", &scene.stream)));
    assert_eq!(keys(&detail["history"][0]), "delta_ratio high low novelty score time");
    let profile = detail["profile"].as_array().unwrap();
    let best = profile.iter().find(|point| point["k"] == stream["best_k"]).unwrap();
    assert_eq!(best["ratio"], stream["delta"]);
}

#[test]
fn a_shift_shows_everywhere_and_its_lines_only_in_the_api() {
    let mut scene = Scene::start().settled();
    scene.flood();
    let shift = scene.api("shifts")["shifts"][0].take();
    assert_eq!((&shift["stream"], &shift["ended"]), (&scene.stream.as_str().into(), &Value::Null));
    assert_eq!([&shift["kind"], &shift["severity"]], ["more_repetitive", "warning"]);
    assert_eq!(shift["examples"][0], FLOOD_LINE);
    let labels = [("kind", "more_repetitive"), ("severity", "warning")];
    let metrics = scene.daemon.scrape();
    assert_eq!(metrics.value("deltamon_shift_active", &labels[..1]), Some(1.0));
    assert_eq!(metrics.value("deltamon_notifications_total", &labels), Some(1.0));
    assert_eq!(metrics.value("deltamon_notified_shift_age_seconds", &labels), Some(0.0));

    scene.recover();
    let shifts = scene.api(&format!("shifts?{}", query("stream", &scene.stream)));
    assert_eq!(shifts["shifts"][0]["end_reason"], "recovered");
    for line in ["shift began", "shift needs attention", "shift ended"] {
        assert!(scene.daemon.wait_for_log(line).contains(&scene.stream));
    }
    assert!(!scene.daemon.log().contains("gateway") && !metrics.text.contains("gateway"));
}

#[test]
fn the_last_data_of_an_old_file_is_when_it_was_written() {
    let (site, hour) = (Site::new(), Duration::from_secs(3600));
    let lines = repeated("INFO backup done", UNIX_EPOCH + 480_000 * hour, hour, 3);
    let stamped = site.write("stamped.log", lines.as_bytes());
    let bare = site.write("bare.log", b"no time here\n");
    File::open(&bare).unwrap().set_modified(UNIX_EPOCH + 470_000 * hour).unwrap();
    let daemon = site.start(&["--from", "start"]);
    let hours = |log: &Path, bytes| {
        let metrics = daemon.wait_for_bytes(log, bytes);
        metrics.of("deltamon_last_data_timestamp_seconds", log).unwrap() / 3600.0
    };
    assert_eq!([hours(&stamped, lines.len()), hours(&bare, 13)], [480_002.0, 470_000.0]);

    let now = UNIX_EPOCH.elapsed().unwrap().as_secs() as f64 / 3600.0;
    append(&bare, b"live\n");
    assert!(hours(&bare, 18) >= now - 0.01);
}

#[test]
fn the_sketch_of_a_stream_with_an_awkward_name_can_be_fetched() {
    let scene = Scene::with("a b&c+d%é\".log", "{}", |_| {}).settled();
    let line = format!("GET /api/v1/sketch?{}", query("stream", &scene.stream));
    let sketch = deltamon::Sketch::from_bytes(&request(scene.daemon.address(), &line, &[]).body);
    let delta = scene.daemon.scrape().of("deltamon_delta", &scene.stream);
    assert_eq!(Some(sketch.unwrap().estimate().delta), delta);
}

#[test]
fn every_answer_has_its_status_and_a_content_security_policy() {
    let scene = Scene::start();
    for (line, status) in [
        ("GET /", 200),
        ("GET /healthz", 200),
        ("HEAD /metrics", 200),
        ("GET /static/app.js", 200),
        ("GET /page/view?rows=x&stream=%ff", 200),
        ("GET /static/../../Cargo.toml", 404),
        ("GET /api/v1/sketch", 400),
        ("GET /api/v1/sketch?stream=%ff", 404),
        ("GET /api/v1/streams?stream=other", 404),
        ("GET /api/v1/shifts?stream=other", 404),
        ("POST /metrics", 405),
    ] {
        let reply = request(scene.daemon.address(), line, &[]);
        assert_eq!(reply.status, status, "{line}");
        assert_eq!(reply.body.is_empty(), line.starts_with("HEAD"), "{line}");
        assert!(reply.head.contains("content-security-policy: default-src 'none'"), "{line}");
        assert!(reply.head.contains("x-content-type-options: nosniff"), "{line}");
    }
}

#[test]
fn metrics_are_compressed_only_for_those_who_ask() {
    let scene = Scene::start();
    let scrape = |header| request(scene.daemon.address(), "GET /metrics", &[header]);
    let packed = scrape("Accept-Encoding: br, GZIP;q=0.5");
    assert!(packed.head.contains("content-encoding: gzip"));
    let mut text = String::new();
    flate2::read::GzDecoder::new(&*packed.body).read_to_string(&mut text).unwrap();
    assert!(text.contains("\ndeltamon_build_info{") && text.contains("\nprocess_open_fds "));
    assert!(scrape("Accept-Encoding: gzip;q=0").body.starts_with(b"# HELP"));
}

#[test]
fn the_manual_lists_every_metric_and_no_other() {
    let mut scene = Scene::start().settled();
    scene.flood();
    let text = scene.daemon.scrape().text;
    let declared = text.lines().filter_map(|line| line.strip_prefix("# TYPE "));
    let mut exported: Vec<_> = declared.filter_map(|line| line.split(' ').next()).collect();
    let rows = include_str!("../../../docs/metrics.md").lines();
    let cells = rows.filter_map(|row| row.strip_prefix("| `"));
    let mut listed: Vec<_> = cells.filter_map(|cell| cell.split(['`', '{']).next()).collect();
    exported.sort_unstable();
    listed.sort_unstable();
    assert_eq!(exported, listed);
}
