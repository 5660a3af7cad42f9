//! Finds where a header's time ends. What time it is does not matter here.

use super::names::is_number;

const MONTHS: [&str; 12] =
    ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];

/// The words after a time such as `Jan 5 09:00:01`, with a year in any place, or one of RFC 3339.
pub fn standard<'a>(words: &'a [&'a str]) -> Option<&'a [&'a str]> {
    let [first, rest @ ..] = words else { return None };
    if is_iso(bare(first)) {
        // A relay that took the year after a time for a host leaves it after its own time.
        return Some(after_year(rest));
    }
    let [month, day, rest @ ..] = after_year(words) else { return None };
    let is_month = MONTHS.iter().any(|name| name.eq_ignore_ascii_case(bare(month)));
    let [clock, rest @ ..] = after_year(rest) else { return None };
    (is_month && day.len() <= 2 && is_number(day) && is_clock(clock)).then(|| after_year(rest))
}

/// As [`standard`], and the times that could as well begin an application's text: `2026-01-05
/// 09:00:01`, and an uptime such as `00:20:10:` or `2w3d:`.
pub fn of_device<'a>(words: &'a [&'a str]) -> Option<&'a [&'a str]> {
    standard(words).or(match words {
        [date, clock, rest @ ..] if begins_like(date, "0000-0") && is_clock(clock) => Some(rest),
        [uptime, rest @ ..] if is_uptime(bare(uptime)) => Some(rest),
        _ => None,
    })
}

/// Without what Cisco puts before a time: a mark for an unsure clock, or the card that logged it.
fn bare(word: &str) -> &str {
    let after_card = word.split_once(':').filter(|(card, _)| card.contains('/'));
    after_card.map_or(word, |(_, rest)| rest).trim_start_matches(['*', '.', ':'])
}

fn after_year<'a>(words: &'a [&'a str]) -> &'a [&'a str] {
    let is_year = |word: &str| word.len() == 4 && matches!(word.parse(), Ok(1970..2100));
    match words {
        [year, rest @ ..] if is_year(bare(year).trim_end_matches(':')) => rest,
        _ => words,
    }
}

pub fn is_iso(word: &str) -> bool {
    begins_like(word, "0000-00-00T00:00:00")
}

/// Seconds since 1970 and their fraction, which Meraki writes in an RFC 5424 header.
pub fn is_epoch(word: &str) -> bool {
    begins_like(word, "0000000000.0")
}

fn is_clock(word: &str) -> bool {
    (begins_like(word, "00:00:00") || begins_like(word, "0:00:00"))
        && word.bytes().all(|byte| byte.is_ascii_digit() || b":.+-Z".contains(&byte))
}

fn is_uptime(word: &str) -> bool {
    let Some(time) = word.strip_suffix(':') else { return false };
    let units = time.strip_suffix(['w', 'd', 'h']).and_then(|it| it.split_once(['y', 'w', 'd']));
    is_clock(time) || units.is_some_and(|(large, small)| is_number(large) && is_number(small))
}

/// Such as `UTC`, `CEST` or `+01:00`. A host may look the same, so the words after it must decide.
pub fn is_zone(word: &str) -> bool {
    let (name, offset) = word.split_at(word.find(['+', '-']).unwrap_or(word.len()));
    let is_name = (3..=5).contains(&name.len())
        && name.bytes().all(|byte| byte.is_ascii_uppercase())
        && (name.ends_with('T') || matches!(name, "UTC" | "MSK" | "MEZ" | "MESZ"));
    let is_offset = offset.bytes().skip(1).all(|byte| byte.is_ascii_digit() || byte == b':');
    is_offset && (is_name || name.is_empty() && offset.len() > 2)
}

/// In `form`, a zero stands for any digit.
fn begins_like(word: &str, form: &str) -> bool {
    let fits = |(byte, wanted): (u8, u8)| byte == wanted || wanted == b'0' && byte.is_ascii_digit();
    word.len() >= form.len() && word.bytes().zip(form.bytes()).all(fits)
}
