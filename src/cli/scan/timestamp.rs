//! Reads the time near the start of a log line. Only intervals matter, so zones are ignored.

use std::time::{Duration, SystemTime};

const MONTHS: [&[u8; 3]; 12] = [
    b"Jan", b"Feb", b"Mar", b"Apr", b"May", b"Jun", b"Jul", b"Aug", b"Sep", b"Oct", b"Nov", b"Dec",
];
const DAY: u64 = 86_400;
/// Stands for a year that the log does not give. It has a 29 February.
const UNKNOWN_YEAR: u64 = 2000;

/// In these layouts `Y`, `M`, `D`, `h`, `m` and `s` are digits of the usual fields, `y` those of a
/// short year and `u` of Unix seconds; `NNN` is a month's name, and `?` any separator.
const LAYOUTS: [&str; 7] = [
    "YYYY?MM?DD?hh?mm?ss",
    "DD?NNN?YYYY?hh:mm:ss",
    "NNN DD hh:mm:ss YYYY",
    "NNN DD hh:mm:ss",
    "yyMMDD hhmmss",
    "uuuuuuuuuu",
    "hh:mm:ss",
];

/// The first time in `head`. A missing year or date is taken from `before`, the time so far.
pub fn find(head: &[u8], before: Option<SystemTime>) -> Option<SystemTime> {
    let before = before.and_then(|time| time.duration_since(SystemTime::UNIX_EPOCH).ok());
    let mut word_starts = (0..head.len()).filter(|&at| {
        head[at].is_ascii_alphanumeric() && (at == 0 || !head[at - 1].is_ascii_alphanumeric())
    });
    let seconds = word_starts.find_map(|at| {
        // Further into a line, a bare number is more likely an id.
        let layouts = LAYOUTS.iter().filter(|layout| at <= 1 || layout.contains([':', '?']));
        let mut fields = layouts.filter_map(|layout| Fields::read(&head[at..], layout));
        fields.find_map(|fields| fields.seconds(before.map(|before| before.as_secs())))
    })?;
    Some(SystemTime::UNIX_EPOCH + Duration::from_secs(seconds))
}

#[derive(Default)]
struct Fields {
    year: Option<u64>,
    month: Option<u64>,
    day: Option<u64>,
    hour: Option<u64>,
    minute: Option<u64>,
    second: Option<u64>,
    unix: Option<u64>,
}

impl Fields {
    fn read(text: &[u8], layout: &str) -> Option<Self> {
        let mut fields = Self::default();
        if text.get(layout.len()).is_some_and(u8::is_ascii_digit) {
            return None;
        }
        for (at, code) in layout.bytes().enumerate() {
            let byte = *text.get(at)?;
            let field = match code {
                b'Y' => &mut fields.year,
                b'y' => {
                    // Two more digits make 20 into the year.
                    fields.year.get_or_insert(20);
                    &mut fields.year
                }
                b'M' => &mut fields.month,
                b'D' if byte == b' ' && fields.day.is_none() => continue,
                b'D' => &mut fields.day,
                b'h' => &mut fields.hour,
                b'm' => &mut fields.minute,
                b's' => &mut fields.second,
                b'u' => &mut fields.unix,
                b'N' if fields.month.is_none() => {
                    let index = MONTHS.iter().position(|name| text[at..].starts_with(*name))?;
                    fields.month = Some(index as u64 + 1);
                    continue;
                }
                b'N' => continue,
                b'?' if b"-/.:_ T".contains(&byte) => continue,
                _ if byte == code => continue,
                _ => return None,
            };
            *field = Some(field.unwrap_or(0) * 10 + u64::from(char::from(byte).to_digit(10)?));
        }
        Some(fields)
    }

    fn seconds(&self, before: Option<u64>) -> Option<u64> {
        if let Some(unix) = self.unix {
            return (900_000_000..4_000_000_000).contains(&unix).then_some(unix);
        }
        let (hour, minute, second) = (self.hour?, self.minute?, self.second?);
        let of_day = (hour < 24 && minute < 60 && second <= 60)
            .then_some(hour * 3600 + minute * 60 + second)?;
        let Some((month, day)) = self.month.zip(self.day) else {
            // The day that puts it between an hour before the time so far and 23 hours after.
            let earliest = before.unwrap_or(0).saturating_sub(3600);
            return Some(earliest + (of_day + DAY - earliest % DAY) % DAY);
        };
        let in_year = |year| Some(days_since_epoch(year, month, day)? * DAY + of_day);
        match (self.year, before) {
            (Some(year), _) => in_year(year),
            (None, None) => in_year(UNKNOWN_YEAR),
            (None, Some(before)) => {
                let year = 1970 + before / (DAY * 1461 / 4);
                (year - 1..=year + 1).filter_map(in_year).min_by_key(|time| time.abs_diff(before))
            }
        }
    }
}

fn days_since_epoch(year: u64, month: u64, day: u64) -> Option<u64> {
    if !((1970..2100).contains(&year) && (1..=12).contains(&month) && (1..=31).contains(&day)) {
        return None;
    }
    let lengths = [31, 28 + u64::from(year.is_multiple_of(4)), 31, 30, 31, 30, 31, 31, 30, 31, 30];
    let earlier_months: u64 = lengths.iter().take(month as usize - 1).sum();
    Some((year - 1970) * 365 + (year - 1969) / 4 + earlier_months + day - 1)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(line: &str, before: Option<&str>) -> Option<String> {
        let before = before.map(|time| humantime::parse_rfc3339(time).unwrap());
        find(line.as_bytes(), before).map(|time| humantime::format_rfc3339(time).to_string())
    }

    #[test]
    fn reads_the_common_layouts() {
        for line in [
            "2024-03-05T06:07:08.123Z started",
            r#"{"level":"info","time":"2024/03/05 06:07:08"}"#,
            "192.0.2.1 - - [05/Mar/2024:06:07:08 +0000] \"GET /\"",
            "[Tue Mar 05 06:07:08 2024] started",
            "Mar  5 06:07:08 host started",
            "240305 060708 started",
            "1709618828.5 started",
            "06:07:08.250 started",
        ] {
            let time = read(line, Some("2024-03-04T22:00:00Z"));
            assert_eq!(time.as_deref(), Some("2024-03-05T06:07:08Z"), "{line}");
        }
    }

    #[test]
    fn a_missing_year_rolls_over() {
        let time = read("Jan  1 00:00:02 host", Some("2024-12-31T23:59:58Z"));
        assert_eq!(time.as_deref(), Some("2025-01-01T00:00:02Z"));
    }

    #[test]
    fn other_numbers_are_not_times() {
        for line in ["order 1709618828 failed", "25:61:00", "99999999999 bytes", "", "Mar"] {
            assert_eq!(read(line, None), None, "{line}");
        }
    }
}
