//! What a file's name says about the log that it belongs to.

use std::ffi::{OsStr, OsString};
use std::ops::Range;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};

use crate::source::file::listing::Role;

const COMPRESSED: [&str; 4] = [".gz", ".zst", ".xz", ".bz2"];
const SET_ASIDE: [&str; 2] = [".old", ".bak"];
/// After these, a number is a rotation count even when the live file is missing. After anything
/// else it may be part of the name, as in `10.0.0.1`.
const LOG_ENDINGS: [&str; 4] = ["log", ".txt", ".out", ".err"];
const SEPARATORS: &[u8] = b"-_.";
const YEARS: Range<u64> = 1990..2100;
const MONTHS: Range<u64> = 1..13;
const DAYS: Range<u64> = 1..32;

/// The name of the log that the file `name` belongs to, and its part in that log. `is_log` says
/// whether a name in the same directory is that of a watched log.
pub fn family(name: &OsStr, is_log: impl Fn(&OsStr) -> bool) -> (OsString, Role) {
    let is_log = |name: &[u8]| is_log(OsStr::from_bytes(name));
    let (mut name, mut role) = (name.as_bytes(), Role::Live);
    if let Some(plain) = strip_any(name, &COMPRESSED) {
        (name, role) = (plain, Role::Compressed);
    }
    let rotated = if role == Role::Live { Role::Rotated } else { role };
    if let Some(base) = strip_count(name).or_else(|| strip_any(name, &SET_ASIDE))
        && (strip_any(base, &LOG_ENDINGS).is_some() || is_log(base))
    {
        (name, role) = (base, rotated);
    }
    let Some(date) = find_date(name) else {
        return (OsString::from_vec(name.to_vec()), role);
    };
    let (before, after) = (&name[..date.start], &name[date.end..]);
    let undated = match before {
        [] => skip_separator(after).to_vec(),
        [rest @ .., last] if SEPARATORS.contains(last) => [rest, after].concat(),
        _ => [before, after].concat(),
    };
    if !undated.is_empty() && is_log(&undated) {
        return (OsString::from_vec(undated), rotated);
    }
    (OsString::from_vec([before, b"*", after].concat()), role)
}

/// `directory` with `*` for the dates among its last `depth` components, as in `2026-01-01` or
/// `2026/01/01`. A year alone could be any number.
pub fn undated_directory(directory: &Path, depth: usize) -> PathBuf {
    let mut names: Vec<&[u8]> = directory.iter().map(OsStr::as_bytes).collect();
    let is = |name: &[u8], digits: usize, valid: Range<u64>| {
        skip_number(name, digits, valid) == Some(b"")
    };
    for at in names.len().saturating_sub(depth)..names.len() {
        let dated = match names[at..] {
            [year, month, ref rest @ ..] if is(year, 4, YEARS) && is(month, 2, MONTHS) => {
                2 + usize::from(rest.first().is_some_and(|day| is(day, 2, DAYS)))
            }
            _ => usize::from(skip_day(names[at]) == Some(b"")),
        };
        names[at..at + dated].fill(b"*");
    }
    names.into_iter().map(OsStr::from_bytes).collect()
}

/// The start of a name, which its rotated forms share.
pub fn stem(name: &OsStr) -> &OsStr {
    let ends_stem = |byte: &u8| byte.is_ascii_digit() || SEPARATORS.contains(byte);
    OsStr::from_bytes(name.as_bytes().split(ends_stem).next().unwrap_or_default())
}

pub fn is_journal(name: &OsStr) -> bool {
    strip_any(name.as_bytes(), &[".journal", ".journal~"]).is_some()
}

fn strip_any<'a>(name: &'a [u8], endings: &[&str]) -> Option<&'a [u8]> {
    endings.iter().find_map(|ending| name.strip_suffix(ending.as_bytes()))
}

/// A longer number is more likely a process id or a port than a rotation count.
fn strip_count(name: &[u8]) -> Option<&[u8]> {
    let digits = name.iter().rev().take_while(|byte| byte.is_ascii_digit()).count();
    name[..name.len() - digits].strip_suffix(b".").filter(|_| (1..=3).contains(&digits))
}

/// The first date in `name`, with any time of day or sequence number after it.
fn find_date(name: &[u8]) -> Option<Range<usize>> {
    let starts_number = |at: &usize| *at == 0 || !name[at - 1].is_ascii_digit();
    (0..name.len()).filter(starts_number).find_map(|start| {
        let mut rest = skip_day(&name[start..]).or_else(|| skip_unix_time(&name[start..]))?;
        while let [b'0'..=b'9', tail @ ..]
        | [b'-' | b'_' | b'.' | b':' | b'T', b'0'..=b'9', tail @ ..] = rest
        {
            rest = tail;
        }
        rest = rest.strip_prefix(b"Z").unwrap_or(rest);
        // Digits in the middle of a word are more likely part of a hash.
        let ends_word = !rest.first().is_some_and(u8::is_ascii_alphabetic);
        ends_word.then(|| start..name.len() - rest.len())
    })
}

fn skip_day(text: &[u8]) -> Option<&[u8]> {
    let after_year = skip_number(text, 4, YEARS)?;
    let after_month = skip_number(skip_separator(after_year), 2, MONTHS)?;
    skip_number(skip_separator(after_month), 2, DAYS)
}

fn skip_unix_time(text: &[u8]) -> Option<&[u8]> {
    let rest = skip_number(text, 10, 1_400_000_000..2_500_000_000)?;
    (!rest.first().is_some_and(u8::is_ascii_digit)).then_some(rest)
}

fn skip_number(text: &[u8], digits: usize, valid: Range<u64>) -> Option<&[u8]> {
    let (number, rest) = text.split_at_checked(digits)?;
    let append = |value: u64, digit: &u8| {
        digit.is_ascii_digit().then(|| value * 10 + u64::from(digit - b'0'))
    };
    valid.contains(&number.iter().try_fold(0, append)?).then_some(rest)
}

fn skip_separator(text: &[u8]) -> &[u8] {
    match text {
        [first, rest @ ..] if SEPARATORS.contains(first) => rest,
        _ => text,
    }
}

#[cfg(test)]
mod tests {
    use super::Role::{Compressed, Live, Rotated};
    use super::*;

    #[test]
    fn only_dates_below_the_watched_path_are_folded() {
        for (directory, depth, expected) in [
            ("/l/2026/01/31/web", 4, "/l/*/*/*/web"),
            ("/l/web/2026/01", 3, "/l/web/*/*"),
            ("/l/2026-01-01", 1, "/l/*"),
            ("/l/2026-01-01", 0, "/l/2026-01-01"),
            ("/l/2048/web", 2, "/l/2048/web"),
            ("/l/run-20260101", 1, "/l/run-20260101"),
        ] {
            assert_eq!(undated_directory(Path::new(directory), depth), Path::new(expected));
        }
    }

    #[test]
    fn names_fall_into_families() {
        let is_log =
            |name: &OsStr| ["app.log", "messages", "0.log"].map(OsStr::new).contains(&name);
        for (name, log, role) in [
            ("app.log", "app.log", Live),
            ("app.log.1", "app.log", Rotated),
            ("app.log.12.gz", "app.log", Compressed),
            ("app.log.old", "app.log", Rotated),
            ("app.log-20260101", "app.log", Rotated),
            ("app.log-2026010123.zst", "app.log", Compressed),
            ("app.log-1767225600", "app.log", Rotated),
            ("app-2026-01-01T12-00-00.000.log", "app.log", Rotated),
            ("0.log.20260101-120000", "0.log", Rotated),
            ("messages.1", "messages", Rotated),
            ("gone.log.1", "gone.log", Rotated),
            ("postgresql-2026-01-01_000000.log", "postgresql-*.log", Live),
            ("postgresql-2026-01-01_000000.log.1", "postgresql-*.log", Rotated),
            ("web.2026.01.01.3.log.gz", "web.*.log", Compressed),
            ("2026-01-01.log", "*.log", Live),
            ("postgresql-15-main.log", "postgresql-15-main.log", Live),
            ("10.0.0.1", "10.0.0.1", Live),
            ("app.log.31337", "app.log.31337", Live),
            ("app.1.log", "app.1.log", Live),
            ("c20260101ab-json.log", "c20260101ab-json.log", Live),
            ("job-20261301.log", "job-20261301.log", Live),
        ] {
            assert_eq!(family(OsStr::new(name), is_log), (log.into(), role), "{name}");
        }
    }
}
