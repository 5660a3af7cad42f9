//! The headers of routers, switches and firewalls. Each has something that ordinary text lacks.
//!
//! Most have no programs, so the part of the system that logged a message stands in for one.

use super::names::{is_host, is_number, is_program, tag};
use super::stamp;

const MIKROTIK_SEVERITIES: [&str; 5] = ["critical", "error", "warning", "info", "debug"];

/// What a device's header names.
pub struct Device<'a> {
    pub host: Option<&'a str>,
    /// Stands in for the host where nothing else names it.
    pub id: Option<&'a str>,
    pub app: Option<&'a str>,
}

impl<'a> Device<'a> {
    fn new(host: Option<&'a str>, app: Option<&'a str>) -> Self {
        Self { host, id: None, app }
    }
}

/// `follows_header` says that a standard header, or the time of one, came before `words`.
pub fn read<'a>(words: &'a [&'a str], follows_header: bool) -> Option<Device<'a>> {
    let text = words.strip_prefix(&[":"]).unwrap_or(words);
    cisco(words, follows_header)
        .or_else(|| fortigate(text))
        .or_else(|| unifi(text))
        .or_else(|| mikrotik(text.first()?))
}

/// `COUNTER: HOST: COUNTER: TIME ZONE: %LINK-3-UPDOWN:`, in which each part can be turned off.
/// Firewalls, data centre switches and the makes that copy them put the host after the time.
fn cisco<'a>(words: &'a [&'a str], follows_header: bool) -> Option<Device<'a>> {
    let mut rest = after_counters(words);
    let has_counter = words[..words.len() - rest.len()].iter().any(|word| *word != ":");
    let mut origin = None;
    if let [word, after @ ..] = rest
        && stamp::of_device(rest).is_none()
        && let Some(name) = host(word)
    {
        (origin, rest) = (Some(name), after_counters(after));
    }
    let Some(after_time) = stamp::of_device(rest) else {
        // After a standard header, a lone `Rib: %BGP-5-ADJCHANGE` is a program and its text.
        let is_tag =
            follows_header && !has_counter && words.first().and_then(|it| tag(it)).is_some();
        let facility = facility(rest.first()?).filter(|_| !is_tag)?;
        return Some(Device::new(origin, Some(facility)));
    };
    let time = &rest[..rest.len() - after_time.len()];
    let has_ended = time.last().is_some_and(|word| word.ends_with(':'));
    // IOS takes any word for the name of a zone, but never has a host in this place.
    let is_ios = has_counter || origin.is_some() || time[0].starts_with(['*', '.']);
    let zone = match after_time {
        [zone, next, ..] if !has_ended && is_zone(zone, next, is_ios) => Some(*zone),
        _ => None,
    };
    rest = &after_time[usize::from(zone.is_some())..];
    let is_nexus = !follows_header
        && origin.is_some()
        && zone.and_then(|zone| zone.strip_suffix(':')).is_some_and(stamp::is_zone);
    let mut named = None;
    if let [word, after @ ..] = rest
        && !is_ios
        && let Some(name) = host(word)
    {
        (named, rest) = (Some(name), after);
    }
    rest = rest.strip_prefix(&[":"]).unwrap_or(rest);
    let (process, rest) = match rest {
        [word, rest @ ..] if tag(word).is_some() => (tag(word).map(|tag| tag.name), rest),
        _ => (None, rest),
    };
    match rest.first().and_then(|word| facility(word)) {
        Some(facility) => Some(Device::new(origin.or(named), process.or(Some(facility)))),
        // Debugging output has no code, and its first word is no program.
        None => (has_counter || is_nexus).then_some(Device::new(origin, None)),
    }
}

fn is_zone(word: &str, next: &str, is_ios: bool) -> bool {
    match word.strip_suffix(':') {
        Some(zone) => facility(word).is_none() && (is_ios || stamp::is_zone(zone)),
        None => stamp::is_zone(word) && (is_ios || is_host(next)),
    }
}

/// A counter that is turned off leaves its colon behind.
fn after_counters<'a>(words: &'a [&'a str]) -> &'a [&'a str] {
    let is_counter =
        |word: &str| word.strip_suffix(':').is_some_and(|it| it.is_empty() || is_number(it));
    &words[words.iter().take_while(|word| is_counter(word)).count()..]
}

fn host(word: &str) -> Option<&str> {
    Some(word.strip_suffix(':').unwrap_or(word)).filter(|name| is_host(name))
}

/// The facility in Cisco's `%LINK-3-UPDOWN:`, or the module in Comware's `%%10IFNET/3/LINK(l):`.
fn facility(word: &str) -> Option<&str> {
    let mut parts = match word.strip_prefix("%%") {
        Some(code) => code.trim_start_matches(|c: char| c.is_ascii_digit()).split('/'),
        None => word.strip_prefix('%')?.split('-'),
    };
    let name = parts.next().filter(|name| is_program(name))?;
    parts.any(|severity| severity.len() == 1 && is_number(severity)).then_some(name)
}

/// `date=… time=… devname="fw1" devid=… type="traffic"`, with spaces or commas between.
fn fortigate<'a>(words: &[&'a str]) -> Option<Device<'a>> {
    // The first quoted value with a space in it is text, which may look like further pairs.
    let pair = |word: &'a str| word.split_once('=').filter(|_| word.matches('"').count() != 1);
    let pairs = || words.iter().flat_map(|word| word.split(',')).map_while(pair);
    let value = |key| Some(pairs().find(|pair| pair.0 == key)?.1.trim_matches(['"', ':']));
    let host = value("devname").filter(|name| is_host(name));
    let is_fortigate = ["devid", "device_id", "logid"].into_iter().any(|key| value(key).is_some())
        || host.and(value("date")).is_some();
    is_fortigate.then(|| Device::new(host, value("type").filter(|name| is_program(name))))
}

/// `MAC,MODEL-VERSION: TAG:`, or `("MODEL,MAC,VERSION") TAG:` from older firmware. Only the MAC
/// address is taken, since the version changes with each upgrade.
pub fn unifi<'a>(words: &[&'a str]) -> Option<Device<'a>> {
    let [id, rest @ ..] = words else { return None };
    let is_mac = |part: &&str| part.len() == 12 && part.bytes().all(|it| it.is_ascii_hexdigit());
    let is_id = id.contains(',') && id.ends_with([':', ')']);
    let mac = id.split(',').take(2).find(is_mac).filter(|_| is_id)?;
    let app = rest.iter().find(|word| **word != ":").and_then(|word| tag(word));
    Some(Device { host: None, id: Some(mac), app: app.map(|tag| tag.name) })
}

/// A list of topics with a severity among them, such as `system,info,account`.
pub fn mikrotik(word: &str) -> Option<Device<'_>> {
    let topics = || word.trim_end_matches(':').split(',');
    let is_severity = |topic: &str| MIKROTIK_SEVERITIES.contains(&topic);
    let is_list = topics().all(is_program) && topics().any(is_severity);
    let app = topics().find(|topic| !is_severity(topic)).filter(|_| is_list)?;
    Some(Device::new(None, Some(app)))
}
