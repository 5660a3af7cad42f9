//! Turns a stamp into a true time, by filling in the zone, the year or the date that it leaves out.

use jiff::Timestamp;
use jiff::tz::{AmbiguousOffset, Offset, TimeZone};

use super::layout::{Date, Stamp};
use super::order::MAX_DISORDER;
use super::time::{DAY, HOUR, MINUTE, Micros, SECOND, bounded};

const MONTH: Micros = 30 * DAY;
const MEAN_YEAR: Micros = 31_556_952 * SECOND;
/// Zones change their offsets only at whole quarters of an hour.
const QUARTER: Micros = 15 * MINUTE;

#[derive(Clone)]
pub struct Calendar {
    zone: TimeZone,
    /// The quarter of an hour that was looked up last, and its offsets. They differ in the hour
    /// that comes twice, when summer time ends.
    looked_up: Option<(i64, [Micros; 2])>,
    /// A stamp such as `25/03/2024` has shown that the day comes before the month.
    pub is_day_first: bool,
}

impl Calendar {
    pub fn new(zone: TimeZone) -> Self {
        Self { zone, looked_up: None, is_day_first: false }
    }

    /// `before` is the log's time so far, and `end` a time that it cannot have been written after.
    pub fn resolve(&mut self, stamp: Stamp, before: Option<Micros>, end: Micros) -> Micros {
        let day = match stamp.date {
            Date::Full { year, month, day } => midnight(year, month, day),
            Date::Unordered { year, first, second } => {
                self.is_day_first = first > 12 || (self.is_day_first && second <= 12);
                let (month, day) =
                    if self.is_day_first { (second, first) } else { (first, second) };
                midnight(year, month, day)
            }
            Date::WithoutYear { month, day } => infer_year(month, day, before, end),
            Date::Missing => self.infer_day(stamp, before, end),
        };
        let written = day + stamp.time;
        bounded(written - stamp.offset.unwrap_or_else(|| self.local_offset(written, before)))
    }

    /// The day that puts a time between an hour before the log's time and 23 hours after it, or
    /// else in the last 24 hours before `end`.
    fn infer_day(&self, stamp: Stamp, before: Option<Micros>, end: Micros) -> Micros {
        let earliest = before.map_or(end + MAX_DISORDER - DAY, |before| before - HOUR);
        let offset = stamp.offset.unwrap_or_else(|| {
            let time = Timestamp::from_microsecond(before.unwrap_or(end)).unwrap_or_default();
            micros(self.zone.to_offset(time))
        });
        (earliest + offset - stamp.time + DAY - 1).div_euclid(DAY) * DAY
    }

    fn local_offset(&mut self, written: Micros, before: Option<Micros>) -> Micros {
        let quarter = written.div_euclid(QUARTER);
        let known = self.looked_up.filter(|&(known, _)| known == quarter);
        let [first, second] = known.map_or_else(|| self.look_up(written), |(_, offsets)| offsets);
        self.looked_up = Some((quarter, [first, second]));
        if before.is_some_and(|before| written - first < before - MAX_DISORDER) {
            second
        } else {
            first
        }
    }

    fn look_up(&self, written: Micros) -> [Micros; 2] {
        let civil =
            Offset::UTC.to_datetime(Timestamp::from_microsecond(written).unwrap_or_default());
        match self.zone.to_ambiguous_timestamp(civil).offset() {
            AmbiguousOffset::Unambiguous { offset }
            | AmbiguousOffset::Gap { before: offset, .. } => [micros(offset); 2],
            AmbiguousOffset::Fold { before, after } => [before, after].map(micros),
        }
    }
}

fn micros(offset: Offset) -> Micros {
    Micros::from(offset.seconds()) * SECOND
}

/// The start of a day, in the year that follows on from the log's time, or else in the latest year
/// that does not put it after `end`.
fn infer_year(month: i64, day: i64, before: Option<Micros>, end: Micros) -> Micros {
    let latest_until = |limit: Micros| {
        let year = 1970 + limit / MEAN_YEAR;
        let mut days =
            [year + 1, year, year - 1].into_iter().map(|year| midnight(year, month, day));
        days.find(|&day| day <= limit).unwrap_or_else(|| midnight(year - 2, month, day))
    };
    // A day is added to `end`, since the zone is not known yet.
    let Some(before) = before else { return latest_until(end + DAY) };
    // A long silence is likelier than a long step back, but not one that ends in the future.
    latest_until((end + DAY).clamp(before + MONTH, before + 11 * MONTH))
}

/// A day past the end of its month runs into the next, as 29 February must if the year is a guess.
fn midnight(year: i64, month: i64, day: i64) -> Micros {
    /// From 1 March of the year 0 to 1970.
    const DAYS_BEFORE_EPOCH: i64 = 719_468;
    // Years that begin in March have their leap day last.
    let (year, month) = if month > 2 { (year, month - 3) } else { (year - 1, month + 9) };
    let earlier_years = year * 365 + year / 4 - year / 100 + year / 400;
    (earlier_years + (153 * month + 2) / 5 + day - 1 - DAYS_BEFORE_EPOCH) * DAY
}
