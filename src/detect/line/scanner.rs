//! Goes through the tokens of a line, and gathers its words and what they hint at.

use super::lexicon::{self, Hint};
use super::request::Request;
use super::shape::{Author, CRASH_NOTICE_RANK, Shape, Topic};
use super::token::{DIGIT, JOINER, LETTER, NOT_ASCII, SLASH, next_token};
use super::{Words, encoded, level};

/// Later words are more often data than message.
const MAX_WORDS: usize = 24;
/// So many bytes in hexadecimal, with spaces between, are a dump.
const DUMP_BYTES: u16 = 12;

/// What has been found so far in a line.
#[derive(Default)]
pub struct Scanner<'a> {
    words: Words,
    word_count: usize,
    /// Keys of JSON and the like. All of a log's lines share them, so they tell messages apart
    /// only where there are no other words.
    keys: Words,
    /// The latest token was a key whose value says where the program runs.
    is_after_place: bool,
    last_hint: Option<Hint>,
    author: Author,
    request: Request<'a>,

    errors: u8,
    has_warning: bool,
    is_retry: bool,
    /// A level such as INFO came before any word of trouble.
    is_routine: bool,
    /// Above 0 if an exception is named and its text follows; higher if it caused another.
    explanation: u8,
    is_traceback: bool,

    is_visit: bool,
    /// Something that was asked for is not there, or may not be had.
    is_absent: bool,
    has_client: bool,
    is_login: bool,
    /// The last token that may be an IPv4 address.
    address: &'a [u8],

    is_encoded: bool,
    /// See [`DUMP_BYTES`].
    hex_bytes: u16,
}

impl<'a> Scanner<'a> {
    /// `program` is syslog's name for the writer, if there is one.
    pub fn of(program: &[u8], message: &'a [u8]) -> Self {
        let name = program.split(|&byte| byte == b'[').next().unwrap_or_default();
        let mut scanner = Self {
            is_visit: lexicon::parts(name).any(|part| lexicon::hint(part) == Some(Hint::Visitor)),
            author: Author::named(name),
            ..Self::default()
        };
        scanner.weigh(level::leading(message), b"", b"", b"");
        let (mut rest, mut previous): (&[u8], &[u8]) = (message, b"");
        while let Some((token, traits, after)) = next_token(rest) {
            if scanner.request.see(token, previous, after) {
                break;
            }
            scanner.take(token, traits, previous, after);
            (rest, previous) = (after, token);
        }
        scanner
    }

    fn take(&mut self, token: &'a [u8], traits: u8, previous: &[u8], after: &[u8]) {
        let is_place = std::mem::take(&mut self.is_after_place);
        if token.len() <= 2
            && let Some(level) = level::named(previous, token)
        {
            return self.weigh(Some(level), b"", b"", b"");
        }
        if matches!(token, [a, b] if a.is_ascii_hexdigit() && b.is_ascii_hexdigit()) {
            self.hex_bytes += u16::from(previous.len() == 2 && after.starts_with(b" "));
            self.is_encoded |= self.hex_bytes >= DUMP_BYTES;
            self.last_hint = None;
            return;
        }
        // SSH prints the digest of a public key in Base64.
        self.is_encoded |= encoded::is_encoded(token, self.last_hint == Some(Hint::Secret))
            && previous != b"SHA256";
        if traits & LETTER == 0 {
            if traits == DIGIT | JOINER
                && (7..=15).contains(&token.len())
                && token[..4].contains(&b'.')
            {
                self.address = token;
            }
            self.last_hint = None;
            return;
        }
        // The journal does not say who wrote a line, but systemd names its unit at once.
        if self.word_count < 4 && self.author == Author::UNKNOWN && token.ends_with(b".service") {
            self.author = Author::SUPERVISOR;
        }
        let hint = lexicon::hint_of_pair(previous, token).or_else(|| hint_of(token, traits));
        self.weigh(hint, token, previous, after);
        self.note_visit(hint, token, previous, after);
        if self.word_count < MAX_WORDS && hint != Some(Hint::Date) && token[0] != b'/' && !is_place
        {
            self.keep(token, traits, after);
        }
    }

    fn keep(&mut self, token: &[u8], traits: u8, after: &[u8]) {
        let is_word = traits & (DIGIT | SLASH) == 0 && token.len() <= 80;
        let is_key = after.starts_with(b"=") || after.starts_with(b"\":");
        if traits & NOT_ASCII != 0 {
            // A Latin word is the same in any code page without its accents. In other scripts,
            // numbers and ids may be part of the token, for lack of spaces.
            let is_latin = token.iter().any(u8::is_ascii_alphabetic)
                && token.utf8_chunks().all(|chunk| chunk.valid().chars().all(|c| c < '\u{370}'));
            let is_kept =
                |byte: &u8| if is_latin { byte.is_ascii_alphabetic() } else { !byte.is_ascii() };
            self.words.insert(token.iter().copied().filter(is_kept));
            self.word_count += 1;
        } else if is_word && is_key {
            self.keys.insert(token.iter().copied());
            self.is_after_place = matches!(
                token,
                b"hostname" | b"host.name" | b"pod" | b"pod_name" | b"node" | b"instance"
            );
        } else if is_word {
            self.words.insert(token.iter().copied());
            self.word_count += 1;
        }
    }

    fn weigh(&mut self, hint: Option<Hint>, token: &[u8], previous: &[u8], after: &[u8]) {
        let last_hint = std::mem::replace(&mut self.last_hint, hint);
        let is_denied = || {
            // As in "12 passed, 0 failed", and "checking for failed jobs".
            let is_count = previous == b"0" && (token.ends_with(b"s") || token == b"failed");
            let is_sought =
                previous == b"for" && matches!(token, b"failed" | b"errors" | b"failures");
            let is_negated = last_hint == Some(Hint::Negation) && lexicon::hint(token).is_some();
            is_negated || is_count || is_sought || has_empty_value(after)
        };
        // Neither a setting, as in "timeout=30", nor a tally, as in "sent 40, 2 dropped", complains.
        let is_figure = || {
            after.starts_with(b"=")
                || self.word_count >= 2
                    && previous.first().is_some_and(u8::is_ascii_digit)
                    && token.iter().all(u8::is_ascii_lowercase)
                    && after.first().is_none_or(|next| b",.;)".contains(next))
        };
        match hint {
            Some(Hint::Error) if !is_denied() => {
                self.errors = self.errors.saturating_add(1);
                if after.starts_with(b": ") && lexicon::names_an_exception(token) {
                    self.explanation = self.explanation.max(1 + u8::from(previous == b"by"));
                }
                self.is_traceback |= token == b"Traceback";
            }
            Some(Hint::Retry) if !is_denied() => (self.has_warning, self.is_retry) = (true, true),
            Some(Hint::Warning | Hint::Absence) if !is_denied() && !is_figure() => {
                self.has_warning = true
            }
            Some(Hint::Routine) => self.is_routine |= self.errors == 0 && !self.has_warning,
            _ => {}
        }
    }

    fn note_visit(&mut self, hint: Option<Hint>, token: &[u8], previous: &[u8], after: &[u8]) {
        // The second is Django's word for a 404.
        self.is_visit |= hint == Some(Hint::Visitor)
            || previous == b"Not" && token == b"Found" && after.starts_with(b": /");
        self.is_login |= hint == Some(Hint::Login);
        self.is_absent |= hint == Some(Hint::Absence);
        self.has_client |= token == b"client";
    }

    /// Whether it tells of what scanners and password guessers do all day.
    fn is_from_outsiders(&self) -> bool {
        let is_refused = self.errors > 0 || self.has_warning;
        self.is_visit
            || self.is_absent && self.has_client
            || self.is_login && is_refused && is_public_address(self.address)
    }

    pub fn shape(&self) -> Shape {
        let is_server_error = self.request.is_server_error() && self.errors == 0;
        let request = self.request.words().filter(|_| self.errors == 0);
        let topic = match (self.errors, self.is_routine) {
            _ if is_server_error => Topic::ServerError,
            _ if self.is_encoded => Topic::Encoded,
            _ if self.is_from_outsiders() || request.is_some() => Topic::Visit,
            (1.., false) => Topic::Error,
            (1.., true) => Topic::Warning,
            (0, is_routine) if self.is_retry || self.has_warning && !is_routine => Topic::Warning,
            (0, _) => Topic::Plain,
        };
        let mut words =
            request.unwrap_or(if self.words.is_empty() { self.keys } else { self.words });
        if topic == Topic::Encoded {
            words.insert(b"<encoded>".iter().copied());
        }
        let rank = match topic {
            Topic::Plain | Topic::Visit => 1,
            _ if self.author == Author::SUPERVISOR || self.is_traceback => CRASH_NOTICE_RANK,
            Topic::Warning => 3,
            _ if self.explanation > 0 => 7 + self.explanation,
            _ => 4 + self.errors.min(3),
        };
        Shape { words, topic, rank, author: self.author, is_routine: self.is_routine }
    }
}

fn hint_of(token: &[u8], traits: u8) -> Option<Hint> {
    if traits & NOT_ASCII != 0 {
        lexicon::holds_error(token).then_some(Hint::Error)
    } else if traits & (DIGIT | JOINER | SLASH) == 0 {
        lexicon::hint(token)
    } else if token[0] != b'/' && token.len() <= 128 {
        // The gravest in a token such as `java.io.IOException` or `access_token`.
        let hints = lexicon::parts(token).filter_map(lexicon::hint);
        hints.filter(|&hint| hint != Hint::Date && hint != Hint::Negation).min()
    } else {
        None
    }
}

/// A failed login from one of these is a stranger's guess, and not our own service's fault.
fn is_public_address(token: &[u8]) -> bool {
    let address =
        str::from_utf8(token).ok().and_then(|text| text.parse::<std::net::Ipv4Addr>().ok());
    address.is_some_and(|it| !(it.is_private() || it.is_loopback() || it.is_unspecified()))
}

/// As in `errors=0` or `"error": null`.
fn has_empty_value(after: &[u8]) -> bool {
    let [b'=' | b':', value @ ..] = after.strip_prefix(b"\"").unwrap_or(after) else {
        return false;
    };
    let empty: [&[u8]; 9] =
        [b"0", b"null", b"nil", b"<nil>", b"none", b"None", b"false", b"\"\"", b"[]"];
    empty
        .iter()
        .filter_map(|empty| value.trim_ascii_start().strip_prefix(*empty))
        .any(|rest| rest.first().is_none_or(|next| b" ,;})".contains(next)))
}
