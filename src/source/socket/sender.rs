//! Names a stream after the host or application in a syslog header.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use serde::Deserialize;
use syslog_loose::{Protocol, Variant};

use crate::text;

/// Room for a header with structured data. The rest of a message is not looked at.
const HEAD_BYTES: usize = 4096;
const MAX_NAME_CHARS: usize = 255;
/// A sender that has been silent for this long gives up its place under the limit.
const SILENCE: Duration = Duration::from_secs(24 * 3600);

#[derive(Clone, Copy, Debug, Deserialize, PartialEq)]
#[serde(rename_all = "snake_case")]
pub enum Split {
    None,
    Host,
    App,
    HostApp,
}

impl Split {
    /// What follows the listener's name in the name of this message's stream.
    pub fn sender(self, message: &[u8]) -> Option<String> {
        let head = String::from_utf8_lossy(&message[..message.len().min(HEAD_BYTES)]);
        // The date only has to be valid: 1904 has a leap day, and no hour skipped for summer time.
        let parsed = syslog_loose::parse_message_with_year(&head, |_| 1904, Variant::Either);
        let (host, app) = match (parsed.protocol, parsed.hostname, parsed.appname) {
            // syslog(3) sends no host, and the parser then takes a tag without a PID for one.
            (Protocol::RFC3164, Some(tag), None) if head.contains(&format!(" {tag}:")) => {
                (None, Some(tag))
            }
            (_, host, app) => (host, app),
        };
        let clean = |name: &str| {
            text::printable(text::truncate(name, MAX_NAME_CHARS).as_bytes()).into_owned()
        };
        match self {
            Self::None => None,
            Self::Host => host.map(clean),
            Self::App => app.map(clean),
            Self::HostApp => app
                .map(|app| format!("{}/{}", clean(host.unwrap_or("-")), clean(app)))
                .or(host.map(clean)),
        }
    }
}

/// The senders that have a stream of their own. Anyone can invent names, so they are limited.
#[derive(Default)]
pub struct Senders {
    streams: HashMap<String, (Arc<str>, Instant)>,
    next_sweep: Option<Instant>,
}

impl Senders {
    /// The stream of `sender` on `listener`, or `None` if `limit` others have one.
    pub fn stream(
        &mut self,
        listener: &str,
        sender: String,
        limit: usize,
        now: Instant,
    ) -> Option<Arc<str>> {
        if let Some((stream, heard)) = self.streams.get_mut(&sender) {
            *heard = now;
            return Some(stream.clone());
        }
        if self.streams.len() >= limit && self.next_sweep.is_none_or(|sweep| now >= sweep) {
            self.streams.retain(|_, (_, heard)| now - *heard < SILENCE);
            self.next_sweep = Some(now + Duration::from_secs(60));
        }
        (self.streams.len() < limit).then(|| {
            let stream: Arc<str> = format!("{listener}/{sender}").into();
            self.streams.insert(sender, (stream.clone(), now));
            stream
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_the_sender_in_each_kind_of_header() {
        for (message, sender) in [
            (
                "<34>1 2026-10-11T22:14:15.003Z web1 sshd 12 - [a@1 b=\"c\"] hello",
                Some("web1/sshd"),
            ),
            ("<34>1 - - sshd - - - hello", Some("-/sshd")),
            ("<34>Feb 29 02:30:00 web1 sshd[12]: hello", Some("web1/sshd")),
            ("<34>Oct  1 22:14:15 web1 postfix/smtpd: hello", Some("web1/postfix/smtpd")),
            ("<34>2026-10-11T22:14:15+02:00 web1 sshd: hello", Some("web1/sshd")),
            ("<34>Oct 11 22:14:15 sshd[12]: hello there", Some("-/sshd")),
            ("<34>Oct 11 22:14:15 sshd: hello there", Some("-/sshd")),
            ("<34>Oct 11 22:14:15 web\x1b1 sshd: hello", Some("web\\x1b1/sshd")),
            ("<34>hello there", None),
        ] {
            assert_eq!(Split::HostApp.sender(message.as_bytes()).as_deref(), sender, "{message}");
        }
    }

    #[test]
    fn a_silent_sender_makes_room_for_a_new_one() {
        let (mut senders, start) = (Senders::default(), Instant::now());
        assert_eq!(senders.stream("udp", "a".into(), 1, start).as_deref(), Some("udp/a"));
        assert_eq!(senders.stream("udp", "b".into(), 1, start + SILENCE / 2), None);
        assert_eq!(senders.stream("udp", "b".into(), 1, start + SILENCE).as_deref(), Some("udp/b"));
    }
}
