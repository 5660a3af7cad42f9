//! The rules and the dashboard, against the real Prometheus and Alertmanager.

use std::fs;
use std::process::Command;

use serde_json::Value;

use super::rig::peers::{Prometheus, alertmanager};
use super::rig::receiver::Receiver;
use super::rig::scene::Scene;
use crate::support::command::run_with;

const RULES: &str = include_str!("../../../monitoring/alerts.yml");
const RULE_TESTS: &str = include_str!("../../../monitoring/alerts.test.yml");
const DASHBOARD: &str = include_str!("../../../monitoring/grafana-dashboard.json");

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

    let queries = dashboard_queries(&scene);
    assert!(queries.len() > 20);
    for query in queries {
        prometheus.wait_for(&query);
    }

    scene.recover();
    let resolved = receiver.next().unwrap().answer(200)["alerts"][0].take();
    assert_eq!((&resolved["status"], &resolved["labels"]), (&"resolved".into(), labels));
}

/// The queries of the panels, annotations and variables, filled in as Grafana would.
fn dashboard_queries(scene: &Scene) -> Vec<String> {
    let dashboard: Value = serde_json::from_str(DASHBOARD).unwrap();
    let items = |list: &Value| list.as_array().cloned().unwrap_or_default();
    let targets =
        items(&dashboard["panels"]).into_iter().flat_map(|panel| items(&panel["targets"]));
    let expressions = targets.chain(items(&dashboard["annotations"]["list"]));
    let variables = items(&dashboard["templating"]["list"]).into_iter().filter_map(|variable| {
        let arguments =
            variable["query"].as_str()?.strip_prefix("label_values(")?.strip_suffix(')')?;
        let (series, label) = arguments.rsplit_once(", ")?;
        Some(format!("count by ({label}) ({series}) unless on ({label}) vector(1)"))
    });
    let queries = expressions.map(|it| it["expr"].as_str().unwrap().to_owned()).chain(variables);
    let fill = |query: String| {
        let query = query.replace("$instance", ".+").replace("$stream", &scene.stream);
        // A fall-back would hide a query that finds nothing.
        query
            .replace("$__rate_interval", "1m")
            .replace("$__range", "1h")
            .replace(" or vector(0)", "")
    };
    queries.map(fill).collect()
}

#[test]
fn every_panel_has_a_description_and_a_unit() {
    let dashboard: Value = serde_json::from_str(DASHBOARD).unwrap();
    for panel in dashboard["panels"].as_array().unwrap().iter().filter(|it| it["type"] != "row") {
        assert!(panel["description"].is_string(), "{}", panel["title"]);
        assert!(panel["fieldConfig"]["defaults"]["unit"].is_string(), "{}", panel["title"]);
        assert_eq!(panel["datasource"]["uid"], "${datasource}");
    }
}
