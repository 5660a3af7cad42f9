//! The ways in which logs write a time.

use super::cursor::Cursor;
use super::time::{Micros, SECOND};

/// A time as it is written, which may leave its year, its date or its zone open.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stamp {
    pub date: Date,
    /// Since the start of `date`.
    pub time: Micros,
    /// East of UTC.
    pub offset: Option<Micros>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Date {
    Full {
        year: i64,
        month: i64,
        day: i64,
    },
    /// The month and the day, in an order that the stamp may not tell.
    Unordered {
        year: i64,
        first: i64,
        second: i64,
    },
    WithoutYear {
        month: i64,
        day: i64,
    },
    Missing,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Layout {
    /// `2024-03-05T06:07:08.25+01:00`, `2024/03/05  6:07:08`
    YearFirst,
    /// `05/Mar/2024:06:07:08 +0100`, `05 Mar 2024 06:07:08.250`
    DayThenName,
    /// `Mar  5 06:07:08`, `Tue Mar 05 06:07:08.25 2024`, `Mar 5, 2024 6:07:08 AM`
    NameThenDay,
    /// `05.03.2024 06:07:08`, `03/05/2024 06:07:08`
    YearLast,
    /// `24/03/05 06:07:08`
    ShortYear,
    /// `240305 060708`, `20240305T060708`
    Compact,
    /// `I0305 06:07:08.250000`, `03-05 06:07:08.250`
    MonthAndDay,
    /// `1709618828.25`, `1709618828250`
    Unix,
    /// `06:07:08`
    TimeOfDay,
}

impl Layout {
    pub const ALL: [Self; 9] = [
        Self::YearFirst,
        Self::DayThenName,
        Self::NameThenDay,
        Self::YearLast,
        Self::ShortYear,
        Self::Compact,
        Self::MonthAndDay,
        Self::Unix,
        Self::TimeOfDay,
    ];

    /// The stamp that `text` begins with, and its length.
    pub fn read(self, text: &[u8]) -> Option<(Stamp, usize)> {
        let cursor = &mut Cursor(text);
        let stamp = match self {
            Self::YearFirst => year_first(cursor),
            Self::DayThenName => day_then_name(cursor),
            Self::NameThenDay => name_then_day(cursor),
            Self::YearLast => year_last(cursor),
            Self::ShortYear => short_year(cursor),
            Self::Compact => compact(cursor),
            Self::MonthAndDay => month_and_day(cursor),
            Self::Unix => unix(cursor),
            Self::TimeOfDay => time_of_day(cursor),
        }?;
        Some((stamp, text.len() - cursor.0.len()))
    }
}

fn date(year: Option<i64>, month: i64, day: i64) -> Option<Date> {
    ((1..=12).contains(&month) && (1..=31).contains(&day)).then_some(match year {
        Some(year) => Date::Full { year, month, day },
        None => Date::WithoutYear { month, day },
    })
}

/// Reads the time and the zone that follow a date.
fn on(date: Date, text: &mut Cursor) -> Option<Stamp> {
    Some(Stamp { date, time: text.time(b":")?, offset: text.zone() })
}

fn year_first(text: &mut Cursor) -> Option<Stamp> {
    let year = text.year()?;
    let separator = text.one_of(b"-/.")?;
    let month = text.number(1..=2)?;
    text.one_of(&[separator])?;
    let date = date(Some(year), month, text.number(1..=2)?)?;
    text.one_of(b"T _-:\t,")?;
    // A padded hour, or a dash between spaces.
    text.one_of(b"-");
    text.one_of(b" ");
    Some(Stamp { date, time: text.time(b":.-")?, offset: text.zone() })
}

fn day_then_name(text: &mut Cursor) -> Option<Stamp> {
    text.skip_weekday();
    let day = text.number(1..=2)?;
    let separator = text.one_of(b"/- ")?;
    let month = text.month_name()?;
    let year = text.maybe(|text| text.one_of(&[separator]).and_then(|_| text.year()));
    text.one_of(b": ")?;
    on(date(year, month, day)?, text)
}

fn name_then_day(text: &mut Cursor) -> Option<Stamp> {
    let year = |text: &mut Cursor| {
        text.gap()?;
        text.year().filter(|_| text.word_end().is_some())
    };
    text.skip_weekday();
    let month = text.month_name()?;
    text.gap()?;
    let day = text.number(1..=2)?;
    text.one_of(b",");
    let early_year = text.maybe(year);
    text.one_of(b",");
    text.gap()?;
    let (time, offset) = (text.time(b":")?, text.zone());
    Some(Stamp { date: date(early_year.or_else(|| text.maybe(year)), month, day)?, time, offset })
}

fn year_last(text: &mut Cursor) -> Option<Stamp> {
    let first = text.number(1..=2)?;
    let separator = text.one_of(b"./-")?;
    let second = text.number(1..=2)?;
    text.one_of(&[separator])?;
    let year = text.year()?;
    text.one_of(b",");
    text.one_of(b" -:")?;
    text.one_of(b" ");
    if separator == b'.' {
        return on(date(Some(year), second, first)?, text);
    }
    date(Some(year), first.min(second), first.max(second))?;
    on(Date::Unordered { year, first, second }, text)
}

fn short_year(text: &mut Cursor) -> Option<Stamp> {
    let year = text.short_year()?;
    let separator = text.one_of(b"/-")?;
    let month = text.number(2..=2)?;
    text.one_of(&[separator])?;
    let day = text.number(2..=2)?;
    text.gap()?;
    on(date(Some(year), month, day)?, text)
}

fn compact(text: &mut Cursor) -> Option<Stamp> {
    let is_long = text.0.get(6)?.is_ascii_digit();
    let year = if is_long { text.year()? } else { text.short_year()? };
    let date = date(Some(year), text.number(2..=2)?, text.number(2..=2)?)?;
    text.one_of(b" T-")?;
    text.one_of(b" ");
    let time = text.maybe(|text| text.time(b":")).or_else(|| text.compact_time())?;
    Some(Stamp { date, time, offset: text.zone() })
}

fn month_and_day(text: &mut Cursor) -> Option<Stamp> {
    let has_level = text.one_of(b"IWEF").is_some();
    let month = text.number(2..=2)?;
    if !has_level {
        text.one_of(b"-")?;
    }
    let day = text.number(2..=2)?;
    text.gap()?;
    on(date(None, month, day)?, text)
}

fn unix(text: &mut Cursor) -> Option<Stamp> {
    let seconds =
        text.number(10..=10).filter(|seconds| (900_000_000..4_000_000_000).contains(seconds))?;
    let fraction = match text.0.iter().take_while(|byte| byte.is_ascii_digit()).count() {
        0 => text.fraction(),
        3 | 6 | 9 => text.decimals()?,
        _ => return None,
    };
    text.word_end()?;
    Some(Stamp {
        date: date(Some(1970), 1, 1)?,
        time: seconds * SECOND + fraction,
        offset: Some(0),
    })
}

fn time_of_day(text: &mut Cursor) -> Option<Stamp> {
    let stamp = on(Date::Missing, text)?;
    // A hardware address goes on in the same way.
    let goes_on = matches!(text.0, [b':', _, _, b':', ..]);
    text.word_end().filter(|()| !goes_on).map(|()| stamp)
}
