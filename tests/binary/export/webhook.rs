//! Delivery to receivers in good and bad health.

use super::rig::certificates::Certificates;
use super::rig::receiver::Receiver;
use super::rig::scene::{FLOOD_LINE, Scene};

fn config(scheme: &str, receiver: &Receiver) -> String {
    format!(
        "webhook: {{url: '{scheme}://bot:s3cret@{}/hooks/s3cret?key=s3cret'}}",
        receiver.address()
    )
}

fn wait_for_count(scene: &Scene, outcome: &str, at_least: f64) -> f64 {
    let name = format!("deltamon_webhook_{outcome}_total");
    let metrics = scene.daemon.wait_until(&name, |it| it.value(&name, &[]) >= Some(at_least));
    metrics.value(&name, &[]).unwrap()
}

#[test]
fn a_receiver_that_is_down_then_slow_then_well_gets_everything_in_order() {
    let receiver = Receiver::down();
    let mut scene = Scene::with("app.log", &config("http", &receiver), |_| {}).settled();
    scene.flood();
    wait_for_count(&scene, "retries", 1.0);

    receiver.open();
    let unanswered = receiver.next().unwrap();
    // Reading goes on while the receiver keeps the daemon waiting.
    scene.recover();

    let delivery = receiver.next().unwrap();
    assert!(delivery.head.starts_with("post /hooks/s3cret?key=s3cret "));
    assert!(delivery.head.contains("content-type: application/json"));
    assert!(delivery.head.contains("authorization: basic "));
    let (shift, recovery) = (delivery.answer(200), receiver.next().unwrap().answer(204));
    assert_eq!(shift, unanswered.body);
    assert_eq!([&shift["event"], &recovery["event"]], ["shift", "recovery"]);
    assert_eq!((&shift["id"], &shift["examples"][0]), (&recovery["id"], &FLOOD_LINE.into()));
    assert!(shift["text"].as_str().unwrap().contains(&scene.stream));
    assert_eq!(wait_for_count(&scene, "delivered", 2.0), 2.0);
    assert_eq!(wait_for_count(&scene, "lost", 0.0), 0.0);

    let shown =
        ["/", "/metrics", "/api/v1/streams", "/api/v1/shifts"].map(|it| scene.daemon.get(it));
    let log = scene.daemon.stop();
    assert_eq!(log.matches("the webhook failed").count(), 1, "{log}");
    assert!(!log.contains("s3cret") && !shown.concat().contains("s3cret"));
}

#[test]
fn a_busy_receiver_is_tried_again_and_a_refusing_one_is_not() {
    let receiver = Receiver::up(None);
    let mut scene = Scene::with("app.log", &config("http", &receiver), |_| {}).settled();
    scene.flood();
    assert_eq!(receiver.next().unwrap().answer(429)["event"], "shift");
    assert_eq!(receiver.next().unwrap().answer(404)["event"], "shift");
    assert_eq!(wait_for_count(&scene, "lost", 1.0), 1.0);
    scene.recover();
    let unanswered = receiver.next().unwrap();
    assert_eq!(unanswered.body["event"], "recovery");
    assert!(scene.daemon.stop().contains("stopping before the webhook has answered"));
}

#[test]
#[ignore = "needs openssl"]
fn https_is_used_only_with_a_trusted_receiver() {
    let (ours, strangers) = (Certificates::new(), Certificates::new());
    for (issuer, trusted) in [(&ours, true), (&strangers, false)] {
        let receiver = Receiver::up(Some(issuer.server()));
        let scene = Scene::with("app.log", &config("https", &receiver), |command| {
            command.env("SSL_CERT_FILE", ours.path("ca.crt"));
        });
        let mut scene = scene.settled();
        scene.flood();
        assert_eq!(receiver.next().map(|delivery| delivery.answer(200)).is_ok(), trusted);
        wait_for_count(&scene, if trusted { "delivered" } else { "retries" }, 1.0);
    }
}
