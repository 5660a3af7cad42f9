//! The position of a journal entry.

use std::fmt;

#[derive(Clone, Debug, PartialEq)]
pub struct Cursor(String);

impl Cursor {
    /// `None` unless `text` has the fields that order entries.
    pub fn parse(text: &str) -> Option<Self> {
        let cursor = Self(text.to_owned());
        (text.bytes().all(|byte| byte.is_ascii_graphic()) && cursor.number("t").is_some())
            .then_some(cursor)
    }

    /// Orders entries as the journal does: by sequence number where one writer counted both, else
    /// by the monotonic clock within a boot, and only then by the wall clock, which may step.
    pub fn is_after(&self, other: &Self) -> bool {
        let same = |key: &str| self.field(key).is_some() && self.field(key) == other.field(key);
        let rank = |cursor: &Self| {
            let sequence = cursor.number("i").filter(|_| same("s"));
            (
                sequence,
                cursor.number("m").filter(|_| same("b")),
                cursor.number("t"),
                cursor.number("x"),
            )
        };
        rank(self) > rank(other)
    }

    /// How many entries `self` is after `other`, if one writer counted both.
    pub fn entries_after(&self, other: &Self) -> Option<u64> {
        self.field("s").filter(|writer| Some(*writer) == other.field("s"))?;
        Some(self.number("i")?.saturating_sub(other.number("i")?))
    }

    pub fn microseconds_after(&self, other: &Self) -> u64 {
        self.number("t").unwrap_or(0).saturating_sub(other.number("t").unwrap_or(0))
    }

    fn field(&self, key: &str) -> Option<&str> {
        self.0.split(';').find_map(|field| field.strip_prefix(key)?.strip_prefix('='))
    }

    fn number(&self, key: &str) -> Option<u64> {
        u64::from_str_radix(self.field(key)?, 16).ok()
    }
}

impl fmt::Display for Cursor {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_most_trustworthy_clock_orders_entries() {
        let cursor = |text| Cursor::parse(text).unwrap();
        let base = cursor("s=a;i=f;b=c;m=10;t=100;x=5");
        for (other, after) in [
            ("s=a;i=f;b=c;m=10;t=100;x=5", false),
            ("s=a;i=10;b=d;m=1;t=1;x=1", true),
            ("s=a;i=e;b=c;m=99;t=999;x=9", false),
            ("s=z;i=1;b=c;m=11;t=1;x=1", true),
            ("s=z;i=99;b=c;m=10;t=100;x=5", false),
            ("s=z;i=1;b=d;m=1;t=101;x=1", true),
            ("s=z;i=99;b=d;m=99;t=ff;x=9", false),
        ] {
            assert_eq!(cursor(other).is_after(&base), after, "{other}");
        }
        assert_eq!(Cursor::parse(""), None);
    }
}
