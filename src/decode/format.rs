//! The choice of packaging that a user can make.

use std::fmt;

use serde::Deserialize;

use crate::state::records;

/// What packaging to undo. docs/decoding.md describes each.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Format {
    #[default]
    Auto,
    Raw,
    Text,
    Docker,
    Cri,
    Syslog,
    Fasta,
}

impl Format {
    pub const ALL: [Self; 7] =
        [Self::Auto, Self::Raw, Self::Text, Self::Docker, Self::Cri, Self::Syslog, Self::Fasta];

    /// As in flags and in the config.
    pub fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Raw => "raw",
            Self::Text => "text",
            Self::Docker => "docker",
            Self::Cri => "cri",
            Self::Syslog => "syslog",
            Self::Fasta => "fasta",
        }
    }

    pub(super) fn to_record(self) -> records::Format {
        match self {
            Self::Auto => records::Format::Auto,
            Self::Raw => records::Format::Raw,
            Self::Text => records::Format::Text,
            Self::Docker => records::Format::Docker,
            Self::Cri => records::Format::Cri,
            Self::Syslog => records::Format::Syslog,
            Self::Fasta => records::Format::Fasta,
        }
    }

    pub(super) fn from_record(record: records::Format) -> Self {
        match record {
            records::Format::Auto => Self::Auto,
            records::Format::Raw => Self::Raw,
            records::Format::Text => Self::Text,
            records::Format::Docker => Self::Docker,
            records::Format::Cri => Self::Cri,
            records::Format::Syslog => Self::Syslog,
            records::Format::Fasta => Self::Fasta,
        }
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
