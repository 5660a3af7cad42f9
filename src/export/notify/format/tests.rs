//! Each format against what its service's documentation requires.

use std::time::Instant;

use base64::prelude::{BASE64_STANDARD, Engine};
use regex_lite::Regex;
use serde_json::{Value, json};

use super::Format::*;
use super::*;
use crate::detect::{End, EndReason};
use crate::export::notify::alerts::Alerts;
use crate::stream::Snapshot;

const FOR_PEOPLE: [Format; 6] = [Slack, Mattermost, Discord, Teams, GoogleChat, Ntfy];
const LINK: &str = "https://page.example/#stream=a";
const HOSTILE: &str = "` <!channel> <users/all> <at>x</at> @everyone [a](//evil.com) www.evil.com\r\n\
                       # &#64;all https://evil.com evil。com {{DATE(x)}} =?UTF-8?Q?=40all?= \"} \\";

fn ordinary() -> Notice {
    Notice::of_line(&["/app.log"], "ERROR a & b")
}

fn ordinary_text(quote: &str) -> String {
    let shift = ordinary().shift;
    let (summary, fingerprint) = (shift.summary(), shift.fingerprint());
    format!("Shift in `/app.log` on `web-1`. {summary}\nFor example: `ERROR a & b`\nFingerprint: `{fingerprint}`")
        .replace('`', quote)
}

/// The largest notices that have `text` wherever text from outside can be.
fn full_of(text: &str) -> [Notice; 2] {
    [None, Some(EndReason::Unwatched)].map(|reason| {
        let mut notice = Notice::of_line(&[text; 32], text);
        notice.unwatched = notice.streams[1..].to_vec();
        notice.shift.examples = vec![text.into(); 3];
        notice.shift.pod = Some(text.into());
        notice.shift.end = reason.map(|reason| End { at: notice.shift.start, reason });
        notice
    })
}

fn parsed(post: &Post) -> Value {
    assert_eq!(post.content_type, "application/json");
    serde_json::from_slice(&post.body).unwrap()
}

fn body(format: Format) -> Value {
    parsed(&format.message_from("web-1", &ordinary(), Some(LINK)).unwrap())
}

fn header<'a>(post: &'a Post, name: &str) -> &'a str {
    &post.headers.iter().find(|header| header.0 == name).unwrap().1
}

fn ntfy_title(post: &Post) -> String {
    let encoded = header(post, "X-Title").strip_prefix("=?UTF-8?B?").unwrap();
    String::from_utf8(BASE64_STANDARD.decode(encoded.strip_suffix("?=").unwrap()).unwrap()).unwrap()
}

/// Every text that a reader is shown.
fn shown(format: Format, post: &Post) -> Vec<String> {
    fn collect(value: &Value, key: &str) -> Vec<String> {
        match value {
            Value::String(text) if ["text", "content"].contains(&key) => vec![text.clone()],
            Value::Array(items) => items.iter().flat_map(|item| collect(item, key)).collect(),
            Value::Object(fields) => fields.iter().flat_map(|(key, it)| collect(it, key)).collect(),
            _ => Vec::new(),
        }
    }
    match format {
        Ntfy => vec![ntfy_title(post), String::from_utf8(post.body.clone()).unwrap()],
        _ => collect(&parsed(post), ""),
    }
}

#[track_caller]
fn assert_harmless(text: &str) {
    let active = r"[<>\r]|@\w|www\.|[.。]com|https?:|\]\(|&#|\{\{|\n#|\\`";
    assert_eq!(Regex::new(active).unwrap().find(text).map(|it| it.as_str()), None, "in {text}");
}

#[test]
fn slack_gets_a_verbatim_block_with_its_ampersands_escaped() {
    let words = ordinary_text("`").replace('&', "&amp;");
    let text = format!("{words}\n<{LINK}|Open the status page>");
    let expected = json!({
        "text": words.lines().next(), "unfurl_links": false, "unfurl_media": false,
        "blocks": [{"type": "section", "text": {"type": "mrkdwn", "verbatim": true, "text": text}}],
    });
    assert_eq!(body(Slack), expected);
}

#[test]
fn mattermost_discord_and_google_chat_get_only_fields_that_they_know() {
    let words = ordinary_text("`");
    let text = format!("{words}\n[Open the status page]({LINK})");
    assert_eq!(body(Mattermost), json!({"text": text}));
    assert_eq!(
        body(Discord),
        json!({"content": text, "flags": 4, "allowed_mentions": {"parse": []}})
    );
    assert_eq!(
        body(GoogleChat),
        json!({"text": format!("{words}\n<{LINK}|Open the status page>")})
    );
}

#[test]
fn teams_gets_a_card_with_no_outside_text_where_markdown_is_read() {
    let message = body(Teams);
    let (attachment, card) = (&message["attachments"][0], &message["attachments"][0]["content"]);
    assert_eq!(
        [&message["type"], &attachment["contentType"], &card["type"], &card["version"]],
        ["message", "application/vnd.microsoft.card.adaptive", "AdaptiveCard", "1.2"]
    );
    assert_eq!([&card["actions"][0]["type"], &card["actions"][0]["url"]], ["Action.OpenUrl", LINK]);
    let (title, blocks) = card["body"].as_array().unwrap().split_first().unwrap();
    assert_eq!([&title["type"], &title["text"]], ["TextBlock", "Shift"]);
    let lines = blocks.iter().map(|block| {
        let runs = block["inlines"].as_array().unwrap();
        assert!(
            block["type"] == "RichTextBlock" && runs.iter().all(|run| run["type"] == "TextRun")
        );
        runs.iter().map(|run| run["text"].as_str().unwrap()).collect::<String>()
    });
    assert_eq!(lines.collect::<Vec<_>>().join("\n"), ordinary_text(""));
}

#[test]
fn ntfy_gets_plain_text_and_headers() {
    let post = Ntfy.message_from("web-1", &ordinary(), Some(LINK)).unwrap();
    assert_eq!(shown(Ntfy, &post), ["Shift on web-1", &ordinary_text("")]);
    assert_eq!([header(&post, "X-Click"), header(&post, "X-Priority")], [LINK, "high"]);
}

#[test]
fn outside_text_cannot_mention_link_or_break_out() {
    for format in FOR_PEOPLE {
        for notice in full_of(HOSTILE) {
            let post = format.message_from(HOSTILE, &notice, None).unwrap();
            assert!(post.headers.iter().all(|(_, it)| it.bytes().all(|it| it.is_ascii_graphic())));
            let texts = shown(format, &post);
            assert!(texts.concat().contains("everyone"), "{format}");
            for text in texts {
                assert_harmless(&text);
                if !matches!(format, Teams | Ntfy) {
                    let mut outside_code = text.split('`').step_by(2);
                    assert!(outside_code.all(|it| !it.contains("evil")), "{format}: {text}");
                }
            }
        }
    }
}

#[test]
fn the_largest_messages_are_within_each_limit() {
    let link = format!("https://{}", "a".repeat(792));
    for unit in ["a", ".", "&", "\"", "😀", "😀。", "\u{1}"] {
        for (format, notice) in FOR_PEOPLE
            .into_iter()
            .flat_map(|format| full_of(&unit.repeat(4096)).map(|notice| (format, notice)))
        {
            let post = format.message_from(&unit.repeat(64), &notice, Some(&link)).unwrap();
            let texts = shown(format, &post);
            let longest = texts.iter().map(|text| text.encode_utf16().count()).max().unwrap();
            let (size, limit) = match format {
                Slack => (longest, 3000),
                Mattermost => (texts[0].chars().count(), 16_383),
                Discord => (longest, 2000),
                Teams => (2 * post.body.len(), 28_000),
                GoogleChat => (post.body.len(), 32_000),
                _ => (post.body.len(), 4095),
            };
            assert!(size <= limit, "{format} has {size} for {unit}");
            assert!(texts.concat().contains(" more"), "{format}: {texts:?}");
        }
    }
}

#[test]
fn alertmanager_gets_exact_labels_and_harmless_annotations() {
    let [Notice { shift, labels, .. }, _] = full_of(HOSTILE);
    let stream = Snapshot { name: HOSTILE.into(), labels, ..Snapshot::default() };
    let (mut alerts, now) = (Alerts::default(), Instant::now());
    alerts.begin(&stream, &shift, now);
    let body = parsed(&alertmanager::alerts(&alerts.due(now).unwrap(), "web-1", None));
    let labels = json!({
        "alertname": "DeltamonLogMoreRepetitive", "job": "deltamon", "instance": "web-1",
        "stream": HOSTILE, "kind": "more_repetitive", "severity": "warning", "team": "web",
        "fingerprint": shift.fingerprint().to_string(),
    });
    assert_eq!(body[0]["labels"], labels);
    let annotations = body[0]["annotations"].as_object().unwrap();
    assert_eq!(annotations.keys().collect::<Vec<_>>(), ["description", "examples", "summary"]);
    assert_eq!(annotations["examples"].as_str().unwrap().lines().count(), 3);
    annotations.values().for_each(|text| assert_harmless(text.as_str().unwrap()));
}

#[test]
fn a_url_is_completed_or_refused_as_its_service_needs() {
    let endpoint = |format: Format, target: &str| {
        let url = format.endpoint(&format!("http://a{target}").parse().unwrap());
        url.map(|url| url.to_string().replace("http://a", "")).map_err(|error| error.to_string())
    };
    for (format, given, expected) in [
        (Alertmanager, "", "/api/v2/alerts"),
        (Alertmanager, "/am/?key=1", "/am/api/v2/alerts?key=1"),
        (Alertmanager, "/api/v2", "/api/v2/alerts"),
        (Alertmanager, "/am/api/v2/alerts/", "/am/api/v2/alerts"),
        (Discord, "/1/t", "/1/t?wait=true"),
        (Discord, "/1/t?thread_id=2", "/1/t?thread_id=2&wait=true"),
        (Discord, "/1/t?wait=false", "/1/t?wait=false"),
        (Ntfy, "/topic/?auth=x", "/topic?auth=x"),
        (Slack, "/a/", "/a/"),
    ] {
        assert_eq!(endpoint(format, given).unwrap(), expected);
    }
    assert!(endpoint(Ntfy, "/").unwrap_err().contains("topic"));
    assert!(endpoint(Alertmanager, "/api/v1/alerts").unwrap_err().contains("v1"));
}
