//! The body of a webhook request.

use std::collections::BTreeMap;

use serde::Serialize;

use crate::detect::{EndReason, Shift};
use crate::export::about::host_name;
use crate::export::json;
use crate::text::printable;

/// The beginning of an incident, or its end if the shift has one.
pub(super) struct Notice {
    /// The first stream that showed it, with its labels and its shift.
    pub stream: String,
    pub labels: BTreeMap<String, String>,
    pub shift: Shift,
    /// All that show it.
    pub streams: Vec<String>,
    /// Those of them that are no longer watched.
    pub unwatched: Vec<String>,
}

#[derive(Serialize)]
struct Message<'a> {
    version: u32,
    event: &'static str,
    text: String,
    host: &'a str,
    labels: &'a BTreeMap<String, String>,
    streams: &'a [String],
    #[serde(flatten)]
    shift: json::Shift<'a>,
}

pub(super) fn body(notice: &Notice) -> Vec<u8> {
    body_from(&host_name(), notice)
}

fn body_from(host: &str, Notice { stream, labels, shift, streams, unwatched }: &Notice) -> Vec<u8> {
    json::to_bytes(&Message {
        version: 1,
        event: if shift.end.is_some() { "recovery" } else { "shift" },
        text: chat_text(host, streams, unwatched, shift),
        host,
        labels,
        streams,
        shift: json::Shift::new(stream, shift),
    })
}

fn chat_text(host: &str, streams: &[String], unwatched: &[String], shift: &Shift) -> String {
    let place = format!("{} on {}", listed(streams), quoted(host));
    match shift.end.map(|end| end.reason) {
        Some(EndReason::Settled) => {
            format!("The shift in {place} goes on, and has settled as the new usual.")
        }
        Some(EndReason::Unwatched) if unwatched.len() < streams.len() => format!(
            "The shift in {place} is no longer watched in {}, where it may still be going on. \
             Elsewhere it is over.",
            listed(unwatched)
        ),
        Some(EndReason::Unwatched) => {
            format!("The shift in {place} is no longer watched, and may still be going on.")
        }
        Some(reason) => format!("The shift in {place} is over: {}.", reason.describe()),
        None => {
            let opening = if shift.recurring { "Recurring shift" } else { "Shift" };
            let example = shift.examples.first().map(|it| format!("\nFor example: {}", quoted(it)));
            let (summary, example) = (shift.summary(), example.unwrap_or_default());
            let fingerprint = shift.fingerprint();
            let pod = shift.pod.as_deref().map(|pod| format!(", from the pod {}", quoted(pod)));
            let pod = pod.unwrap_or_default();
            format!("{opening} in {place}{pod}. {summary}{example}\nFingerprint: `{fingerprint}`")
        }
    }
}

/// Such as "`a`, `b` and `c`".
fn listed(names: &[String]) -> String {
    let names: Vec<String> = names.iter().map(|name| quoted(name)).collect();
    match &names[..] {
        [others @ .., last] if !others.is_empty() => format!("{} and {last}", others.join(", ")),
        _ => names.concat(),
    }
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
    use crate::detect::End;

    fn shift() -> Shift {
        Shift::of_line("retrying", UNIX_EPOCH + Duration::from_secs(86_400))
    }

    fn message(names: &[&str], shift: &Shift) -> Value {
        let notice = Notice {
            stream: names[0].into(),
            labels: [("team".into(), "web".into())].into(),
            shift: shift.clone(),
            streams: names.iter().map(|&name| name.into()).collect(),
            unwatched: vec![names[0].into()],
        };
        serde_json::from_slice(&body_from("web-1", &notice)).unwrap()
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
            "examples": ["retrying"], "streams": ["/app.log"],
            "fingerprint": shift.fingerprint().to_string(), "repeats": null, "muted": false,
        });
        assert_eq!(message(&["/app.log"], &shift), expected);
    }

    #[test]
    fn the_text_names_every_stream_and_the_fingerprint() {
        let (summary, fingerprint) = (shift().summary(), shift().fingerprint());
        let expected = format!(
            "Shift in `a`, `b` and `c` on `web-1`. {summary}\n\
             For example: `retrying`\nFingerprint: `{fingerprint}`"
        );
        assert_eq!(message(&["a", "b", "c"], &shift())["text"], expected);
    }

    #[test]
    fn a_shift_that_settles_is_not_called_over() {
        let end = Some(End { at: shift().start, reason: EndReason::Settled });
        assert_eq!(
            message(&["a"], &Shift { end, ..shift() })["text"],
            "The shift in `a` on `web-1` goes on, and has settled as the new usual."
        );
    }

    #[test]
    fn a_shift_is_not_called_over_where_it_is_no_longer_watched() {
        let end = Some(End { at: shift().start, reason: EndReason::Unwatched });
        assert_eq!(
            message(&["a", "b"], &Shift { end, ..shift() })["text"],
            "The shift in `a` and `b` on `web-1` is no longer watched in `a`, \
             where it may still be going on. Elsewhere it is over."
        );
    }

    #[test]
    fn names_and_examples_cannot_mention_link_or_format() {
        let hostile = "` <!channel> @everyone <https://example.com|click>\n# title";
        let message = message(&[hostile; 2], &Shift { examples: vec![hostile.into()], ..shift() });
        let text = message["text"].as_str().unwrap();
        for markup in ["<", "@everyone", "https://", "\n#"] {
            assert!(!text.contains(markup), "{markup} in {text}");
        }
        assert_eq!(text.matches('`').count(), 10, "{text}");
        assert_eq!(message["examples"][0], hostile);
    }
}
