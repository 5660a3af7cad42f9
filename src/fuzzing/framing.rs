//! A socket's messages keep to the limit, and do not depend on where reads end.
//!
//! An input is a byte each for the framing, the limit and the reads, and what a client sends.

use super::reads;
use crate::source::socket::framing::{self, Event, Framer, Framing};
use crate::source::socket::header::Header;

const FRAMINGS: [Framing; 3] = [Framing::Syslog, Framing::Lines, Framing::Raw];
const LEAST_LIMIT: usize = 32;

pub fn check(input: &[u8]) -> bool {
    let [framing, limit, cuts, sent @ ..] = input else { return false };
    let framing = FRAMINGS[usize::from(*framing) % FRAMINGS.len()];
    let limit = LEAST_LIMIT + usize::from(*limit);

    let whole = pieces(framing, limit, [sent].into_iter());
    assert_eq!(pieces(framing, limit, reads(sent, *cuts)), whole);
    if framing == Framing::Raw {
        assert_eq!(whole.into_iter().flat_map(|(text, _)| text).collect::<Vec<u8>>(), sent);
    }

    let Header { host, app, .. } =
        Header::read(framing::datagram(framing, sent).0).unwrap_or_default();
    assert!(!host.into_iter().chain(app).any(|name| name.contains(char::is_control)));
    true
}

/// Each piece with its ending, and whether it starts a message.
fn pieces<'a>(
    framing: Framing,
    limit: usize,
    reads: impl Iterator<Item = &'a [u8]>,
) -> Vec<(Vec<u8>, bool)> {
    let (mut framer, mut pieces) = (Framer::new(framing, limit), Vec::new());
    let mut keep = |event: Event| {
        if let Event::Text { text, ending, starts } = event {
            assert!(text.len() <= limit, "a piece of {} bytes", text.len());
            pieces.push(([text, ending].concat(), starts));
        }
    };
    reads.for_each(|read| framer.push(read, &mut keep));
    framer.finish(&mut keep);
    pieces
}

pub fn seeds() -> Vec<Vec<u8>> {
    let sent = [
        "<34>1 2026-10-11T22:14:15.003+02:00 web1 sshd 12 - [a@1 b=\"c\"] \u{feff}hello\r\n",
        "<34>Feb 29 02:30:00 web1 sshd[12]: hello\0<34>Oct  1 22:14:15 2026 cron: hello\n\0",
        "<189>7: sw1: *Jan  5 2026 09:00:01.123 UTC: %LINK-3-UPDOWN: up\n\n  more\0",
        "11 <13>one\ntwo8 <13>four\n99999999999 <13>too long\n404 <html>\n",
    ];
    let with_each =
        |framing: u8| sent.map(|text| [&[framing, 8, framing], text.as_bytes()].concat());
    (0..FRAMINGS.len() as u8).flat_map(with_each).collect()
}
