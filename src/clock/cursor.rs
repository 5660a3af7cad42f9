//! Reads the parts of a stamp, left to right.

use std::ops::RangeInclusive;

use super::time::{HOUR, MINUTE, Micros, SECOND};

const MONTHS: [[u8; 3]; 12] = [
    *b"Jan", *b"Feb", *b"Mar", *b"Apr", *b"May", *b"Jun", *b"Jul", *b"Aug", *b"Sep", *b"Oct",
    *b"Nov", *b"Dec",
];
const WEEKDAYS: [[u8; 3]; 7] = [*b"Mon", *b"Tue", *b"Wed", *b"Thu", *b"Fri", *b"Sat", *b"Sun"];
/// Hours east of UTC. Names that several zones share, such as CST and IST, are left out.
const ZONES: [(&[u8], i64); 13] = [
    (b"UTC", 0),
    (b"GMT", 0),
    (b"CET", 1),
    (b"CEST", 2),
    (b"EET", 2),
    (b"EEST", 3),
    (b"MSK", 3),
    (b"JST", 9),
    (b"KST", 9),
    (b"EDT", -4),
    (b"EST", -5),
    (b"PDT", -7),
    (b"PST", -8),
];

/// The text that is still to be read. A part that is not there gives `None`, and may leave the
/// cursor anywhere unless it was read with [`Self::maybe`].
#[derive(Clone, Copy)]
pub struct Cursor<'a>(pub &'a [u8]);

impl Cursor<'_> {
    pub fn maybe<T>(&mut self, read: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let mut attempt = *self;
        let value = read(&mut attempt)?;
        *self = attempt;
        Some(value)
    }

    /// Does not move unless it succeeds.
    #[inline]
    pub fn one_of(&mut self, choices: &[u8]) -> Option<u8> {
        let (&first, rest) = self.0.split_first()?;
        choices.iter().find(|&&choice| choice == first)?;
        self.0 = rest;
        Some(first)
    }

    /// One space, or two where the next number is padded.
    pub fn gap(&mut self) -> Option<()> {
        self.one_of(b" ")?;
        self.one_of(b" ");
        Some(())
    }

    pub fn word_end(&self) -> Option<()> {
        (!self.0.first().is_some_and(u8::is_ascii_alphanumeric)).then_some(())
    }

    /// A number of as many digits as there are, within `width`, which is at most 18.
    #[inline]
    pub fn number(&mut self, width: RangeInclusive<usize>) -> Option<i64> {
        let (mut value, mut count) = (0, 0);
        while count < *width.end()
            && let Some(digit @ b'0'..=b'9') = self.0.get(count)
        {
            value = value * 10 + i64::from(digit - b'0');
            count += 1;
        }
        self.0 = &self.0[count..];
        (count >= *width.start()).then_some(value)
    }

    pub fn year(&mut self) -> Option<i64> {
        self.number(4..=4).filter(|year| (1970..2200).contains(year))
    }

    pub fn short_year(&mut self) -> Option<i64> {
        self.number(2..=2).map(|year| 2000 + year)
    }

    /// From 1.
    pub fn month_name(&mut self) -> Option<i64> {
        self.name(&MONTHS).map(|index| index as i64 + 1)
    }

    pub fn skip_weekday(&mut self) {
        self.maybe(|text| {
            text.name(&WEEKDAYS)?;
            text.one_of(b",");
            text.gap()
        });
    }

    fn name(&mut self, names: &[[u8; 3]]) -> Option<usize> {
        let (name, rest) = self.0.split_first_chunk()?;
        self.0 = rest;
        names.iter().position(|known| known == name)
    }

    /// `6:07:08.25`, with any of `separators` for the colons, and AM or PM if that follows.
    pub fn time(&mut self, separators: &[u8]) -> Option<Micros> {
        let hour = self.number(1..=2)?;
        let separator = self.one_of(separators)?;
        let minute = self.number(2..=2)?;
        self.one_of(&[separator])?;
        self.rest_of_time(hour, minute)
    }

    /// `060708.25`.
    pub fn compact_time(&mut self) -> Option<Micros> {
        let (hour, minute) = (self.number(2..=2)?, self.number(2..=2)?);
        self.rest_of_time(hour, minute)
    }

    fn rest_of_time(&mut self, hour: i64, minute: i64) -> Option<Micros> {
        let second = self.number(2..=3).filter(|&second| second <= 60)?;
        let fraction = self.fraction();
        let hour = self.maybe(Self::half_of_day).map_or(hour, |start| start + hour % 12);
        (hour < 24 && minute < 60)
            .then_some(hour * HOUR + minute * MINUTE + second * SECOND + fraction)
    }

    fn half_of_day(&mut self) -> Option<i64> {
        // Java puts a narrow no-break space here since version 20.
        self.0 =
            self.0.strip_prefix(b" ").or_else(|| self.0.strip_prefix("\u{202f}".as_bytes()))?;
        let half = self.one_of(b"AP")?;
        self.one_of(b"M")?;
        self.word_end().map(|()| if half == b'P' { 12 } else { 0 })
    }

    /// Of a second, after a dot or a comma; 0 if there is none.
    pub fn fraction(&mut self) -> Micros {
        let digits = |text: &mut Self| text.one_of(b".,").and_then(|_| text.decimals());
        self.maybe(digits).unwrap_or(0)
    }

    /// Digits, as those after the decimal point of a number of seconds.
    pub fn decimals(&mut self) -> Option<Micros> {
        const SCALES: [Micros; 7] = [0, 100_000, 10_000, 1000, 100, 10, 1];
        let before = self.0.len();
        let value = self.number(1..=6)? * SCALES[before - self.0.len()];
        self.number(0..=6);
        Some(value)
    }

    /// The zone's offset from UTC, if one follows and it is an offset that some zone has.
    pub fn zone(&mut self) -> Option<Micros> {
        self.maybe(|text| {
            let is_apart = text.one_of(b" ").is_some();
            let offset = match text.0.first()? {
                b'Z' => text.one_of(b"Z").map(|_| 0)?,
                b'+' | b'-' => text.offset(is_apart)?,
                b'A'..=b'Y' => {
                    let (name, hours) = ZONES.iter().find(|(name, _)| text.0.starts_with(name))?;
                    text.0 = &text.0[name.len()..];
                    text.maybe(|text| text.offset(false)).unwrap_or(hours * HOUR)
                }
                _ => return None,
            };
            text.word_end().map(|()| offset)
        })
    }

    fn offset(&mut self, is_apart: bool) -> Option<Micros> {
        let sign = if self.one_of(b"+-")? == b'-' { -1 } else { 1 };
        let hours = self.number(2..=2)?;
        let minutes = self.maybe(|text| {
            text.one_of(b":");
            text.number(2..=2)
        });
        // After a space, "-12" is more likely the start of the message.
        let minutes = minutes.or((!is_apart || sign > 0).then_some(0))?;
        (hours <= 14 && matches!(minutes, 0 | 30 | 45))
            .then_some(sign * (hours * HOUR + minutes * MINUTE))
    }
}
