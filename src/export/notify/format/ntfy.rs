//! A plain text for an ntfy topic, with the rest in headers. Its JSON form would have to go to the
//! server's root, and a proxy may let only the topic through.

use base64::prelude::{BASE64_STANDARD, Engine};

use super::inert::inert;
use super::wording::{Draft, Tone, Wording};
use crate::client::{self, Post, Url};

/// From 4,096 bytes, a message becomes an attachment.
const MAX_BYTES: usize = 4095;

pub fn endpoint(url: &Url) -> Result<Url, client::Error> {
    match url.path().trim_end_matches('/') {
        "" => Err(client::Error::Url(
            "for ntfy it must end in a topic, as https://ntfy.sh/TOPIC does",
        )),
        topic => url.with_target(topic, url.query()),
    }
}

pub fn message(wording: &Wording, link: Option<&str>) -> Draft {
    let (priority, tag) = match wording.tone {
        Tone::Alarm => ("high", "warning"),
        Tone::Relief => ("low", "white_check_mark"),
        Tone::Note => ("low", "information_source"),
        Tone::Test => ("default", "bell"),
    };
    // Always as in RFC 2047: ntfy decodes that, and a host's name might be written in it.
    let title = BASE64_STANDARD.encode(format!("{} on {}", wording.title, inert(&wording.host)));
    let mut headers = vec![
        ("X-Title", format!("=?UTF-8?B?{title}?=")),
        ("X-Priority", priority.to_owned()),
        ("X-Tags", tag.to_owned()),
        ("X-Markdown", "no".to_owned()),
    ];
    headers.extend(link.map(|link| ("X-Click", link.to_owned())));
    let body = wording.text(inert).into_bytes();
    let fits = body.len() <= MAX_BYTES;
    Draft { post: Post { content_type: "text/plain; charset=utf-8", headers, body }, fits }
}
