//! Rules that name, join and label streams, and reloads that change them.

use super::site::*;
use crate::support::command::utf8;
use crate::support::daemon::Daemon;
use crate::support::logs::{cri, docker, sample};

#[test]
fn the_pods_of_a_deployment_are_one_labelled_stream() {
    let site = Site::new();
    let config = site.configure("rules:\n- regex: '/(?<app>[a-z]+)-[0-9a-f]+/0.log$'\n  name: pods/${app}\n  labels: {app: $1}");
    let texts = [sample(1, 5000), sample(2, 5000), sample(3, 5000)];
    site.write("web-1a/0.log", &cri(&texts[0]));
    let daemon = site.start(&["--config", &config]);
    assert_measures(&daemon, "pods/web", &texts[0]);
    site.write("web-2b/0.log", &docker(&texts[1]));
    assert_measures(&daemon, "pods/web", &texts[..2].concat());
    daemon.kill();

    site.write("web-2b/0.log", &docker(&texts[2]));
    site.write("db-3c/0.log", b"line\n");
    let daemon = site.start(&["--config", &config]);
    assert_measures(&daemon, "pods/web", &texts.concat());
    let metrics = daemon.wait_for_bytes("pods/db", 5);
    assert_eq!(metrics.value("deltamon_bytes_total", &[("app", "db")]), Some(5.0));
    assert_eq!(metrics.streams(), ["pods/db", "pods/web"]);
}

#[test]
fn joined_files_are_not_interleaved_in_the_middle_of_a_line() {
    let site = Site::new();
    site.write("a.log", b"first line\nhalf a");
    site.write("b.log", b"");
    let daemon = site.start(&["--config", &site.configure("rules: [{match: '*.log', name: all}]")]);
    daemon.wait_for_bytes("all", 11);
    site.write("b.log", b"second line\n");
    daemon.wait_for_bytes("all", 23);
    site.write("a.log", b" line\nnever ended");
    // The whole saved sketch tells orders apart that δ̃ of so few bytes would not.
    let expected = site.root.join("expected");
    append(&expected, b"first line\nsecond line\nhalf a line\nnever ended");
    daemon.wait_for_bytes("all", 46);
    let reference = Daemon::start(["--watch", utf8(&expected)]);
    reference.wait_for_bytes(&expected, 46);
    assert!(
        daemon.request("/api/v1/sketch?stream=all")
            == reference.request(&format!("/api/v1/sketch?stream={}", utf8(&expected)))
    );
}

#[test]
fn a_rule_sets_the_format_and_the_sensitivity() {
    let site = Site::new();
    let config = site
        .configure("rules: [{match: raw.log, format: raw}, {match: dull.log, sensitivity: 0.5}]");
    let text = sample(1, 400_000);
    let [dull, usual] = ["dull.log", "usual.log"]
        .map(|name| site.write(name, &[&text[..], &flood(100_000)].concat()));
    let raw = site.write("raw.log", b"line\r\n");
    let daemon = site.start(&["--from", "start", "--config", &config]);
    daemon.wait_for_bytes(raw, 6);
    let score = |log| {
        daemon
            .wait_for_bytes(log, text.len() + flood(100_000).len())
            .of("deltamon_shift_score", log)
            .unwrap()
    };
    assert!(score(&dull) < score(&usual));
}

#[test]
fn a_reload_adds_drops_and_relabels_without_losing_state() {
    let site = Site::new();
    let [a, b] = ["a/app.log", "b/app.log"].map(|name| site.write(name, b"old\n"));
    let configure = |rest: &str| {
        site.configure(&format!("from: end\nstate: {{dir: {}}}\n{rest}", utf8(&site.state)))
    };
    let watch = |name: &str| format!("watch: [{}]\n", utf8(&site.path(name)));
    let daemon = Daemon::start(["--config", &configure(&watch("a"))]);
    append(&a, b"one\n");
    daemon.wait_for_bytes(&a, 4);

    configure(&watch("b"));
    daemon.reload();
    daemon.wait_until("only b", |metrics| metrics.streams() == [utf8(&b)]);
    assert_eq!(open_files(&daemon, &site.logs), [b.as_path()]);
    append(&a, b"two\n");
    append(&b, b"two\n");
    daemon.wait_for_bytes(&b, 4);

    configure(&format!(
        "{}rules: [{{match: a/*, labels: {{team: x}}}}, {{match: b/*, name: renamed}}]\nsketch: {{seed: 9}}",
        watch(".")
    ));
    daemon.reload();
    daemon.wait_for_log("sketch.seed and sketch.epsilon needs a restart");
    assert_eq!(
        daemon.wait_for_bytes(&a, 8).value("deltamon_bytes_total", &[("team", "x")]),
        Some(8.0)
    );
    daemon.wait_until("b's new name", |metrics| metrics.streams() == [utf8(&a), "renamed"]);
    append(&b, b"three\n");
    daemon.wait_for_bytes("renamed", 6);
}
