//! The rules and the dashboard, against the real Prometheus and Alertmanager.

use std::fs;
use std::process::Command;

use super::rig::grafana::View;
use super::rig::peers::{Prometheus, alertmanager};
use super::rig::receiver::Receiver;
use super::rig::scene::Scene;
use crate::support::command::run_with;

const RULES: &str = include_str!("../../../monitoring/alerts.yml");
const RULE_TESTS: &str = include_str!("../../../monitoring/alerts.test.yml");

fn promtool(arguments: &str, input: &str) {
    let mut command = Command::new("promtool");
    command.current_dir(env!("CARGO_MANIFEST_DIR")).args(arguments.split(' '));
    run_with(&mut command, input.as_bytes()).ok();
}

#[test]
#[ignore = "needs promtool"]
fn promtool_passes_the_metrics_and_the_rules() {
    let mut scene =
        Scene::with("app.log", "rules: [{match: '*', labels: {team: web}}]", |_| {}).settled();
    fs::write(scene.logs.join("empty \"\\\n\u{1b}[2J.log"), "\n").unwrap();
    scene.flood();
    let metrics = scene.daemon.wait_until("both streams", |metrics| metrics.streams().len() == 2);
    promtool("check metrics", &metrics.text);
    promtool("check rules monitoring/alerts.yml", "");
    promtool("test rules monitoring/alerts.test.yml", "");
}

#[test]
fn every_alert_is_tested_and_documented_and_reads_metrics_that_exist() {
    let alerts: Vec<_> =
        RULES.lines().filter_map(|line| line.trim().strip_prefix("- alert: ")).collect();
    assert!(!alerts.is_empty());
    for alert in alerts {
        assert!(RULE_TESTS.contains(&format!("- alertname: {alert}\n")), "{alert}");
        assert!(
            include_str!("../../../docs/alerts.md").contains(&format!("| `{alert}`")),
            "{alert}"
        );
    }
    let words = RULES.split(|letter: char| !letter.is_alphanumeric() && letter != '_');
    for metric in words.filter(|word| word.starts_with("deltamon_")) {
        assert!(
            include_str!("../../../docs/metrics.md").contains(&format!("`{metric}")),
            "{metric}"
        );
    }
}

#[test]
#[ignore = "needs prometheus and prometheus-alertmanager"]
fn a_flood_reaches_a_receiver_fills_the_dashboard_and_resolves() {
    let receiver = Receiver::up(None);
    let alertmanager = alertmanager(&format!("http://{}/", receiver.address()));
    let mut scene = Scene::start().settled();
    let config = format!(
        "scrape_configs: [{{job_name: deltamon, static_configs: [targets: ['{}']]}}]\n\
         alerting: {{alertmanagers: [static_configs: [targets: ['{}']]]}}",
        scene.daemon.address(),
        alertmanager.address
    );
    // The rules as shipped, but an alert outlives its shift by three seconds, not three minutes.
    let prometheus =
        Prometheus::start(&config, &RULES.replace("< 180", "< 3").replace("[3m]", "[3s]"));
    let delta = prometheus.wait_for("deltamon_delta")[0]["value"][1].take();
    assert_eq!(
        delta.as_str().unwrap().parse().ok(),
        scene.daemon.scrape().of("deltamon_delta", &scene.stream)
    );
    prometheus.wait_for("absent(ALERTS)");

    scene.flood();
    let firing = receiver.next().unwrap().answer(200)["alerts"][0].take();
    let labels = &firing["labels"];
    assert_eq!([&firing["status"], &labels["severity"]], ["firing", "warning"]);
    assert_eq!(
        [&labels["alertname"], &labels["stream"]],
        ["DeltamonLogMoreRepetitive", &scene.stream]
    );

    let view = View { instance: ".+", stream: &scene.stream, range: 3600, interval: 15 };
    for query in view.queries() {
        prometheus.wait_for(&query.expression);
    }

    scene.recover();
    let resolved = receiver.next().unwrap().answer(200)["alerts"][0].take();
    assert_eq!((&resolved["status"], &resolved["labels"]), (&"resolved".into(), labels));
}
