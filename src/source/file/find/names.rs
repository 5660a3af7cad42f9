//! What a file's name suggests about the log that it belongs to.

use std::ffi::{OsStr, OsString};
use std::ops::Range;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};

use super::spans::{SEPARATORS, Span, spans, without_star};
use crate::source::file::listing::Role;

const COMPRESSED: [&str; 4] = [".gz", ".zst", ".xz", ".bz2"];
const SET_ASIDE: [&str; 2] = [".old", ".bak"];
/// After these, a number is a rotation count even when the live file is missing. After anything
/// else it may be part of the name, as in `10.0.0.1`.
const LOG_ENDINGS: [&str; 4] = ["log", ".txt", ".out", ".err"];
/// The live file of multilog, svlogd and s6-log.
const CURRENT: &str = "current";
const YEARS: Range<u64> = 1990..2100;
const MONTHS: Range<u64> = 1..13;
const DAYS: Range<u64> = 1..32;

/// The name of the log that the file `name` belongs to, and its part in that log. `is_log` says
/// whether a name in the same directory is that of a watched log.
pub fn family(name: &OsStr, is_log: impl Fn(&OsStr) -> bool) -> (OsString, Role) {
    let (name, is_log) = (name.as_bytes(), |name: &[u8]| is_log(OsStr::from_bytes(name)));
    // Compressors work under the name of a rotated file with this added, some after a number.
    let prepared = name.strip_suffix(b".tmp").and_then(|name| {
        let after_ending = memchr::memmem::rfind(name, b".log").map(|at| name.split_at(at + 4));
        let is_number = |(_, rest): &(_, &[u8])| rest.iter().all(u8::is_ascii_digit);
        let name = after_ending.filter(is_number).map_or(name, |(name, _)| name);
        Some(by_ending(name, &is_log).0).filter(|log| log.as_bytes() != name)
    });
    prepared.map_or_else(|| by_ending(name, &is_log), |log| (log, Role::Rotated))
}

fn by_ending(mut name: &[u8], is_log: &dyn Fn(&[u8]) -> bool) -> (OsString, Role) {
    let mut role = Role::Live;
    if let Some(plain) = strip_any(name, &COMPRESSED) {
        (name, role) = (plain, Role::Compressed);
    }
    let rotated = if role == Role::Live { Role::Rotated } else { role };
    if is_tai64n(OsStr::from_bytes(name)) {
        return (CURRENT.into(), rotated);
    }
    if let Some(base) = strip_count(name).or_else(|| strip_any(name, &SET_ASIDE))
        && (strip_any(base, &LOG_ENDINGS).is_some() || is_log(base))
    {
        (name, role) = (base, rotated);
    }
    let Some(date) = find_date(name) else {
        return (OsString::from_vec(name.to_vec()), role);
    };
    let pattern = [&name[..date.start], b"*", &name[date.end..]].concat();
    match without_star(&pattern).filter(|base| date.end == name.len() && is_log(base)) {
        Some(base) => (OsString::from_vec(base), rotated),
        None => (OsString::from_vec(pattern), role),
    }
}

/// A name that another could have been made from, by adding a date or a number.
pub struct Base {
    pub name: OsString,
    pub is_dated: bool,
}

/// The bases of `log`, which is a name that [`family`] gave.
pub fn bases(log: &OsStr) -> Vec<Base> {
    let log = log.as_bytes();
    let base = |pattern: &[u8], is_dated: bool| {
        Some(Base { name: OsString::from_vec(without_star(pattern)?), is_dated })
    };
    if log.contains(&b'*') {
        return base(log, true).into_iter().collect();
    }
    let of_span = |span: Span| {
        // `worker2.log` is more likely a second worker than an old part of `worker.log`.
        let is_set_off = log[..span.range.start].last().is_none_or(|it| SEPARATORS.contains(it));
        base(&span.pattern(log), span.is_date()).filter(|base| base.is_dated || is_set_off)
    };
    spans(log).into_iter().filter_map(of_span).collect()
}

/// `@` and a time in 24 hex digits, as in the rotated files beside `current`.
pub fn is_tai64n(name: &OsStr) -> bool {
    let stamp = name.as_bytes().strip_prefix(b"@").and_then(|rest| rest.get(..24));
    stamp.is_some_and(|stamp| stamp.iter().all(u8::is_ascii_hexdigit))
}

pub fn without_compression(name: &[u8]) -> &[u8] {
    strip_any(name, &COMPRESSED).unwrap_or(name)
}

/// A path without its count and its ending of compression, and its age in rotations.
pub fn rotation_count(path: &Path) -> (&[u8], u32) {
    let path = without_compression(path.as_os_str().as_bytes());
    let Some(base) = strip_count(path) else { return (path, 0) };
    let digits = path[base.len() + 1..].iter();
    (base, digits.fold(0, |count, digit| 10 * count + u32::from(digit - b'0')) + 1)
}

pub fn is_current(name: &OsStr) -> bool {
    name == CURRENT
}

/// What svlogd keeps beside `current`.
pub fn is_settings(name: &OsStr) -> bool {
    name == "config" || name == "state" || name == "newstate"
}

pub fn has_log_ending(name: &OsStr) -> bool {
    strip_any(name.as_bytes(), &LOG_ENDINGS).is_some()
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
            ("app-2026-01-01T12-00-00.000.log", "app-*.log", Live),
            ("@400000006955b9010a1b2c3d.s", "current", Rotated),
            ("0.log.20260101-120000", "0.log", Rotated),
            ("0.log.20260101-120000.tmp", "0.log", Rotated),
            ("app-2026-01-01.1.log798644537105.tmp", "app-*.log", Rotated),
            ("app.log.tmp", "app.log.tmp", Live),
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
