//! Choosing a format, and the links in messages and metrics.

use super::{PAGE, configure, link_to, mock_url};
use crate::incidents::host::{DISK_FULL, Host};
use crate::support::command::run;

#[test]
fn a_waiting_message_goes_in_the_format_of_the_latest_reload_with_its_link() {
    let mut host = Host::new();
    let log = host.site.write("my app.log", b"");
    let daemon =
        host.site.start(&["--config", &configure(&host, "deltamon", &mock_url(&host), "")]);
    host.write_loop(&[&log], DISK_FULL);
    let own = host.receiver.next().unwrap().answer_with(503, &["Retry-After: 600"], "");
    assert_eq!(own["url"], link_to(&log));

    configure(&host, "discord", &mock_url(&host), "");
    daemon.reload();
    let delivery = host.receiver.next().unwrap();
    assert!(delivery.head.starts_with("post /s3cret?wait=true "), "{}", delivery.head);
    let message = delivery.answer(200);
    let text = message["content"].as_str().unwrap();
    assert!(text.contains(DISK_FULL) && text.ends_with(&format!("({})", link_to(&log))), "{text}");
}

#[test]
fn the_metrics_give_the_pages_address_once_it_is_known() {
    let host = Host::new();
    let daemon = host.site.start(&["--config", &host.site.configure("")]);
    let info = |url| {
        daemon.scrape().value("deltamon_status_page_info", &[("scheme", "http"), ("url", url)])
    };
    assert_eq!(info(""), Some(1.0));
    host.site.configure(&format!("external_url: {PAGE}/"));
    daemon.reload();
    assert_eq!((info(""), info(PAGE)), (None, Some(1.0)));
}

#[test]
fn other_spellings_are_taken_and_mistakes_are_named() {
    let host = Host::new();
    let check = |config: String| run(&["check", "--no-state", "--config", &config]);
    let with = |format| check(configure(&host, format, "http://127.0.0.1/", ""));
    for (given, name) in
        [("google-chat", "google_chat"), ("googlechat", "google_chat"), ("msteams", "teams")]
    {
        let report = with(given).ok().stdout;
        assert!(report.contains(&format!("in the format {name}\nlink   {PAGE}/\n")), "{report}");
    }
    with("slak").fails(1, "line 1: webhook.format: unknown value `slak`; did you mean `slack`?");
    with("ntfy").fails(1, "webhook: not a valid URL: for ntfy it must end in a topic");
    check(host.site.configure("external_url: web-1"))
        .fails(1, "line 1: external_url: not a valid URL");
}
