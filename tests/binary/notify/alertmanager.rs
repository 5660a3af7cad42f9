//! Alerts fire, are renewed, and resolve.

use std::time::{Duration, SystemTime};

use serde_json::Value;

use super::{configure, link_to, mock_url, send_test};
use crate::export::rig::http;
use crate::export::rig::peers::{Peer, alertmanager};
use crate::files::site::append;
use crate::incidents::host::{DISK_FULL, Host, NO_RELAY};
use crate::support::daemon::eventually;

fn ends_at(alert: &Value) -> SystemTime {
    humantime::parse_rfc3339(alert["endsAt"].as_str().unwrap()).unwrap()
}

/// Takes requests until one has an alert in that state, since any may be sent twice.
fn wait_for_alert(host: &Host, is_firing: bool) -> Value {
    eventually("the alert", || {
        let alert = host.receiver.message()[0].take();
        ((ends_at(&alert) > SystemTime::now()) == is_firing).then_some(alert)
    })
}

#[test]
fn an_alert_outlives_a_crash_and_resolves_with_its_shift() {
    let mut host = Host::new();
    let log = host.site.write("app.log", b"");
    let config = configure(&host, "alertmanager", &mock_url(&host), "");
    let daemon = host.site.start(&["--config", &config]);
    host.write_loop(&[&log], DISK_FULL);
    let busy = host.receiver.next().unwrap();
    assert!(busy.head.starts_with("post /s3cret/api/v2/alerts "), "{}", busy.head);
    busy.answer(503);
    let first = wait_for_alert(&host, true);
    assert!(ends_at(&first) <= SystemTime::now() + Duration::from_secs(300));
    assert_eq!(first["generatorURL"], link_to(&log));
    daemon.kill();

    let daemon = host.site.start(&["--config", &config]);
    assert_eq!(wait_for_alert(&host, true)["labels"], first["labels"]);
    append(&log, host.calm().as_bytes());
    assert_eq!(wait_for_alert(&host, false)["labels"], first["labels"]);
    host.assert_no_more_messages(daemon);
}

#[test]
fn a_reload_to_alertmanager_sends_what_is_firing_and_a_restart_resolves_what_is_unwatched() {
    let mut host = Host::new();
    let log = host.site.write("app.log", b"");
    let daemon = host.site.start(&["--config", &host.site.configure("")]);
    host.write_loop(&[&log], DISK_FULL);
    daemon.wait_for_log("shift needs attention");
    configure(&host, "alertmanager", &mock_url(&host), "");
    daemon.reload();
    let firing = wait_for_alert(&host, true);
    host.assert_no_more_messages(daemon);

    let config = configure(&host, "alertmanager", &mock_url(&host), "exclude: [app.log]");
    let _daemon = host.site.start(&["--config", &config]);
    assert_eq!(wait_for_alert(&host, false)["labels"], firing["labels"]);
}

/// The alerts that it holds as firing.
fn held(alertmanager: &Peer) -> Vec<Value> {
    let alerts = http::json(&format!("http://{}/api/v2/alerts", alertmanager.address), None);
    alerts.unwrap().as_array().unwrap().clone()
}

/// The alert in the next notification that Alertmanager sends, which must have that status.
#[track_caller]
fn notified(host: &Host, status: &str) -> Value {
    let alert = host.receiver.message()["alerts"][0].take();
    assert_eq!(alert["status"], status, "{alert:#}");
    alert
}

#[test]
#[ignore = "needs prometheus-alertmanager"]
fn the_real_one_gets_holds_and_resolves_an_alert() {
    let mut host = Host::new();
    let peer = alertmanager(&mock_url(&host));
    let url = format!("http://{}", peer.address);
    let log = host.site.write("app.log", b"");
    let rules = "rules: [{match: app.log, labels: {team: web}}]";
    let config = configure(&host, "alertmanager", &url, rules);
    let daemon = host.site.start(&["--config", &config]);
    host.write_loop(&[&log], DISK_FULL);
    let firing = notified(&host, "firing");
    let (labels, annotations) = (&firing["labels"], &firing["annotations"]);
    assert_eq!([&labels["alertname"], &labels["team"]], ["DeltamonLogMoreRepetitive", "web"]);
    assert!(annotations["examples"].as_str().unwrap().contains(DISK_FULL), "{firing:#}");
    assert_eq!(annotations["status_page"], link_to(&log));

    let wait_for_renewal = |since: SystemTime| {
        eventually("a renewal", || Some(ends_at(&held(&peer)[0])).filter(|&end| end > since))
    };
    daemon.reload();
    let renewed = wait_for_renewal(ends_at(&held(&peer)[0]));
    daemon.stop();
    let daemon = host.site.start(&["--config", &config]);
    wait_for_renewal(renewed);
    assert_eq!(held(&peer).len(), 1);
    host.receiver.assert_nothing_came();

    append(&log, host.calm().as_bytes());
    assert_eq!(notified(&host, "resolved")["labels"], *labels);

    host.write_loop(&[&log], NO_RELAY);
    let fingerprint = notified(&host, "firing")["labels"]["fingerprint"].take();
    configure(
        &host,
        "alertmanager",
        &url,
        &format!("{rules}\ndetection: {{mute: [{fingerprint}]}}"),
    );
    daemon.reload();
    assert_eq!(notified(&host, "resolved")["labels"]["fingerprint"], fingerprint);
    assert!(held(&peer).is_empty());
}

#[test]
#[ignore = "needs prometheus-alertmanager"]
fn the_real_one_takes_a_test_and_says_why_it_refuses_another_format() {
    let host = Host::new();
    let peer = alertmanager(&mock_url(&host));
    let url = format!("http://{}/api/v2/alerts", peer.address);
    send_test(&configure(&host, "alertmanager", &url, "")).ok();
    assert_eq!(notified(&host, "firing")["labels"]["alertname"], "DeltamonTest");
    let refused = send_test(&configure(&host, "deltamon", &url, ""));
    refused.fails(1, "cannot unmarshal object");
    refused.fails(1, "needs webhook.format");
}
