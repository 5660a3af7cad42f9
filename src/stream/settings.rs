//! How streams measure, save and expire.

use std::fmt;
use std::str::FromStr;
use std::time::Duration;

use deltamon::Params;

use crate::detect;
use crate::rules::Rules;

#[derive(Clone, Debug)]
pub struct Settings {
    pub sketch: Params,
    pub restart: Restart,
    pub detect: detect::Settings,
    /// They give a stream its labels, and change its detection.
    pub rules: Rules,
    /// A stream is saved after this many new bytes...
    pub save_bytes: u64,
    /// ...or this long after the first of them.
    pub save_interval: Duration,
    /// How long a stream outlives its inputs.
    pub expire_after: Duration,
}

impl Default for Settings {
    fn default() -> Self {
        let (sketch, restart, detect, rules) = Default::default();
        let (save_interval, expire_after) = (Duration::from_secs(300), Duration::from_secs(86_400));
        Self { sketch, restart, detect, rules, save_bytes: 16 << 20, save_interval, expire_after }
    }
}

/// When the running sketch begins again.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Restart {
    #[default]
    Never,
    /// At each rotation or truncation.
    Rotation,
    /// With the first data that comes this long after the sketch began.
    Every(Duration),
}

impl FromStr for Restart {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match (text, humantime::parse_duration(text)) {
            ("never", _) => Ok(Self::Never),
            ("rotation", _) => Ok(Self::Rotation),
            (_, Ok(period)) if !period.is_zero() => Ok(Self::Every(period)),
            _ => Err("expected never, rotation, or a period such as 24h".to_owned()),
        }
    }
}

impl fmt::Display for Restart {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Never => f.write_str("never"),
            Self::Rotation => f.write_str("rotation"),
            Self::Every(period) => humantime::format_duration(*period).fmt(f),
        }
    }
}
