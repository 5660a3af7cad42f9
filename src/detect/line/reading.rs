//! Goes through the tokens of a line, and gathers its words and what they hint at.

use super::lexicon::{self, Hint};
use super::request::Request;
use super::token::{DIGIT, JOINER, LETTER, NOT_ASCII, SLASH, next_token};
use super::{FORMALITY_RANK, Shape, Topic, Words, encoded};

/// Later words are more often data than message.
const MAX_WORDS: usize = 24;
/// So many bytes in hexadecimal, with spaces between, are a dump.
const DUMP_BYTES: u16 = 12;

/// What has been found so far in a line.
#[derive(Default)]
pub struct Reading<'a> {
    words: Words,
    word_count: usize,
    /// Keys of JSON and the like. All of a log's lines share them, so they tell messages apart
    /// only where there are no other words.
    keys: Words,
    request: Request<'a>,
    errors: u8,
    has_warning: bool,
    /// A level such as INFO came before any word of trouble.
    is_routine: bool,
    is_visit: bool,
    /// Something that was asked for is not there, or may not be had.
    is_absent: bool,
    has_client: bool,
    is_login: bool,
    has_public_address: bool,
    is_encoded: bool,
    /// See [`DUMP_BYTES`].
    hex_bytes: u16,
    /// An exception is named, and its text follows.
    explains_exception: bool,
    /// It only says that something failed or that a trace follows, as other lines say why.
    is_formality: bool,
    last_hint: Option<Hint>,
}

impl<'a> Reading<'a> {
    pub fn of(program: &[u8], message: &'a [u8]) -> Self {
        let name = program.split(|byte| !byte.is_ascii_alphabetic()).rfind(|part| !part.is_empty());
        let mut reading = Self {
            is_visit: program.starts_with(b"sshd")
                || name.and_then(lexicon::hint) == Some(Hint::Visitor),
            is_formality: program.starts_with(b"systemd["),
            ..Self::default()
        };
        let (mut rest, mut previous): (&[u8], &[u8]) = (message, b"");
        while let Some((token, traits, after)) = next_token(rest) {
            if reading.request.see(token, previous, after) {
                break;
            }
            reading.take(token, traits, previous, after);
            (rest, previous) = (after, token);
        }
        reading
    }

    fn take(&mut self, token: &[u8], traits: u8, previous: &[u8], after: &[u8]) {
        if matches!(token, [a, b] if a.is_ascii_hexdigit() && b.is_ascii_hexdigit()) {
            let is_spaced = previous.len() == 2 && after.starts_with(b" ");
            self.hex_bytes += u16::from(is_spaced);
            self.is_encoded |= self.hex_bytes >= DUMP_BYTES;
            self.last_hint = None;
            return;
        }
        // SSH prints the digest of a public key in Base64.
        self.is_encoded |= encoded::is_encoded(token, self.last_hint == Some(Hint::Secret))
            && previous != b"SHA256";
        let hint = if traits & NOT_ASCII != 0 {
            lexicon::holds_error(token).then_some(Hint::Error)
        } else if traits & (DIGIT | JOINER | SLASH) == 0 {
            lexicon::hint(token)
        } else if traits & LETTER != 0 && token[0] != b'/' && token.len() <= 128 {
            hint_of_parts(token)
        } else {
            None
        };
        self.has_public_address |= traits == DIGIT | JOINER && is_public_address(token);
        self.weigh(hint, token, previous, after);

        if self.word_count < MAX_WORDS && hint != Some(Hint::Date) && token[0] != b'/' {
            self.keep(token, traits, after);
        }
    }

    fn keep(&mut self, token: &[u8], traits: u8, after: &[u8]) {
        let is_word = traits & (LETTER | DIGIT | SLASH) == LETTER && token.len() <= 80;
        let is_key = after.starts_with(b"=") || after.starts_with(b"\":");
        if traits & NOT_ASCII != 0 {
            // Without spaces, numbers and ids are part of the same token.
            self.words.insert(token.iter().copied().filter(|byte| !byte.is_ascii()));
            self.word_count += 1;
        } else if is_word && is_key {
            self.keys.insert(token.iter().copied());
        } else if is_word {
            self.words.insert(token.iter().copied());
            self.word_count += 1;
        }
    }

    fn weigh(&mut self, hint: Option<Hint>, token: &[u8], previous: &[u8], after: &[u8]) {
        let last_hint = std::mem::replace(&mut self.last_hint, hint);
        let is_denied = || {
            // As in "12 passed, 0 failed".
            let is_count = previous == b"0" && (token.ends_with(b"s") || token == b"failed");
            last_hint == Some(Hint::Negation) || is_count || has_empty_value(after)
        };
        // Neither a setting, as in "timeout=30", nor a tally, as in "sent 40, 2 dropped", complains.
        let is_figure = || {
            after.starts_with(b"=")
                || self.word_count >= 2
                    && previous.iter().all(u8::is_ascii_digit)
                    && token.iter().all(u8::is_ascii_lowercase)
                    && after.first().is_none_or(|next| b",.;)".contains(next))
        };
        match hint {
            Some(Hint::Error) if !is_denied() => {
                self.errors = self.errors.saturating_add(1);
                self.explains_exception |=
                    after.starts_with(b": ") && lexicon::names_an_exception(token);
                self.is_formality |= token == b"Traceback";
            }
            Some(Hint::Warning) if !is_denied() && !is_figure() => self.has_warning = true,
            Some(Hint::Routine) => self.is_routine |= self.errors == 0 && !self.has_warning,
            Some(Hint::Visitor) => self.is_visit = true,
            Some(Hint::Login) => self.is_login = true,
            None if last_hint == Some(Hint::Modal) && token == b"not" => {
                self.errors = self.errors.saturating_add(1);
            }
            _ => {}
        }
        match (previous, token) {
            (b"no" | b"No", b"such")
            | (b"not" | b"Not", b"found" | b"exist")
            | (_, b"forbidden") => {
                (self.has_warning, self.is_absent) = (true, true);
            }
            (b"client", b"denied") => self.is_absent = true,
            // Django's word for a 404.
            (b"Not", b"Found") => self.is_visit |= after.starts_with(b": /"),
            (_, b"client") => self.has_client = true,
            _ => {}
        }
    }

    /// Whether it tells of what scanners and password guessers do all day.
    fn is_of_strangers(&self) -> bool {
        self.is_visit
            || self.is_login && self.has_public_address && (self.errors > 0 || self.has_warning)
            || self.is_absent && self.has_client
    }

    pub fn shape(&self) -> Shape {
        if self.request.is_server_error() && self.errors == 0 {
            return Shape::named(b"<5xx>", Topic::ServerError);
        }
        let request = self.request.words().filter(|_| self.errors == 0);
        let topic = match self.errors {
            _ if self.is_encoded => Topic::Encoded,
            _ if self.is_of_strangers() || request.is_some() => Topic::Visit,
            1.. if !self.is_routine => Topic::Error,
            1.. => Topic::Warning,
            0 if self.has_warning => Topic::Warning,
            0 => Topic::Plain,
        };
        let mut words =
            request.unwrap_or(if self.words.is_empty() { self.keys } else { self.words });
        if self.is_encoded {
            words.insert(b"<encoded>".iter().copied());
        }
        let rank = match topic {
            Topic::Plain | Topic::Visit => u8::from(!self.is_formality),
            _ if self.is_formality => FORMALITY_RANK,
            Topic::Warning => 3,
            _ if self.explains_exception => 8,
            _ => 4 + self.errors.min(3),
        };
        Shape { words, topic, rank }
    }
}

/// The gravest hint in a token such as `java.io.IOException` or `access_token`.
fn hint_of_parts(token: &[u8]) -> Option<Hint> {
    let parts = token.split(|byte| !byte.is_ascii_alphanumeric()).filter(|part| part.len() > 2);
    let hints = parts.filter_map(lexicon::hint);
    hints
        .filter(|&hint| hint != Hint::Date && hint != Hint::Negation)
        .min_by_key(|&hint| hint as u8)
}

/// A failed login from one of these is a stranger's guess, and not our own service's fault.
fn is_public_address(token: &[u8]) -> bool {
    let address =
        str::from_utf8(token).ok().and_then(|text| text.parse::<std::net::Ipv4Addr>().ok());
    address.is_some_and(|it| !(it.is_private() || it.is_loopback() || it.is_unspecified()))
}

/// As in `errors=0` or `"error": null`.
fn has_empty_value(after: &[u8]) -> bool {
    let after = after.strip_prefix(b"\"").unwrap_or(after);
    let Some((b'=' | b':', value)) = after.split_first().map(|(&sign, value)| (sign, value)) else {
        return false;
    };
    let empty: [&[u8]; 9] =
        [b"0", b"null", b"nil", b"<nil>", b"none", b"None", b"false", b"\"\"", b"[]"];
    empty
        .iter()
        .filter_map(|empty| value.trim_ascii_start().strip_prefix(*empty))
        .any(|rest| rest.first().is_none_or(|next| b" ,;})".contains(next)))
}
