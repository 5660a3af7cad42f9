//! The Adaptive Card that a workflow of Microsoft Teams posts.

use serde_json::{Value, json};

use super::inert::inert;
use super::wording::{Draft, LINK_TEXT, Span, Tone, Wording};
use crate::client::Post;
use crate::export::json::to_bytes;

/// Teams takes 28 KB, with what the workflow adds. Half of that is within it even as UTF-16.
const MAX_BYTES: usize = 13_000;

pub fn teams(wording: &Wording, link: Option<&str>) -> Draft {
    let color = match wording.tone {
        Tone::Alarm => "Attention",
        Tone::Relief => "Good",
        Tone::Note | Tone::Test => "Default",
    };
    let title =
        json!({"type": "TextBlock", "text": wording.title, "weight": "Bolder", "color": color});
    // A `TextBlock` reads Markdown, and has no code spans. A `TextRun` reads none.
    let lines = wording.lines.iter().map(
        |line| json!({"type": "RichTextBlock", "inlines": line.iter().map(run).collect::<Value>()}),
    );
    let button = link.map(|url| json!({"type": "Action.OpenUrl", "title": LINK_TEXT, "url": url}));
    let body = to_bytes(&json!({
        "type": "message",
        "attachments": [{
            "contentType": "application/vnd.microsoft.card.adaptive",
            "contentUrl": null,
            "content": {
                "$schema": "http://adaptivecards.io/schemas/adaptive-card.json",
                "type": "AdaptiveCard",
                "version": "1.2",
                "msteams": {"width": "Full"},
                "body": std::iter::once(title).chain(lines).collect::<Value>(),
                "actions": button.into_iter().collect::<Value>(),
            },
        }],
    }));
    Draft { fits: body.len() <= MAX_BYTES, post: Post::json(body) }
}

fn run(span: &Span) -> Value {
    match span {
        Span::Own(words) => json!({"type": "TextRun", "text": words}),
        Span::Quoted(text) => {
            json!({"type": "TextRun", "text": inert(text), "fontType": "Monospace"})
        }
    }
}
