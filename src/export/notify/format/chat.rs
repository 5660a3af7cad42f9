//! The services that take a line of text with code spans in it.

use serde_json::{Value, json};

use super::inert::code;
use super::wording::{Draft, LINK_TEXT, Wording};
use crate::client::{self, Post, Url};
use crate::export::json::to_bytes;

/// Of the text of one block.
const SLACK_CHARS: usize = 3000;
/// A longer post is split, which could be within a code span.
const MATTERMOST_CHARS: usize = 16_383;
const DISCORD_CHARS: usize = 2000;
const DISCORD_SUPPRESS_EMBEDS: u32 = 1 << 2;
/// Of the whole message.
const GOOGLE_CHAT_BYTES: usize = 32_000;

/// Only a block can be `verbatim`, which turns off the search for links and mentions. The text
/// beside it is for notifications.
pub fn slack(wording: &Wording, link: Option<&str>) -> Draft {
    let words = wording.text(code).replace('&', "&amp;");
    let first_line = words.lines().next().unwrap_or_default().to_owned();
    let text = with_link(words, link, angled);
    let block =
        json!({"type": "section", "text": {"type": "mrkdwn", "text": text, "verbatim": true}});
    let body = json!({"text": first_line, "blocks": [block], "unfurl_links": false, "unfurl_media": false});
    draft(&body, utf16_length(&text) <= SLACK_CHARS)
}

pub fn mattermost(wording: &Wording, link: Option<&str>) -> Draft {
    let text = with_link(wording.text(code), link, markdown);
    draft(&json!({"text": text}), text.chars().count() <= MATTERMOST_CHARS)
}

pub fn discord(wording: &Wording, link: Option<&str>) -> Draft {
    let text = with_link(wording.text(code), link, markdown);
    let body = json!({"content": text, "allowed_mentions": {"parse": []}, "flags": DISCORD_SUPPRESS_EMBEDS});
    draft(&body, utf16_length(&text) <= DISCORD_CHARS)
}

/// Without `wait`, Discord reports success even for a message that it then drops.
pub fn discord_endpoint(url: &Url) -> Result<Url, client::Error> {
    let mut pairs: Vec<&str> = url.query().into_iter().flat_map(|query| query.split('&')).collect();
    if !pairs.iter().any(|pair| pair.starts_with("wait=")) {
        pairs.push("wait=true");
    }
    url.with_target(url.path(), Some(&pairs.join("&")))
}

pub fn google_chat(wording: &Wording, link: Option<&str>) -> Draft {
    let body = to_bytes(&json!({"text": with_link(wording.text(code), link, angled)}));
    Draft { fits: body.len() <= GOOGLE_CHAT_BYTES, post: Post::json(body) }
}

fn draft(body: &Value, fits: bool) -> Draft {
    Draft { post: Post::json(to_bytes(body)), fits }
}

/// Where a service does not say what a character is, this count is the larger.
fn utf16_length(text: &str) -> usize {
    text.encode_utf16().count()
}

fn with_link(text: String, link: Option<&str>, markup: fn(&str) -> String) -> String {
    match link {
        Some(link) => format!("{text}\n{}", markup(link)),
        None => text,
    }
}

fn angled(link: &str) -> String {
    format!("<{link}|{LINK_TEXT}>")
}

fn markdown(link: &str) -> String {
    format!("[{LINK_TEXT}]({link})")
}
