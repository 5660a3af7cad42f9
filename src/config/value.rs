//! Values as people write them. Each is checked while it is read, so that its error has a line.

use std::fmt::{self, Display};
use std::marker::PhantomData;
use std::net::{Ipv4Addr, SocketAddr};
use std::path::PathBuf;
use std::str::FromStr;
use std::time::Duration;

use serde::de::value::MapAccessDeserializer;
use serde::de::{self, Deserialize, Deserializer, MapAccess, SeqAccess, Visitor};

use crate::{detect, text};

/// A scalar, read with `FromStr`.
pub struct Text<T>(pub T);

impl<'de, T: FromStr<Err: Display>> Deserialize<'de> for Text<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_str(Reader::<Self>(PhantomData))
    }
}

/// A list of scalars, or a single one.
pub struct List<T>(pub Vec<T>);

impl<'de, T: FromStr<Err: Display>> Deserialize<'de> for List<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Reader::<Self>(PhantomData))
    }
}

/// A mapping, read as `Keys` and then checked as a whole.
pub struct Checked<Keys, T>(pub T, PhantomData<Keys>);

impl<'de, Keys: Deserialize<'de>, T: TryFrom<Keys, Error: Display>> Deserialize<'de>
    for Checked<Keys, T>
{
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Reader::<Self>(PhantomData))
    }
}

impl<Keys, T> Checked<Keys, T> {
    pub fn new(value: T) -> Self {
        Self(value, PhantomData)
    }
}

struct Reader<T>(PhantomData<T>);

impl<T: FromStr<Err: Display>> Visitor<'_> for Reader<Text<T>> {
    type Value = Text<T>;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("a single value")
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Text<T>, E> {
        text.parse().map(Text).map_err(E::custom)
    }
}

impl<'de, T: FromStr<Err: Display>> Visitor<'de> for Reader<List<T>> {
    type Value = List<T>;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("a list")
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<List<T>, E> {
        Ok(List(vec![text.parse().map_err(E::custom)?]))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<List<T>, A::Error> {
        let mut list = Vec::new();
        while let Some(Text(item)) = items.next_element()? {
            list.push(item);
        }
        Ok(List(list))
    }
}

impl<'de, Keys: Deserialize<'de>, T: TryFrom<Keys, Error: Display>> Visitor<'de>
    for Reader<Checked<Keys, T>>
{
    type Value = Checked<Keys, T>;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("a map")
    }

    fn visit_map<A: MapAccess<'de>>(self, entries: A) -> Result<Self::Value, A::Error> {
        let keys = Keys::deserialize(MapAccessDeserializer::new(entries))?;
        T::try_from(keys).map(Checked::new).map_err(de::Error::custom)
    }
}

/// One of the values of a flag.
pub struct Choice<T>(pub T);

impl<T: clap::ValueEnum> FromStr for Choice<T> {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        T::from_str(text, false).map(Self).map_err(|_| {
            // In serde's words, which the loader turns into a suggestion.
            let values = T::value_variants().iter().filter_map(T::to_possible_value);
            let names: Vec<_> = values.map(|value| format!("`{}`", value.get_name())).collect();
            format!("unknown variant `{text}`, expected one of {}", names.join(", "))
        })
    }
}

/// `16KiB`, `5 MB` or a number of bytes.
pub struct Size<const MIN: usize, const MAX: usize>(pub usize);

impl<const MIN: usize, const MAX: usize> FromStr for Size<MIN, MAX> {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let bytes = text.parse::<bytesize::ByteSize>().ok().and_then(|size| size.0.try_into().ok());
        bytes.filter(|bytes| (MIN..=MAX).contains(bytes)).map(Self).ok_or_else(|| {
            let (min, max) = (text::size(MIN as u64), text::size(MAX as u64));
            format!("expected a size such as 64KiB, from {min} to {max}")
        })
    }
}

pub struct Count<const MIN: usize, const MAX: usize>(pub usize);

impl<const MIN: usize, const MAX: usize> FromStr for Count<MIN, MAX> {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let count = text.parse().ok().filter(|count| (MIN..=MAX).contains(count));
        count.map(Self).ok_or_else(|| format!("expected a whole number from {MIN} to {MAX}"))
    }
}

/// `90s`, `5m` or `1h 30m`.
pub struct Period(pub Duration);

impl FromStr for Period {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        // The upper end keeps sums with a clock's reading far from overflow.
        let allowed = Duration::from_millis(10)..=Duration::from_secs(3653 * 86_400);
        let period = humantime::parse_duration(text).ok().filter(|period| allowed.contains(period));
        period
            .map(Self)
            .ok_or("expected a duration with its unit, such as 30s, 5m or 2h, from 10ms to 10y")
    }
}

pub struct Sensitivity(pub f64);

impl FromStr for Sensitivity {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let allowed = detect::Settings::SENSITIVITY;
        let number = text.parse().ok().filter(|number| allowed.contains(number));
        let (min, max) = allowed.into_inner();
        number.map(Self).ok_or_else(|| format!("expected a number from {min} to {max}"))
    }
}

pub struct Epsilon(pub f64);

impl FromStr for Epsilon {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let epsilon = text.parse().map_err(|_| "expected a number such as 0.05")?;
        deltamon::Params::with_epsilon(epsilon).map_err(|error| error.to_string())?;
        Ok(Self(epsilon))
    }
}

/// `IP:PORT`, `localhost:PORT`, or `:PORT` for every IPv4 interface.
#[derive(Clone, Copy, Debug)]
pub struct Address(pub SocketAddr);

impl FromStr for Address {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let with_port = |ip: Ipv4Addr, port: &str| Some((ip, port.parse().ok()?).into());
        match text.split_once(':') {
            Some(("", port)) => with_port(Ipv4Addr::UNSPECIFIED, port),
            Some(("localhost", port)) => with_port(Ipv4Addr::LOCALHOST, port),
            _ => text.parse().ok(),
        }
        .map(Self)
        .ok_or("expected an IP address and a port, such as 127.0.0.1:5140, [::1]:5140 or :5140")
    }
}

/// Permission bits in octal.
pub struct Mode(pub u32);

impl FromStr for Mode {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let mode = u32::from_str_radix(text.trim_start_matches("0o"), 8).ok();
        mode.filter(|mode| *mode <= 0o777)
            .map(Self)
            .ok_or("expected permissions in octal, such as 660")
    }
}

/// A path, refused when it is really a URL: paths are logged, and URLs may be secret.
pub struct Location(pub PathBuf);

impl FromStr for Location {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        if text.is_empty() || text.contains('\0') {
            Err("expected a path")
        } else if text.contains("://") {
            Err("expected a path, not a URL")
        } else if text.starts_with("~/") {
            Err("only a shell expands ~: write the full path")
        } else {
            Ok(Self(text.into()))
        }
    }
}
