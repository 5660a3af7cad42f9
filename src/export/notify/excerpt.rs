//! The piece of a receiver's answer that may be logged.
//!
//! Servers repeat requests in their errors: escaped in any way, in another case, or cut short. So
//! what is hidden is not the URL but its *words*, the runs of letters and digits that no escaping
//! alters.

use std::collections::HashSet;

use percent_encoding::percent_decode;

use crate::client::Url;
use crate::text::{printable, truncate};

/// How much of an answer to read.
pub const READ: usize = 4096;
const MAX_CHARS: usize = 300;
/// A shorter word is hidden only where it stands alone, or little would be left to read.
const SHORT_WORD: usize = 4;
/// Of a longer word, any piece of this length is hidden.
const PIECE_OF_WORD: usize = 8;
/// A stretch this long of our own message is hidden too, as it may be of an example line.
const PIECE_OF_MESSAGE: usize = 24;

/// The start of `answer` as one printable line, without what it repeats of `url` or of `sent`.
pub fn excerpt(answer: &[u8], url: &Url, sent: &[u8]) -> String {
    let decode = |bytes: &[u8]| percent_decode(bytes).collect::<Vec<u8>>();
    let mut text = decode(answer);
    if answer.len() >= READ {
        // Its last word may be the start of a secret.
        text.truncate(text.iter().rposition(|&byte| !is_in_word(byte)).unwrap_or(0));
    }
    let mut mask = Mask { text: text.to_ascii_lowercase(), hidden: vec![false; text.len()] };
    mask.hide_pieces(url.host().as_bytes(), usize::MAX);
    mask.hide_pieces(&decode(sent), PIECE_OF_MESSAGE);
    for secret in url.secrets() {
        for form in [decode(secret.as_bytes()), secret.into_bytes()] {
            form.split(|&byte| !is_in_word(byte)).for_each(|word| mask.hide_word(word));
        }
    }

    let mut shown = Vec::new();
    for (index, &byte) in text.iter().enumerate() {
        match mask.hidden[index] {
            false => shown.push(byte),
            true if index == 0 || !mask.hidden[index - 1] => shown.extend(b"***"),
            true => {}
        }
    }
    let words: Vec<_> = shown.split(u8::is_ascii_whitespace).filter(|it| !it.is_empty()).collect();
    truncate(&printable(&words.join(&b' ')), MAX_CHARS).into_owned()
}

fn is_in_word(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || !byte.is_ascii()
}

struct Mask {
    /// In lower case.
    text: Vec<u8>,
    hidden: Vec<bool>,
}

impl Mask {
    fn hide_word(&mut self, word: &[u8]) {
        if word.len() >= SHORT_WORD {
            return self.hide_pieces(word, PIECE_OF_WORD);
        }
        let mut start = 0;
        for found in self.text.split(|&byte| !is_in_word(byte)) {
            if found.eq_ignore_ascii_case(word) {
                self.hidden[start..][..found.len()].fill(true);
            }
            start += found.len() + 1;
        }
    }

    /// Hides every `length` bytes in a row of `secret`, or all of a shorter one.
    fn hide_pieces(&mut self, secret: &[u8], length: usize) {
        let (secret, length) = (secret.to_ascii_lowercase(), length.min(secret.len()).max(1));
        let pieces: HashSet<&[u8]> = secret.windows(length).collect();
        for (start, window) in self.text.windows(length).enumerate() {
            if pieces.contains(window) {
                self.hidden[start..][..length].fill(true);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shown(answer: impl AsRef<[u8]>) -> String {
        let url = "https://bot:p%40ss@chat.example/T0/Abcdefghijkl?token=xy_zzy9&Lonely==";
        let sent = br#"{"text":"ERROR the card of Alice was declined"}"#;
        excerpt(answer.as_ref(), &url.parse().unwrap(), sent)
    }

    #[test]
    fn a_reason_is_shown_as_one_short_printable_line() {
        assert_eq!(
            shown("{\n  \"error\": \"invalid token\"\n}\n"),
            r#"{ "error": "invalid token" }"#
        );
        assert_eq!(shown(b"\x1b[2J%0A\xff"), r"\x1b[2J \xff");
        assert_eq!(shown("no ".repeat(1000)).chars().count(), MAX_CHARS);
        assert_eq!(shown(""), "");
    }

    #[test]
    fn the_request_is_hidden_however_it_is_repeated() {
        for (answer, expected) in [
            ("Cannot POST /T0/Abcdefghijkl?token=xy_zzy9", "Cannot POST /***/***?token=***_***"),
            (r"chat.example\/t0\/ABCDEFGHIJKL", r"***\/***\/***"),
            (r"%2FT0%2FAbcdefghi... \u003dzzy9", r"/***/***... \u003d***"),
            ("bot:p@ss or p%40ss, Basic Ym90OnBAc3M=", "***:***@*** or ***@***, Basic ***="),
            ("what is Lonely?", "what is ***?"),
            ("bad: ERROR the card of Alice was declined", "bad: ***"),
            (&format!("no{:1$}Abcde", "", READ - 7), "no"),
        ] {
            assert_eq!(shown(answer), expected);
        }
    }
}
