//! The numbers that masking leaves alone, since they identify nobody: times and status codes.

use crate::detect::line::request::{is_common_status, names_a_status};

/// What may come before a time of day. `0` stands for a digit, `a` for a letter, and `-` for any
/// sign between the parts of a date. A date without a time may be a birthday, and is hidden.
const DATES: [&str; 8] =
    ["0000-00-00T", "0000-00-00 ", "0000-00-00 - ", "00-aaa-0000:", "00-00-0000 ", "00 ", "0 ", ""];
const ZONES: [&str; 6] = ["Z", "+00:00", "+0000", " +0000", " 0000]", ""];
/// A number of up to three digits after one of these is a status.
const STATUS_KEYS: [&str; 8] =
    ["errno", "exit", "signal", "error", "exit code", "exit_code", "with code", "error code"];

/// The length of the time, protocol or status at the start of `text`, which follows `before`.
pub fn readable(before: &[u8], text: &[u8]) -> Option<usize> {
    time(text)
        .or_else(|| fits(text, "HTTP/0.0"))
        .or_else(|| status(before, text))
        .or_else(|| unix_time(before, text))
}

fn time(text: &[u8]) -> Option<usize> {
    let mut end = DATES.iter().find_map(|date| {
        let start = fits(text, date)?;
        Some(start + fits(&text[start..], "00:00:00")?)
    })?;
    if let [b'.' | b',', fraction @ ..] = &text[end..]
        && let length @ 1..=9 = digits(fraction)
    {
        end += 1 + length;
    }
    end += ZONES.iter().find_map(|zone| fits(&text[end..], zone))?;
    (digits(&text[end..]) == 0).then_some(end)
}

fn unix_time(before: &[u8], text: &[u8]) -> Option<usize> {
    let keys = [r#""ts":"#, r#""time":"#, r#""timestamp":"#, " ts="];
    let whole = digits(text);
    let fraction = text[whole..].strip_prefix(b".").map_or(0, |fraction| 1 + digits(fraction));
    let is_named = keys.iter().any(|key| before.trim_ascii_end().ends_with(key.as_bytes()));
    (is_named && matches!(whole, 10 | 13)).then_some(whole + fraction)
}

fn status(before: &[u8], text: &[u8]) -> Option<usize> {
    let length = digits(text);
    let is_whole =
        !matches!(text[length..], [b'.' | b',', b'0'..=b'9', ..] | [b'a'..=b'z' | b'A'..=b'Z', ..]);
    if !((1..=3).contains(&length) && is_whole) {
        return None;
    }
    // Only so far back, so that masking stays linear.
    let before = &before[before.len().saturating_sub(24)..];
    let key_end = before.iter().rposition(u8::is_ascii_alphanumeric).map_or(0, |at| at + 1);
    let (key, gap) = (before[..key_end].to_ascii_lowercase(), &before[key_end..]);
    let is_named = gap.len() <= 4
        && !gap.contains(&b',')
        && (names_a_status(&key) || STATUS_KEYS.iter().any(|name| key.ends_with(name.as_bytes())));
    // As in nginx's "failed (111: Connection refused)".
    let is_errno = gap == b" (" && text[length..].starts_with(b": ");
    // Wherever it stands alone, such a number is a status far more often than anybody's secret.
    let number = str::from_utf8(&text[..length]).ok().and_then(|number| number.parse().ok());
    let is_failure = number.is_some_and(|number| number >= 400 && is_common_status(number))
        && before.last().is_some_and(|sign| b" \t=:|(\"".contains(sign))
        && !before.ends_with(b">:");
    let follows_protocol = key.len() >= 8 && fits(&key[key.len() - 8..], "http/0.0").is_some();
    (is_named || is_errno || is_failure || follows_protocol && gap.ends_with(b" "))
        .then_some(length)
}

fn digits(text: &[u8]) -> usize {
    text.iter().take(16).take_while(|byte| byte.is_ascii_digit()).count()
}

/// The length of `pattern`, if `text` begins so.
fn fits(text: &[u8], pattern: &str) -> Option<usize> {
    let agrees = |(&byte, wanted): (&u8, u8)| match wanted {
        b'0' => byte.is_ascii_digit(),
        b'a' => byte.is_ascii_alphabetic(),
        b'-' => b"-/.".contains(&byte),
        b'+' => b"+-".contains(&byte),
        _ => byte == wanted,
    };
    text.get(..pattern.len())?.iter().zip(pattern.bytes()).all(agrees).then_some(pattern.len())
}
