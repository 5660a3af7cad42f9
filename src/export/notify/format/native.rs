//! deltamon's own JSON, which programs depend on: fields may be added, and none may change.

use std::collections::BTreeMap;

use serde::Serialize;

use super::wording::{Detail, Wording};
use crate::client::Post;
use crate::export::json;
use crate::export::notify::notice::Notice;

const DETAIL: Detail = Detail { streams: usize::MAX, examples: 1, chars: usize::MAX };

#[derive(Serialize)]
struct Message<'a> {
    version: u32,
    event: &'static str,
    text: String,
    host: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    url: Option<&'a str>,
    #[serde(flatten)]
    incident: Option<Incident<'a>>,
}

#[derive(Serialize)]
struct Incident<'a> {
    labels: &'a BTreeMap<String, String>,
    streams: &'a [String],
    #[serde(flatten)]
    shift: json::Shift<'a>,
}

pub fn incident(notice: &Notice, host: &str, url: Option<&str>) -> Post {
    let Notice { stream, labels, shift, streams, .. } = notice;
    Post::json(json::to_bytes(&Message {
        version: 1,
        event: if shift.end.is_some() { "recovery" } else { "shift" },
        text: Wording::of(notice, host, DETAIL).text(quoted),
        host,
        url,
        incident: Some(Incident { labels, streams, shift: json::Shift::new(stream, shift) }),
    }))
}

pub fn test(host: &str, url: Option<&str>) -> Post {
    let text = Wording::of_test(host).text(quoted);
    let message = Message { version: 1, event: "test", text, host, url, incident: None };
    Post::json(json::to_bytes(&message))
}

/// Untrusted text as a code span that it can't leave. Unlike the chat formats, this leaves dots
/// alone: receivers look for a stream's name in the text.
fn quoted(text: &str) -> String {
    let inert = text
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
    use crate::detect::{End, EndReason, Shift};

    fn shift() -> Shift {
        Shift::of_line("retrying", UNIX_EPOCH + Duration::from_secs(86_400))
    }

    fn message(names: &[&str], shift: &Shift) -> Value {
        let notice = Notice { shift: shift.clone(), ..Notice::of_line(names, "") };
        serde_json::from_slice(&incident(&notice, "web-1", None).body).unwrap()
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
