//! Flags that several commands share.

use clap::ValueEnum;
use clap::builder::PossibleValue;
use deltamon::Params;

use crate::decode::Format;
use crate::detect::ExampleMode;
use crate::source::file::Start;

/// `--format`.
#[derive(Clone, Copy, Debug, Default, clap::Args)]
pub struct FormatFlag {
    /// What packaging to undo before measuring [default: auto]
    #[arg(long, value_enum)]
    pub format: Option<Format>,
}

impl FormatFlag {
    pub fn get(self) -> Format {
        self.format.unwrap_or_default()
    }
}

impl ValueEnum for Format {
    fn value_variants<'a>() -> &'a [Self] {
        &Self::ALL
    }

    fn to_possible_value(&self) -> Option<PossibleValue> {
        let help = match self {
            Self::Auto => "Decide from the first lines",
            Self::Raw => "Nothing: the bytes as they are, even if compressed",
            Self::Text => "A byte-order mark, UTF-16 and CRLF",
            Self::Docker => "Text, and the JSON that Docker puts around each line",
            Self::Cri => "Text, and the prefix that Kubernetes runtimes put before each line",
            Self::Syslog => "Text, and the octet count before each message",
            Self::Fasta => "Text, and sequence headers, line breaks and case",
        };
        Some(PossibleValue::new(self.name()).help(help))
    }
}

impl ValueEnum for ExampleMode {
    fn value_variants<'a>() -> &'a [Self] {
        &[Self::Off, Self::Masked, Self::Raw]
    }

    fn to_possible_value(&self) -> Option<PossibleValue> {
        let (name, help) = match self {
            Self::Off => ("off", "No example lines"),
            Self::Masked => ("masked", "With addresses, numbers and token-like strings hidden"),
            Self::Raw => ("raw", "As they were written"),
        };
        Some(PossibleValue::new(name).help(help))
    }
}

impl ValueEnum for Start {
    fn value_variants<'a>() -> &'a [Self] {
        &[Self::Recent, Self::Beginning, Self::End]
    }

    fn to_possible_value(&self) -> Option<PossibleValue> {
        let (name, help) = match self {
            Self::Recent => (
                "recent",
                "Learn from the last 4 MiB and from rotated files, and raise no alert for them",
            ),
            Self::Beginning => ("start", "Measure everything, alerts included"),
            Self::End => ("end", "Measure only what is written from now on"),
        };
        Some(PossibleValue::new(name).help(help))
    }
}

/// `--epsilon` and `--seed`.
#[derive(Clone, Copy, Debug, Default, clap::Args)]
pub struct SketchFlags {
    /// Guarantee δ to within a factor of 1 ± E on any input (0.01 to 0.5)
    ///
    /// The default suits real data, and is much faster and smaller. Sketches merge only if they
    /// were made with the same setting.
    #[arg(long, value_name = "E", value_parser = parse_epsilon)]
    pub epsilon: Option<f64>,

    /// Seed the sketch's hash functions
    ///
    /// The default is fixed, so results repeat. Sketches merge only if they share a seed.
    #[arg(long, value_name = "N")]
    pub seed: Option<u64>,
}

impl SketchFlags {
    /// `default`, with what the flags change.
    pub fn params(self, default: Params) -> Result<Params, deltamon::Error> {
        let params = self.epsilon.map_or(Ok(default), Params::with_epsilon)?;
        Ok(params.with_seed(self.seed.unwrap_or(default.seed())))
    }

    /// Fails unless a sketch made with `params` is what the flags ask for.
    pub fn check(self, params: Params) -> anyhow::Result<()> {
        let asked = self.params(params)?;
        anyhow::ensure!(asked == params, "made with {params}, but the flags ask for {asked}");
        Ok(())
    }
}

fn parse_epsilon(text: &str) -> anyhow::Result<f64> {
    let epsilon = text.parse()?;
    Params::with_epsilon(epsilon)?;
    Ok(epsilon)
}
