//! What the daemon makes of a receiver's answers.

use std::time::{Duration, Instant};

use super::{configure, mock_url};
use crate::incidents::host::{DISK_FULL, Host};

#[test]
fn a_receiver_is_left_alone_for_as_long_as_it_asks_and_its_reasons_are_logged() {
    let mut host = Host::new();
    let log = host.site.write("app.log", b"");
    let daemon = host.site.start(&["--config", &configure(&host, "slack", &mock_url(&host), "")]);
    host.write_loop(&[&log], DISK_FULL);
    let first = host.receiver.next().unwrap();
    let asked = Instant::now();
    first.answer_with(429, &["Retry-After: 2"], "rate_limited");
    let second = host.receiver.next().unwrap();
    assert!(asked.elapsed() >= Duration::from_secs(2));
    daemon.wait_for_log("retried in 2 s: the server answered 429 Too Many Requests: rate_limited");

    let echo = format!("no_service\n\x1b[2J at {} for {DISK_FULL}", mock_url(&host));
    second.answer_with(404, &[], &echo);
    let line = daemon.wait_for_log("the webhook refused a message");
    assert!(line.contains(r"404 Not Found: no_service \x1b[2J at http://***"), "{line}");
    let log = daemon.stop();
    assert!(!log.contains("s3cret") && !log.contains("invoice"), "{log}");
}
