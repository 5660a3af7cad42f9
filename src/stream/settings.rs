//! How long a running sketch lasts, and how it is saved.

use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;
use std::time::Duration;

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

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct StateSettings {
    /// `None` keeps no state.
    pub dir: Option<PathBuf>,
    /// A stream is saved after this many new bytes...
    pub save_bytes: u64,
    /// ...or this long after the first of them.
    pub save_interval: Duration,
}

impl Default for StateSettings {
    fn default() -> Self {
        Self { dir: None, save_bytes: 16 << 20, save_interval: Duration::from_secs(300) }
    }
}
