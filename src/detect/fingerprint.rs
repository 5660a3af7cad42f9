//! The name of a message, by which users mute it.

use std::fmt;
use std::str::FromStr;

use super::line::Words;

const DIGITS: usize = 12;

/// Depends on a message's words alone, so it is the same on every host and in every release.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Deserialize)]
#[serde(try_from = "String")]
pub struct Fingerprint(u64);

impl Fingerprint {
    pub(super) fn of(words: Words) -> Self {
        Self(words.digest() >> (64 - 4 * DIGITS))
    }
}

/// The prefix keeps YAML from reading it as a number.
impl fmt::Display for Fingerprint {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "fp-{:0DIGITS$x}", self.0)
    }
}

impl TryFrom<String> for Fingerprint {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl FromStr for Fingerprint {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let is_whole = |digits: &&str| {
            digits.len() == DIGITS && digits.bytes().all(|it| it.is_ascii_hexdigit())
        };
        let digits = text.strip_prefix("fp-").filter(is_whole);
        digits.and_then(|digits| u64::from_str_radix(digits, 16).ok()).map(Self).ok_or_else(|| {
            "expected a shift's fingerprint: fp- and 12 hexadecimal digits".to_owned()
        })
    }
}
