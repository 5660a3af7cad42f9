//! The status page, in a real browser.

use std::fs;

use serde_json::json;

use super::rig::browser::Browser;
use super::rig::scene::{FLOOD_LINE, Scene};
use crate::incidents::host::{DISK_FULL, Host, NO_RELAY, wait_for_shifts};

const HOSTILE_NAME: &str = "z<img src=x onerror=alert()>#&.log";

#[test]
#[ignore = "needs chromium and chromium-driver"]
fn the_page_follows_an_incident_among_a_thousand_streams() {
    let mut scene = Scene::with(HOSTILE_NAME, "{}", |_| {}).settled();
    let browser = Browser::open(&scene.daemon.url("/"));
    browser.wait_for("#verdict", "No shifts now");
    browser.wait_for("#streams li", "As usual");
    browser.wait_for("#detail h2", HOSTILE_NAME);
    let best_k = scene.api("streams")["streams"][0]["best_k"].take();
    assert_eq!(browser.texts(".chart .best"), [format!("k = {best_k}")]);
    assert_eq!(browser.texts(".chart .line").len(), 3);
    assert_eq!(browser.texts("polygon.band, .spark .band").len(), 2);

    for number in 1..1000 {
        fs::write(scene.logs.join(format!("pod-{number}-out.log")), format!("pod {number}\n"))
            .unwrap();
    }
    fs::write(scene.logs.join("<b>core"), [0x7f, 1, 2, 0].repeat(4096)).unwrap();
    scene.flood();
    browser.wait_for("#count", "1,000 streams");
    browser.wait_for("#verdict", "1 stream alerting");
    browser.wait_for("#streams li", "More repetitive");
    browser.wait_for(".present samp", FLOOD_LINE);
    browser.wait_for("#skipped-summary", "1 skipped");
    browser.click("#skipped-summary");
    browser.wait_for("#skipped li", "<b>core");
    assert_eq!(browser.evaluate("document.querySelectorAll('main img, b b').length"), 0);

    assert_eq!(browser.texts("#streams li").len(), 100);
    browser.click("#more");
    assert_eq!(browser.texts("#streams li").len(), 200);
    browser.type_into("#filter", "POD-987 learning");
    browser.wait_for("#count", "1 of 1,000");
    browser.wait_for("#detail h2", "pod-987-out.log");
    browser.type_into("#filter", &"\u{e003}".repeat(16));

    let background = |scheme| {
        let features = json!({"features": [{"name": "prefers-color-scheme", "value": scheme}]});
        browser.emulate("setEmulatedMedia", &features);
        browser.evaluate("getComputedStyle(document.body).backgroundColor")
    };
    assert_ne!(background("light"), background("dark"));

    let phone = json!({"width": 360, "height": 740, "deviceScaleFactor": 1, "mobile": false});
    browser.emulate("setDeviceMetricsOverride", &phone);
    let fits = || browser.evaluate("document.documentElement.scrollWidth <= innerWidth") == true;
    assert!(fits() && browser.texts("#detail").is_empty());
    browser.click("#streams a");
    browser.wait_for("#detail h2", HOSTILE_NAME);
    assert!(fits() && browser.texts("#streams").is_empty());

    scene.recover();
    browser.wait_for(".shifts .over", "recovered after");
    assert_eq!(browser.complaints(), json!([]));
    scene.daemon.stop();
    browser.wait_for("#verdict", "No answer from deltamon");
}

#[test]
#[ignore = "needs chromium and chromium-driver"]
fn the_page_shows_several_active_shifts_with_their_fingerprints() {
    let mut host = Host::new();
    let log = host.site.write("app.log", b"");
    let daemon = host.start("", &[]);
    host.write_loop(&[&log], DISK_FULL);
    let muted = wait_for_shifts(&daemon, &log, 1)[0]["fingerprint"].take();
    host.configure(&format!("detection: {{mute: [{muted}]}}"));
    daemon.reload();
    host.write_loop(&[&log], NO_RELAY);
    let other = wait_for_shifts(&daemon, &log, 2)[0]["fingerprint"].take();

    let browser = Browser::open(&daemon.url("/"));
    browser.wait_for("#verdict", "1 guarded, still learning");
    browser.wait_for(".present.alarm", "notified");
    browser.wait_for(".present.caution", "muted");
    assert_eq!(browser.texts(".present code"), [&other, &muted].map(|it| it.as_str().unwrap()));
    assert!(browser.texts(".over").is_empty());
    assert_eq!(browser.complaints(), json!([]));
}
