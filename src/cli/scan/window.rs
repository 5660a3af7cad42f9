//! `--since` and `--until`.

use std::time::SystemTime;

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::TimeZone;

use crate::cli::error::Usage;

#[derive(Clone, Copy, clap::Args)]
pub struct Window {
    /// Show only the shifts that went on at or after this time
    ///
    /// A TIME is local unless it has a zone: 2026-03-01, '2026-03-01 09:30', 2026-03-01T09:30:00Z,
    /// today, yesterday, or an age such as 90m or '2 days ago'. What came before is still read, to
    /// learn what is usual.
    #[arg(long, value_name = "TIME", value_parser = parse_time, allow_hyphen_values = true)]
    since: Option<SystemTime>,

    /// Show only the shifts that began at or before this time
    #[arg(long, value_name = "TIME", value_parser = parse_time, allow_hyphen_values = true)]
    until: Option<SystemTime>,
}

impl Window {
    pub fn check(self) -> Result<(), Usage> {
        match self.since.zip(self.until) {
            Some((since, until)) if since > until => Err(Usage("--since is after --until".into())),
            _ => Ok(()),
        }
    }

    /// For something that went on until `latest`, and `began` at a time that may not be known.
    pub fn overlaps(self, began: Option<SystemTime>, latest: SystemTime) -> bool {
        self.since.is_none_or(|since| latest.max(began.unwrap_or(latest)) >= since)
            && self.until.zip(began).is_none_or(|(until, began)| began <= until)
    }
}

fn parse_time(text: &str) -> Result<SystemTime, &'static str> {
    time_of(text.trim(), Timestamp::now(), &TimeZone::system()).ok_or(
        "expected a time such as 2026-03-01 or '2026-03-01 09:30', yesterday, or an age such as 2h",
    )
}

fn time_of(text: &str, now: Timestamp, zone: &TimeZone) -> Option<SystemTime> {
    let age = text.strip_suffix("ago").unwrap_or(text).trim_start_matches('-').trim();
    if let Ok(age) = humantime::parse_duration(age) {
        return SystemTime::try_from(now).ok()?.checked_sub(age);
    }
    let today = zone.to_datetime(now).start_of_day();
    let time = match text {
        "now" => Ok(now),
        "today" => zone.to_timestamp(today),
        "yesterday" => today.yesterday().and_then(|day| zone.to_timestamp(day)),
        _ => text.parse().or_else(|_| zone.to_timestamp(text.parse::<DateTime>()?)),
    };
    time.ok()?.try_into().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_are_read_as_people_write_them() {
        let zone = TimeZone::fixed(jiff::tz::offset(2));
        let now = "2026-03-10T12:00:00Z".parse::<Timestamp>().unwrap();
        for (text, expected) in [
            ("2026-03-01", "2026-02-28T22:00:00Z"),
            ("2026-03-01 09:30", "2026-03-01T07:30:00Z"),
            ("2026-03-01T09:30:15", "2026-03-01T07:30:15Z"),
            ("2026-03-01T09:30:00Z", "2026-03-01T09:30:00Z"),
            ("2026-03-01 09:30:00-01:00", "2026-03-01T10:30:00Z"),
            ("today", "2026-03-09T22:00:00Z"),
            ("yesterday", "2026-03-08T22:00:00Z"),
            ("90m", "2026-03-10T10:30:00Z"),
            ("-1h", "2026-03-10T11:00:00Z"),
            ("2 days ago", "2026-03-08T12:00:00Z"),
        ] {
            assert_eq!(
                time_of(text, now, &zone),
                humantime::parse_rfc3339(expected).ok(),
                "{text}"
            );
        }
        for text in ["", "soon", "01/03/2026", "2026-13-01", "12"] {
            assert_eq!(time_of(text, now, &zone), None, "{text}");
        }
    }
}
