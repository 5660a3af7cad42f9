//! Which words have the shape of a host's or a program's name.

use std::net::Ipv6Addr;

/// Applications write these where syslog has its host and its tag.
const LEVELS: [&str; 9] =
    ["TRACE", "DEBUG", "INFO", "NOTICE", "WARN", "WARNING", "ERROR", "CRITICAL", "FATAL"];
const SEVERITIES: [&str; 9] =
    ["emerg", "alert", "crit", "err", "warn", "warning", "notice", "info", "debug"];
/// A longer number is no counter, but may be a container's ID.
const MAX_COUNTER_DIGITS: usize = 10;

pub struct Tag<'a> {
    pub name: &'a str,
    pub has_pid: bool,
}

/// Reads `sshd:` or `sshd[12]`.
pub fn tag(word: &str) -> Option<Tag<'_>> {
    if let Some((name, rest)) = word.split_once('[') {
        let (_, after) = rest.split_once(']')?;
        let is_tag = (after.is_empty() || after.starts_with(':')) && !name.contains(':');
        return (is_tag && may_be_name(name)).then_some(Tag { name, has_pid: true });
    }
    // A colon inside a word is mostly that of an address or a URL. Security events have one too.
    let (name, after) = word.split_once(':')?;
    let is_tag = after.is_empty() || matches!(name, "CEF" | "LEEF");
    (is_tag && is_program(name)).then_some(Tag { name, has_pid: false })
}

/// The least that is asked of any name, even where the header leaves no doubt about its place.
pub fn may_be_name(word: &str) -> bool {
    let is_of_text = |c: char| c.is_control() || "=,;%\"<>{}|\u{fffd}".contains(c);
    word.contains(char::is_alphanumeric) && !is_number(word) && !word.contains(is_of_text)
}

pub fn is_host(word: &str) -> bool {
    is_plain_name(word) && word.starts_with(|c: char| c.is_alphanumeric() || c == '_' || c == '(')
        || word.parse::<Ipv6Addr>().is_ok()
}

pub fn is_program(word: &str) -> bool {
    is_plain_name(word) && word.contains(char::is_alphabetic) || is_container_id(word)
}

fn is_plain_name(word: &str) -> bool {
    let fits = |c: char| c.is_alphanumeric() || "-_./+()".contains(c);
    word.chars().all(fits) && may_be_name(word) && !LEVELS.contains(&word)
}

fn is_container_id(word: &str) -> bool {
    word.len() == 12 && word.bytes().all(|byte| byte.is_ascii_hexdigit())
}

/// As a sentence may begin with, and unlike `sw1`, `core-a` or `MikroTik`.
pub fn is_ordinary_word(word: &str) -> bool {
    word.starts_with(char::is_alphabetic) && word.chars().skip(1).all(char::is_lowercase)
}

pub fn is_number(word: &str) -> bool {
    (1..=MAX_COUNTER_DIGITS).contains(&word.len()) && word.bytes().all(|byte| byte.is_ascii_digit())
}

/// Such as `daemon.info`.
pub fn is_priority(word: &str) -> bool {
    word.split_once('.').is_some_and(|(_, severity)| SEVERITIES.contains(&severity))
}
