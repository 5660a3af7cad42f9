//! Messages, as a real ntfy keeps them.

use serde_json::Value;

use super::{configure, link_to, send_test};
use crate::export::rig::http;
use crate::export::rig::peers::Peer;
use crate::export::rig::receiver::Receiver;
use crate::files::site::append;
use crate::incidents::host::{DISK_FULL, Host};
use crate::support::daemon::eventually;

/// A server that takes `access` from anybody.
fn ntfy(access: &str) -> Peer {
    // Given port 0, it does not say which it took.
    let address = Receiver::down().address();
    let config =
        format!("listen-http: '{address}'\nauth-file: users.db\nauth-default-access: {access}");
    let files = [("server.yml", &*config)];
    let peer = Peer::start("ntfy serve --config server.yml", &files, "Listening on 127.0.0.1:");
    eventually("ntfy", || http::json(&format!("http://{address}/v1/health"), None));
    peer
}

/// The topic's latest message, once it has a title that begins so.
fn wait_for_message(topic: &str, title: &str) -> Value {
    eventually(title, || {
        let latest = http::json(&format!("{topic}/json?poll=1&since=latest"), None)?;
        latest["title"].as_str()?.starts_with(title).then_some(latest)
    })
}

#[test]
#[ignore = "needs ntfy"]
fn a_test_a_shift_and_its_end_arrive_as_plain_text_with_a_link() {
    let (mut host, peer) = (Host::new(), ntfy("read-write"));
    let topic = format!("http://{}/s3cret", peer.address);
    let config = configure(&host, "ntfy", &topic, "");
    let report = send_test(&config).ok().stdout;
    assert!(report.contains("200 OK") && !report.contains("s3cret"), "{report}");
    wait_for_message(&topic, "Test on ");

    let log = host.site.write("café.log", b"");
    let _daemon = host.site.start(&["--config", &config]);
    host.write_loop(&[&log], DISK_FULL);
    let shift = wait_for_message(&topic, "Shift on ");
    let text = shift["message"].as_str().unwrap();
    assert!(text.contains(DISK_FULL) && text.contains("/café.log on "), "{text}");
    assert_eq!((&shift["click"], &shift["priority"]), (&link_to(&log).into(), &4.into()));
    assert_ne!(shift["content_type"], "text/markdown");
    append(&log, host.calm().as_bytes());
    assert_eq!(wait_for_message(&topic, "Shift over on ")["priority"], 2);
}

#[test]
#[ignore = "needs ntfy"]
fn a_closed_topic_says_why_it_refuses() {
    let (host, peer) = (Host::new(), ntfy("deny-all"));
    let config = configure(&host, "ntfy", &format!("http://{}/s3cret", peer.address), "");
    send_test(&config).fails(1, r#""error":"forbidden""#);
}
