//! Names a stream after the sender of a message, and limits how many have one.

use std::collections::{HashMap, HashSet};
use std::net::IpAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use serde::Deserialize;

use super::header::{Header, is_ordinary_word, may_be_name};
use crate::text;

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
    Peer,
}

/// What is known of a sender besides its text.
#[derive(Clone, Copy, Default)]
pub struct Peer {
    /// `None` on a Unix socket.
    pub address: Option<IpAddr>,
    /// Logging libraries end their messages so, and leave the header to whoever configures them.
    pub sends_nul: bool,
}

impl Split {
    /// Whether `sender`, which a saved stream is named after, is a name that could be given now.
    pub fn may_name(self, sender: &str) -> bool {
        match self {
            Self::None => false,
            Self::Peer => sender.parse::<IpAddr>().is_ok(),
            Self::Host | Self::App => may_be_name(sender),
            Self::HostApp => match sender.split_once('/') {
                Some((host, app)) => (host == "-" || may_be_name(host)) && may_be_name(app),
                None => may_be_name(sender),
            },
        }
    }

    fn join(self, host: Option<&String>, app: Option<&String>) -> Option<String> {
        let clean = |name: &String| {
            text::printable(text::truncate(name, MAX_NAME_CHARS).as_bytes()).into_owned()
        };
        match (self, app) {
            (Self::None | Self::Peer, _) => None,
            (Self::Host, _) | (Self::HostApp, None) => host.map(clean),
            (Self::App, _) => app.map(clean),
            (Self::HostApp, Some(app)) => {
                Some(format!("{}/{}", host.map_or("-".into(), clean), clean(app)))
            }
        }
    }
}

/// The senders that have a stream of their own. Anyone can invent names, so they are limited.
#[derive(Default)]
pub struct Senders {
    streams: HashMap<String, (Arc<str>, Instant)>,
    /// Those that had a stream when the socket was opened.
    earlier: HashSet<String>,
    next_sweep: Option<Instant>,
}

impl Senders {
    pub fn new(earlier: HashSet<String>) -> Self {
        Self { earlier, ..Self::default() }
    }

    /// What follows the listener's name in the name of a message's stream.
    ///
    /// A word that is only possibly a name is believed if a stream has that name already. This shows
    /// no new text, and keeps a sender in the stream that has its baseline.
    pub fn name(&self, split: Split, header: &Header, peer: Peer) -> Option<String> {
        let Header { host, app, relayed_as, possible_host, possible_app, .. } = header;
        let (host, app) = (host.as_ref(), app.as_ref());
        let is_known =
            |name: &String| self.streams.contains_key(name) || self.earlier.contains(name);
        if let Some(outer) = relayed_as.as_ref().filter(|_| split == Split::Host)
            && self.earlier.contains(outer)
            && !is_loopback(outer)
            && !host.is_some_and(is_known)
        {
            return Some(outer.clone());
        }
        let possible = split.join(host.or(possible_host.as_ref()), app.or(possible_app.as_ref()));
        possible.filter(is_known).or_else(|| {
            if header.may_be_sentence && peer.sends_nul {
                return None;
            }
            // RouterOS writes a host and then its text. So does an application that writes no host.
            let is_text =
                |word: &str| peer.sends_nul || header.is_user_facility && is_ordinary_word(word);
            split.join(host.or(possible_host.as_ref().filter(|word| !is_text(word))), app)
        })
    }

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

/// Any number of devices may be behind such a name.
fn is_loopback(host: &str) -> bool {
    host == "localhost" || host.parse().is_ok_and(|address: IpAddr| address.is_loopback())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn name(earlier: &[&str], split: Split, message: &str) -> Option<String> {
        let senders = Senders::new(earlier.iter().map(|name| (*name).to_owned()).collect());
        let peer = Peer { address: None, sends_nul: message.ends_with('\0') };
        senders.name(split, &Header::read(message.as_bytes()).unwrap(), peer)
    }

    #[test]
    fn each_split_takes_its_part_of_the_header() {
        for (message, names) in [
            ("<34>Oct 11 22:14:15 web1 sshd: hi", [Some("web1"), Some("sshd"), Some("web1/sshd")]),
            ("<34>Oct 11 22:14:15 sshd: hi", [None, Some("sshd"), Some("-/sshd")]),
            ("<34>1 - web1 - - - - hi", [Some("web1"), None, Some("web1")]),
            ("<34>hi there", [None; 3]),
        ] {
            for (split, wanted) in [Split::Host, Split::App, Split::HostApp].into_iter().zip(names)
            {
                assert_eq!(name(&[], split, message).as_deref(), wanted, "{message}");
                assert!(wanted.is_none_or(|wanted| split.may_name(wanted)));
            }
        }
    }

    #[test]
    fn a_host_is_told_from_the_first_word_of_a_text() {
        for (message, wanted) in [
            ("<30>Jan  5 09:00:01 attic user ann logged in", Some("attic")),
            ("<14>Jan  5 09:00:01 sw1 user ann logged in", Some("sw1")),
            ("<14>Jan  5 09:00:01 MikroTik user ann logged in", Some("MikroTik")),
            ("<14>Jan  5 09:00:01 Payment was accepted", None),
            ("<14>Jan  5 09:00:01 Payment failed: no funds\0", None),
            ("<14>Jan  5 09:00:01 Tower shop: no funds", Some("Tower/shop")),
            ("<14>Jan  5 09:00:01 attic shop: no funds\0", Some("attic/shop")),
            ("<134>Jan  5 09:00:01 k3y9x7 was accepted\0", None),
        ] {
            assert_eq!(name(&[], Split::HostApp, message).as_deref(), wanted, "{message}");
        }
    }

    #[test]
    fn a_sender_keeps_the_stream_that_it_has() {
        let relayed =
            |relay| format!("<189>Jan  5 09:00:02 {relay} 7: sw1: 2w3d: %SYS-5-RELOAD: x");
        let untagged = "<14>Jan  5 09:00:01 attic nginx GET /";
        for (earlier, split, message, wanted) in [
            (&["attic"][..], Split::Host, untagged, "attic"),
            (&["attic/nginx"], Split::HostApp, untagged, "attic/nginx"),
            (&[], Split::Host, &relayed("192.0.2.7"), "sw1"),
            (&["192.0.2.7"], Split::Host, &relayed("192.0.2.7"), "192.0.2.7"),
            (&["192.0.2.7", "sw1"], Split::Host, &relayed("192.0.2.7"), "sw1"),
            (&["localhost"], Split::Host, &relayed("localhost"), "sw1"),
        ] {
            assert_eq!(name(earlier, split, message).as_deref(), Some(wanted), "{earlier:?}");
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
