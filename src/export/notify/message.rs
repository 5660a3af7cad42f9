//! The body of a webhook request.

use std::collections::BTreeMap;

use serde::Serialize;

use crate::detect::Shift;
use crate::export::{host_name, json};
use crate::stream::snapshot::Snapshot;
use crate::text::printable;

#[derive(Serialize)]
struct Message<'a> {
    version: u32,
    event: &'static str,
    text: String,
    host: &'a str,
    labels: &'a BTreeMap<String, String>,
    #[serde(flatten)]
    shift: json::Shift<'a>,
}

pub(super) fn body(stream: &Snapshot, shift: &Shift) -> Vec<u8> {
    body_from(&host_name(), stream, shift)
}

fn body_from(host: &str, stream: &Snapshot, shift: &Shift) -> Vec<u8> {
    json::to_bytes(&Message {
        version: 1,
        event: if shift.end.is_some() { "recovery" } else { "shift" },
        text: chat_text(host, &stream.name, shift),
        host,
        labels: &stream.labels,
        shift: json::Shift::new(&stream.name, shift),
    })
}

fn chat_text(host: &str, stream: &str, shift: &Shift) -> String {
    let place = format!("{} on {}", quoted(stream), quoted(host));
    if let Some(end) = shift.end {
        return format!("The shift in {place} is over: {}.", end.reason.describe());
    }
    let opening = if shift.recurring { "Recurring shift" } else { "Shift" };
    let example = shift.examples.first().map(|line| format!("\nFor example: {}", quoted(line)));
    format!("{opening} in {place}. {}{}", shift.summary(), example.unwrap_or_default())
}

/// Untrusted text as a code span that it can't leave. Chat services disagree on escaping, and
/// some find links and mentions even in code, so the characters that start those are replaced.
fn quoted(text: &str) -> String {
    let inert = printable(text.as_bytes())
        .replace('`', "'")
        .replace('<', "‹")
        .replace('>', "›")
        .replace('@', "@\u{200b}")
        .replace("://", ":\u{200b}//");
    format!("`{inert}`")
}

#[cfg(test)]
mod tests {
    use std::time::{Duration, UNIX_EPOCH};

    use serde_json::{Value, json};

    use super::*;
    use crate::detect::{End, EndReason};

    fn shift() -> Shift {
        Shift::of_line("retrying", UNIX_EPOCH + Duration::from_secs(86_400))
    }

    fn message(name: &str, shift: &Shift) -> Value {
        let labels = [("team".into(), "web".into())].into();
        let stream = Snapshot { name: name.into(), labels, ..Snapshot::default() };
        serde_json::from_slice(&body_from("web-1", &stream, shift)).unwrap()
    }

    #[test]
    fn version_1_is_pinned() {
        let mut shift = shift();
        shift.end = Some(End { at: shift.start, reason: EndReason::Quiet });
        let reason = EndReason::Quiet.describe();
        let expected = json!({
            "version": 1, "event": "recovery", "host": "web-1", "labels": {"team": "web"},
            "text": format!("The shift in `/app.log` on `web-1` is over: {reason}."),
            "stream": "/app.log", "id": 3, "kind": "more_repetitive", "summary": shift.summary(),
            "score": 4.5, "severity": "warning", "recurring": false,
            "began": "1970-01-02T00:00:00Z", "offset": 4096, "line": 57,
            "ended": "1970-01-02T00:00:00Z", "end_reason": "quiet",
            "usual": {"delta_ratio": 0.0625, "novelty": 0.125},
            "present": {"delta_ratio": 0.015625, "novelty": 0.75},
            "examples": ["retrying"],
        });
        assert_eq!(message("/app.log", &shift), expected);
    }

    #[test]
    fn names_and_examples_cannot_mention_link_or_format() {
        let hostile = "` <!channel> @everyone <https://example.com|click>\n# title";
        let message = message(hostile, &Shift { examples: vec![hostile.into()], ..shift() });
        let text = message["text"].as_str().unwrap();
        for markup in ["<", "@everyone", "https://", "\n#"] {
            assert!(!text.contains(markup), "{markup} in {text}");
        }
        assert_eq!(text.matches('`').count(), 6, "{text}");
        assert_eq!(message["examples"][0], hostile);
    }
}
