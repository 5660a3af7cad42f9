//! The status page, in a real browser.

use std::fs;
use std::time::{Duration, UNIX_EPOCH};

use serde_json::json;

use super::rig::browser::Browser;
use super::rig::http::query;
use super::rig::scene::{FLOOD_LINE, Scene};
use crate::files::site::Site;
use crate::incidents::host::{DISK_FULL, Host, NO_RELAY, wait_for_shifts};
use crate::support::daemon::eventually;
use crate::support::logs::repeated;

const HOSTILE_NAME: &str = "z<img src=x onerror=alert()>#&.log";

#[test]
#[ignore = "needs chromium and chromium-driver"]
fn the_page_follows_an_incident_among_a_thousand_streams() {
    let mut scene = Scene::with(HOSTILE_NAME, "{}", |_| {}).settled();
    let browser = Browser::open(&scene.daemon.url("/"));
    browser.wait_for(".notice", "All quiet");
    browser.click("#streams a");
    browser.wait_for("main h2", HOSTILE_NAME);
    let best_k = scene.api("streams")["streams"][0]["best_k"].take();
    assert_eq!(browser.texts(".chart .best"), [format!("k = {best_k}")]);
    assert_eq!(browser.texts(".chart .line").len(), 3);
    assert_eq!(browser.texts("polygon.band, .spark .band").len(), 2);
    browser.click(".back");

    for number in 1..1000 {
        fs::write(scene.logs.join(format!("pod-{number}-out.log")), format!("pod {number}\n"))
            .unwrap();
    }
    fs::write(scene.logs.join("<b>core"), [0x7f, 1, 2, 0].repeat(4096)).unwrap();
    scene.flood();
    browser.wait_for("#count", "1,000 streams");
    browser.wait_for("#verdict", "1 incident alerting");
    browser.wait_for("#streams li", "More repetitive");
    browser.wait_for(".present samp", FLOOD_LINE);
    browser.wait_for("#skipped-summary", "1 skipped");
    browser.click("#skipped-summary");
    browser.wait_for("#skipped li", "<b>core");
    assert_eq!(browser.evaluate("document.querySelectorAll('#columns img, b b').length"), 0);
    assert!(!browser.texts("body")[0].to_lowercase().contains("learning"));

    assert_eq!(browser.texts("#streams li").len(), 50);
    browser.click("#more");
    browser.wait_for("#streams li:nth-child(100):last-child", "pod-");
    browser.type_into("#filter", "POD-987 learning");
    browser.wait_for("#count", "1 of 1,000");
    browser.wait_for("main", "No incident matches");
    browser.type_into("#filter", &"\u{e003}".repeat(16));
    browser.wait_for(".present .carriers", HOSTILE_NAME);

    let background = |scheme| {
        let features = json!({"features": [{"name": "prefers-color-scheme", "value": scheme}]});
        browser.emulate("setEmulatedMedia", &features);
        browser.evaluate("getComputedStyle(document.body).backgroundColor")
    };
    assert_ne!(background("light"), background("dark"));

    let phone = json!({"width": 360, "height": 740, "deviceScaleFactor": 1, "mobile": false});
    browser.emulate("setDeviceMetricsOverride", &phone);
    let fits = || browser.evaluate("document.documentElement.scrollWidth <= innerWidth") == true;
    assert!(fits());
    browser.click(".carriers a");
    browser.wait_for("main h2", HOSTILE_NAME);
    assert!(fits() && browser.texts("#streams").is_empty());

    scene.recover();
    browser.wait_for(".over", "recovered after");
    assert_eq!(browser.complaints(), json!([]));
    scene.daemon.stop();
    browser.wait_for("#verdict", "No answer from deltamon");
}

#[test]
#[ignore = "needs chromium and chromium-driver"]
fn the_page_shows_each_incident_once_with_its_pace_and_a_fingerprint_to_copy() {
    let mut host = Host::new();
    let [app, syslog] = ["app.log", "syslog"].map(|name| host.site.write(name, b""));
    let daemon = host.start("", &[]);
    host.write_loop(&[&app], DISK_FULL);
    let muted = wait_for_shifts(&daemon, &app, 1)[0]["fingerprint"].take();
    host.configure(&format!("detection: {{mute: [{muted}]}}"));
    daemon.reload();
    host.write_loop(&[&app, &syslog], NO_RELAY);
    let other = wait_for_shifts(&daemon, &app, 2)[0]["fingerprint"].take();
    wait_for_shifts(&daemon, &syslog, 1);

    let browser = Browser::open(&daemon.url("/"));
    browser.wait_for(".present.alarm", "repeated 40 times");
    browser.wait_for(".present.idle", "Muted");
    assert_eq!(browser.texts(".present code"), [&other, &muted].map(|it| it.as_str().unwrap()));
    assert_eq!(browser.texts(".present.alarm .carriers a").len(), 2);
    let counts = browser.texts(".present.alarm .pace .probe");
    assert!(counts.len() == 40 && counts.iter().all(|it| it.ends_with("· 1 line")), "{counts:?}");

    // As over plain HTTP from another host.
    browser.evaluate("delete Navigator.prototype.clipboard");
    browser.click(".present.alarm .fingerprint button");
    browser.wait_for(".present.alarm .fingerprint button", "Copied");
    browser.type_into("#filter", "\u{e009}v");
    browser.wait_for("main:not(:has(.idle)) code", other.as_str().unwrap());
    assert_eq!(browser.evaluate("document.getElementById('filter').value"), other);
    assert_eq!(browser.complaints(), json!([]));
}

#[test]
#[ignore = "needs chromium and chromium-driver"]
fn a_link_opens_an_old_log_at_the_times_of_its_lines() {
    let (site, hour) = (Site::new(), Duration::from_secs(3600));
    // Midnight of 4 October 2024, in UTC.
    let start = UNIX_EPOCH + 480_000 * hour;
    let morning = repeated("INFO a parcel has left", start, hour, 4);
    let evening = repeated("INFO a parcel has come", start + 16 * hour, hour, 5);
    let log = site.write("old & slow.log", (morning.clone() + &evening).as_bytes());
    let daemon = site.start(&[]);
    daemon.wait_for_bytes(&log, morning.len() + evening.len());

    let browser = Browser::open("about:blank");
    browser.emulate("setTimezoneOverride", &json!({"timezoneId": "Asia/Kolkata"}));
    browser.emulate("setLocaleOverride", &json!({"locale": "en-GB"}));
    browser.go_to(&daemon.url(&format!("/#{}", query("stream", log.to_str().unwrap()))));
    browser.wait_for(".heading", "5 Oct 2024, 01:30:00");
    // The hours are evenly spaced, though no line came in most of them.
    let labels = "10:00 12:00 14:00 16:00 18:00 20:00 22:00 5 Oct";
    eventually(labels, || {
        browser.texts(".measures > figure .time").join(" ").ends_with(labels).then_some(())
    });
    assert_eq!(browser.complaints(), json!([]));

    browser.go_to(&daemon.url("/#stream=gone"));
    browser.wait_for("main", "There is no stream gone");
}
