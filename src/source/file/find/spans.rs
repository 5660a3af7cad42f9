//! The parts of a name that may change from one file of a log to the next.
//!
//! A *span* is a run of fields with a separator between each, such as `14-01-2026`. A *field* is a
//! number, a weekday or a month. A *pattern* is a name with `*` in the place of a span.

use std::cmp::Ordering;
use std::ops::Range;

pub const SEPARATORS: &[u8] = b"-_.";
const WEEKDAYS: [&str; 7] =
    ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];
#[rustfmt::skip]
const MONTHS: [&str; 12] = [
    "january", "february", "march", "april", "may", "june",
    "july", "august", "september", "october", "november", "december",
];
/// Spans after this many are taken as fixed text, which bounds the patterns of one name.
const MAX_SPANS: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Field {
    Number { value: u64, digits: usize },
    Word(usize),
}

#[derive(Clone, Debug)]
pub struct Span {
    pub range: Range<usize>,
    pub fields: Vec<Field>,
}

impl Span {
    /// A weekday or a month by itself, which could also be a name.
    pub fn word(&self) -> Option<usize> {
        if let [Field::Word(word)] = self.fields[..] { Some(word) } else { None }
    }

    /// Whether it is a day or a month, in any common order of its fields.
    pub fn is_date(&self) -> bool {
        let is_year = |value: u64| (1990..2100).contains(&value);
        let is_day_of_year = |a: u64, b: u64| (1..=12).contains(&a.min(b)) && a.max(b) <= 31;
        let is_month = |value: u64| (1..=12).contains(&value);
        let is_short_year = |value: u64| (15..50).contains(&value);
        let mut numbers = Vec::new();
        for field in &self.fields {
            let Field::Number { value, digits } = *field else { return true };
            numbers.push((value, digits));
        }
        match numbers[..] {
            [(year, 4), (month, 1 | 2), ..] => is_year(year) && is_month(month),
            [(month, 2), (year, 4), ..] => is_year(year) && is_month(month),
            [(a, 1 | 2), (b, 1 | 2), (year, 4), ..] => is_year(year) && is_day_of_year(a, b),
            [(a, 2), (b, 2), (c, 2), ..] => {
                (is_short_year(a) && is_day_of_year(b, c))
                    || (is_short_year(c) && is_day_of_year(a, b))
            }
            [(value, digits @ (6 | 8)), ..] => {
                let [a, b, c] = [2, 4, 6].map(|end| value / 10u64.pow(digits as u32 - end) % 100);
                (is_short_year(a) && is_month(b) && is_day_of_year(b, c))
                    || (digits == 6 && is_year(value / 100) && is_month(c))
                    || (digits == 8 && is_year(value % 10_000) && is_day_of_year(a, b))
            }
            _ => false,
        }
    }

    /// `10.0.0.1` or `10-0-0-1`, which names a sender.
    fn is_address(&self) -> bool {
        let is_octet = |field: &Field| matches!(field, Field::Number { value: ..256, .. });
        self.fields.len() == 4 && self.fields.iter().all(is_octet) && !self.is_date()
    }

    pub fn pattern(&self, name: &[u8]) -> Vec<u8> {
        [&name[..self.range.start], b"*", &name[self.range.end..]].concat()
    }
}

pub fn spans(name: &[u8]) -> Vec<Span> {
    let (mut spans, mut at) = (Vec::new(), 0);
    while at < name.len() && spans.len() < MAX_SPANS {
        let is_glued = at > 0 && name[at - 1].is_ascii_alphabetic();
        let Some((first, mut end)) = field(name, at) else {
            at += run_length(&name[at..]).max(1);
            continue;
        };
        let mut fields = vec![first];
        // The 8 in `php8-Mon.log` belongs to the word.
        while !(is_glued && end - at < 4) {
            let separator = name.get(end).is_some_and(|byte| b"-_.:T".contains(byte));
            let next = field(name, end).or_else(|| field(name, end + 1).filter(|_| separator));
            let Some((next, next_end)) = next else { break };
            fields.push(next);
            end = next_end;
        }
        let span = Span { range: at..end, fields };
        // Digits in the middle of a word, as in `k8s`, do not count anything.
        if !name.get(end).is_some_and(u8::is_ascii_alphabetic) && !span.is_address() {
            spans.push(span);
        }
        at = end;
    }
    spans
}

/// The field that begins at `at`, and its end.
fn field(name: &[u8], at: usize) -> Option<(Field, usize)> {
    let rest = name.get(at..)?;
    let text = &rest[..run_length(rest)];
    let field = if text.first()?.is_ascii_digit() {
        let append = |value: u64, digit: &u8| {
            value.saturating_mul(10).saturating_add(u64::from(digit - b'0'))
        };
        Field::Number { value: text.iter().fold(0, append), digits: text.len() }
    } else {
        let is_word = |word: &&str| {
            [&word[..3], word].iter().any(|form| form.as_bytes().eq_ignore_ascii_case(text))
        };
        Field::Word(WEEKDAYS.iter().chain(&MONTHS).position(is_word)?)
    };
    Some((field, at + text.len()))
}

/// How many digits, or how many letters, `text` begins with.
fn run_length(text: &[u8]) -> usize {
    let count = |is_like: fn(&u8) -> bool| text.iter().take_while(|byte| is_like(byte)).count();
    count(u8::is_ascii_digit).max(count(u8::is_ascii_alphabetic))
}

/// `name` with `*` for every span. Files with one skeleton are named in one way.
pub fn skeleton(name: &[u8]) -> Vec<u8> {
    spans(name).iter().rev().fold(name.to_vec(), |name, span| span.pattern(&name))
}

/// What is left of a pattern without its `*` and the separator that goes with that.
pub fn without_star(pattern: &[u8]) -> Option<Vec<u8>> {
    let at = pattern.iter().rposition(|&byte| byte == b'*')?;
    Some(match (&pattern[..at], &pattern[at + 1..]) {
        ([], [first, rest @ ..]) if SEPARATORS.contains(first) => rest.to_vec(),
        ([rest @ .., last], after) if SEPARATORS.contains(last) => [rest, after].concat(),
        (before, after) => [before, after].concat(),
    })
}

/// Compares runs of digits by their values, so that `9` comes before `10`.
pub fn natural_order(a: &[u8], b: &[u8]) -> Ordering {
    fn pieces(name: &[u8]) -> impl Iterator<Item = (usize, &[u8])> {
        let pieces = name.chunk_by(|a, b| a.is_ascii_digit() && b.is_ascii_digit());
        pieces.map(|piece| (piece.len(), piece))
    }
    pieces(a).cmp(pieces(b))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_span_takes_in_a_whole_date_and_no_word() {
        for (name, expected, is_date) in [
            ("postgresql-Mon.log", "postgresql-*.log", true),
            ("u_ex260101.log", "u_ex*.log", true),
            ("u_ex26010123.log", "u_ex*.log", true),
            ("app-14-01-2026.log", "app-*.log", true),
            ("app-01312026.log", "app-*.log", true),
            ("app_14Jan2026_3.log", "app_*.log", true),
            ("firewall_2026-01.log", "firewall_*.log", true),
            ("log202601", "log*", true),
            ("php8-september.log", "php*-*.log", true),
            ("worker12.log", "worker*.log", false),
            ("app-2048.log", "app-*.log", false),
            ("app.log.987654", "app.log.*", false),
            ("k8s-salmon-10.0.0.1.log", "k8s-salmon-10.0.0.1.log", false),
        ] {
            assert_eq!(String::from_utf8(skeleton(name.as_bytes())).unwrap(), expected);
            assert_eq!(spans(name.as_bytes()).last().is_some_and(Span::is_date), is_date, "{name}");
        }
    }

    #[test]
    fn a_star_takes_one_separator_with_it() {
        for pattern in ["app-*.log", "app.log.*", "*-app.log", "app*.log"] {
            assert_eq!(without_star(pattern.as_bytes()).unwrap(), b"app.log", "{pattern}");
        }
    }

    #[test]
    fn numbers_sort_by_value() {
        let mut names = ["a.10.log", "a.9.log.1", "a.9.log", "b.1.log"];
        names.sort_by(|a, b| natural_order(a.as_bytes(), b.as_bytes()));
        assert_eq!(names, ["a.9.log", "a.9.log.1", "a.10.log", "b.1.log"]);
    }
}
