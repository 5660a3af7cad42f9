//! `deltamon check --send-test`.

use std::thread;

use serde_json::Value;

use super::{PAGE, configure, mock_url, send_test};
use crate::export::rig::receiver::Receiver;
use crate::incidents::host::Host;
use crate::support::command::{Outcome, run};

/// Runs the command against a receiver that gives this answer, and requires exactly one request.
fn exchange(format: &str, status: u16, answer: &str) -> (Value, Outcome) {
    let host = Host::new();
    let config = configure(&host, format, &mock_url(&host), "");
    let command = thread::spawn(move || send_test(&config));
    let message = host.receiver.next().unwrap().answer_with(status, &[], answer);
    let outcome = command.join().unwrap();
    host.receiver.assert_nothing_came();
    (message, outcome)
}

#[test]
fn one_message_is_sent_in_the_format_and_the_answer_is_shown() {
    for (format, text) in [
        ("deltamon", "/text"),
        ("alertmanager", "/0/annotations/summary"),
        ("slack", "/blocks/0/text/text"),
        ("mattermost", "/text"),
        ("discord", "/content"),
        ("teams", "/attachments/0/content/body/1/inlines/0/text"),
        ("google_chat", "/text"),
    ] {
        let (message, outcome) = exchange(format, 200, "thanks");
        let text = message.pointer(text).and_then(Value::as_str).unwrap_or_default();
        assert!(
            text.starts_with("This is a test") && message.to_string().contains(PAGE),
            "{message}"
        );
        assert!(outcome.ok().stdout.ends_with("accepted a test message: 200 OK: thanks\n"));
    }
}

#[test]
fn a_refusal_fails_with_its_reason_and_is_not_retried() {
    let (_, outcome) = exchange("slack", 503, "no /s3cret here");
    outcome.fails(1, "refused the test message: 503 Service Unavailable: no /*** here");
}

#[test]
fn a_receiver_that_is_down_or_missing_fails_only_when_a_test_is_asked_for() {
    let mut host = Host::new();
    host.receiver = Receiver::down();
    let config = configure(&host, "slack", &mock_url(&host), "");
    run(&["check", "--no-state", "--config", &config]).ok();
    send_test(&config).fails(1, "cannot send the test message: Connection refused");
    send_test(&host.site.configure("")).fails(1, "--send-test needs a webhook");
}
