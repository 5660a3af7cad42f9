//! Finds the host and the program at the start of a syslog message.
//!
//! Names end up in `/metrics`, which must show no log text. Few senders keep to an RFC, so a word's
//! place is not enough to make it a name: it needs the shape of one, and a header around it.
//!
//! This file reads the two standard headers. `devices` reads those of routers and firewalls, which
//! come either by themselves or after a standard header that a relay has put before them.

mod devices;
mod names;
mod stamp;
#[cfg(test)]
mod tests;

use self::devices::Device;
use self::names::{is_host, is_number, is_program, tag};
pub use self::names::{is_ordinary_word, may_be_name};

/// No more of a message is looked at.
const HEAD_BYTES: usize = 1024;
const HEAD_WORDS: usize = 24;
/// The priorities of the facility `user`, which logging libraries choose unless told otherwise.
const USER_PRIORITIES: std::ops::Range<u16> = 8..16;

#[derive(Debug, Default, PartialEq)]
pub struct Header {
    pub host: Option<String>,
    pub app: Option<String>,
    /// What a relay calls a device whose own name is in `host`.
    pub relayed_as: Option<String>,
    /// The word where a host belongs, if nothing else shows that it is one.
    pub possible_host: Option<String>,
    /// Likewise for the program.
    pub possible_app: Option<String>,
    /// Whether the host and the program could as well begin a sentence, as `Login failed:` does.
    pub may_be_sentence: bool,
    pub is_user_facility: bool,
}

impl Header {
    /// `None` if `message` is no syslog message, as the later lines of a stack trace are not.
    pub fn read(message: &[u8]) -> Option<Self> {
        let head = &message[..message.len().min(HEAD_BYTES)];
        let head =
            String::from_utf8_lossy(&head[..memchr::memchr(b'\n', head).unwrap_or(head.len())]);
        let Some((priority, text)) = priority(&head) else {
            // RouterOS leaves out even the priority, unless it is told to write BSD syslog.
            return Some(Self::of_device(devices::mikrotik(head.split(' ').next()?)?, None));
        };
        let words = words(text);
        let header = rfc5424(&words)
            .or_else(|| Some(Self::of_device(devices::read(&words, false)?, None)))
            .or_else(|| stamp::standard(&words).map(after_stamp))
            .or_else(|| without_stamp(&words))
            .unwrap_or_default();
        Some(Self { is_user_facility: USER_PRIORITIES.contains(&priority), ..header })
    }

    fn new(host: Option<&str>, app: Option<&str>) -> Self {
        Self { host: host.map(Into::into), app: app.map(Into::into), ..Self::default() }
    }

    /// `outer` is the host of the header before the device's. Its own name counts for more.
    fn of_device(Device { host, id, app }: Device, outer: Option<&str>) -> Self {
        Self {
            relayed_as: host.and(outer).map(Into::into),
            ..Self::new(host.or(outer).or(id), app)
        }
    }
}

fn priority(head: &str) -> Option<(u16, &str)> {
    let (digits, text) = head.strip_prefix('<')?.split_once('>')?;
    (digits.len() <= 3 && is_number(digits)).then_some((digits.parse().ok()?, text))
}

fn words(text: &str) -> Vec<&str> {
    text.split_ascii_whitespace().take(HEAD_WORDS).collect()
}

/// `1 TIME HOST APP PID ID DATA`, with `-` for what is missing.
fn rfc5424(words: &[&str]) -> Option<Header> {
    let ["1" | "2", time, host, app, rest @ ..] = words else { return None };
    if *time != "-" && !stamp::is_iso(time) && !stamp::is_epoch(time) {
        return None;
    }
    let named = Some(*host).filter(|host| may_be_name(host));
    // A relay fills these fields with whatever words began the message that it was given. Putting
    // them back before the text gives what the device wrote.
    if let ["-", "-", "-", text @ ..] = rest {
        if is_number(host) {
            return Some(after_stamp(&[&[*app], text].concat()));
        }
        let first = if *app == "-" { ":".to_owned() } else { format!("{app}:") };
        if let Some(device) = devices::read(&[&[first.as_str()], text].concat(), true) {
            return Some(Header::of_device(device, named));
        }
        if !is_program(app) {
            let program = program(&[&[*app], text].concat()).app;
            let possible_app = may_be_name(app).then(|| (*app).to_owned());
            return Some(Header { app: program, possible_app, ..Header::new(named, None) });
        }
    }
    Some(Header::new(named, Some(*app).filter(|app| may_be_name(app))))
}

/// `HOST TAG:` as in RFC 3164, or `TAG:` alone, as syslog(3) and BusyBox write it.
fn after_stamp(words: &[&str]) -> Header {
    let words = match words {
        [zone, host, next, ..] if stamp::is_zone(zone) && is_host(host) && tag(next).is_some() => {
            &words[1..]
        }
        _ => words,
    };
    let [host, rest @ ..] = words else { return Header::default() };
    if *host == "-" {
        return program(rest);
    }
    let has_pid = rest.first().and_then(|next| tag(next)).is_some_and(|tag| tag.has_pid);
    // A tag with a process ID vouches for an odd host, such as syslog-ng's `source@host`.
    let is_vouched_for = has_pid && may_be_name(host) && tag(host).is_none();
    if !is_host(host) && !is_vouched_for {
        return match devices::read(words, true) {
            Some(device) => Header::of_device(device, None),
            None => Header { possible_app: None, ..program(words) },
        };
    }
    // UniFi's gateways name themselves twice.
    let rest =
        rest.strip_prefix(&[*host]).filter(|rest| program(rest).app.is_some()).unwrap_or(rest);
    if let Some(device) = devices::read(rest, true) {
        return Header::of_device(device, Some(host));
    }
    match program(rest) {
        found @ Header { app: Some(_), .. } => {
            let is_capitalised = host.starts_with(char::is_uppercase) && is_ordinary_word(host);
            Header {
                host: Some((*host).into()),
                may_be_sentence: is_capitalised && !has_pid,
                ..found
            }
        }
        found => Header { possible_host: Some((*host).into()), ..found },
    }
}

/// Without a time, only a process ID or a device's ID tells a header from a text such as
/// `Error: no such user`.
fn without_stamp(words: &[&str]) -> Option<Header> {
    let with_pid = |word| tag(word).filter(|tag| tag.has_pid).map(|tag| tag.name);
    match words {
        [first, ..] if with_pid(first).is_some() => Some(Header::new(None, with_pid(first))),
        [host, rest @ ..] if is_host(host) => match devices::unifi(rest) {
            Some(device) => Some(Header::of_device(device, Some(host))),
            None if is_ordinary_word(host) => None,
            None => Some(Header::new(Some(host), Some(with_pid(rest.first()?)?))),
        },
        _ => None,
    }
}

/// Reads the tag that `words` begin with.
fn program(words: &[&str]) -> Header {
    let words = match words {
        // HP's switches put the event's number first, and BusyBox's own log has the priority there.
        [first, rest @ ..] if first.len() == 5 && is_number(first) || names::is_priority(first) => {
            rest
        }
        _ => words,
    };
    match words {
        [word, ":", ..] if is_program(word) => Header::new(None, Some(word)),
        [word, ..] => match tag(word) {
            Some(tag) => Header::new(None, Some(tag.name)),
            None => {
                let name = word.split(':').next().filter(|name| is_program(name));
                Header { possible_app: name.map(Into::into), ..Header::default() }
            }
        },
        [] => Header::default(),
    }
}
