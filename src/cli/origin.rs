//! Where an INPUT comes from: a path, or a daemon's URL and the means to reach it.

use std::fmt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, anyhow, ensure};
use deltamon::Sketch;

use super::error::{Usage, without_credentials};
use super::input::{self, Data, Input};
use crate::client::{self, Client, Url};
use crate::decode::Format;
use crate::text;

const MAX_PASSWORD_BYTES: usize = 4096;

/// One INPUT. It prints as it was given, but never with a password.
pub enum Origin {
    Path(PathBuf),
    Url(Url),
}

impl Origin {
    /// The origins that `arguments` name, or standard input if there are none.
    pub fn parse_all(arguments: Vec<PathBuf>) -> Result<Vec<Self>, Usage> {
        let arguments = input::or_stdin(arguments);
        if arguments.iter().filter(|path| *path == Path::new("-")).count() > 1 {
            return Err(Usage("standard input (-) can be read only once".to_owned()));
        }
        arguments.into_iter().map(Self::parse).collect()
    }

    /// Any scheme makes a URL, so that a mistyped one is not echoed as a missing file.
    fn parse(argument: PathBuf) -> Result<Self, Usage> {
        let text = argument.to_string_lossy();
        match text.split_once("://") {
            Some((scheme, _)) if !scheme.contains('/') => text
                .parse()
                .map(Self::Url)
                .map_err(|error| Usage(format!("{}: {error}", without_credentials(&text)))),
            _ => Ok(Self::Path(argument)),
        }
    }

    pub fn is_remote(&self) -> bool {
        matches!(self, Self::Url(_))
    }

    /// Opens a file, or fetches a sketch. Errors begin with the origin's name.
    pub fn open(&self, format: Format, remote: &Remote) -> anyhow::Result<Input> {
        match self {
            Self::Path(path) => Input::open(path, format),
            Self::Url(url) => {
                let sketch = remote.fetch(url).with_context(|| url.to_string())?;
                Ok(Input::Sketch(Box::new(sketch)))
            }
        }
    }

    /// As [`Origin::open`], where only the bytes themselves will do.
    pub fn open_data(&self, format: Format) -> anyhow::Result<Data> {
        match self {
            Self::Path(path) => Data::open(path, format),
            Self::Url(url) => Err(anyhow!("{url}: {}", input::NO_DATA)),
        }
    }
}

impl fmt::Display for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Path(path) => match path.to_str() {
                Some(name) => f.write_str(name),
                None => f.write_str(&text::path_label(path)),
            },
            Self::Url(url) => url.fmt(f),
        }
    }
}

/// How to reach daemons.
#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Fetching from daemons")]
pub struct RemoteFlags {
    /// Give up on a daemon after this long
    #[arg(long, value_name = "DURATION", default_value = "10s", value_parser = parse_timeout)]
    timeout: Duration,

    /// Trust the certificates in this PEM file instead of the system's
    #[arg(long, value_name = "FILE")]
    ca_file: Option<PathBuf>,

    /// Take the password for URLs of the form https://USER@HOST/... from this file
    ///
    /// USER:PASSWORD@HOST works too, but other users of the machine can see it.
    #[arg(long, value_name = "FILE")]
    password_file: Option<PathBuf>,
}

fn parse_timeout(text: &str) -> anyhow::Result<Duration> {
    let timeout = humantime::parse_duration(text)?;
    ensure!(
        !timeout.is_zero() && timeout <= Duration::from_hours(24),
        "it must be above 0 and at most 24h"
    );
    Ok(timeout)
}

/// Fetches sketches.
pub struct Remote {
    /// Absent when no input is a URL, which saves loading the system's certificates.
    client: Option<Client>,
    password: Option<String>,
}

impl Remote {
    pub fn new(flags: &RemoteFlags, origins: &[Origin]) -> anyhow::Result<Self> {
        let connect = || Client::new(flags.timeout, flags.ca_file.as_deref());
        Ok(Self {
            client: origins.iter().any(Origin::is_remote).then(connect).transpose()?,
            password: flags.password_file.as_deref().map(read_password).transpose()?,
        })
    }

    fn fetch(&self, url: &Url) -> anyhow::Result<Sketch> {
        let client = self.client.as_ref().context("no URL was expected")?;
        let url = url.or_password(self.password.as_deref());
        let hint = match client.get(&url, Sketch::MAX_BYTES) {
            Ok(saved) if saved.starts_with(&Sketch::MAGIC) => {
                return Ok(Sketch::from_bytes(&saved)?);
            }
            Ok(_) => {
                "the answer is not a sketch; a daemon serves them at /api/v1/sketch?stream=NAME"
            }
            Err(client::Error::Status(401)) => {
                "401 Unauthorized; give USER@ in the URL and the right password in --password-file"
            }
            Err(client::Error::Status(404)) => {
                "404 Not Found; the daemon lists its streams at /api/v1/streams"
            }
            Err(error) => return Err(error.into()),
        };
        Err(anyhow!(hint))
    }
}

fn read_password(path: &Path) -> anyhow::Result<String> {
    let name = text::path_label(path);
    let mut data = Data::open(path, Format::Text)?;
    let mut password = Vec::new();
    while let Some(bytes) = data.next(None)? {
        password.extend_from_slice(bytes);
        ensure!(password.len() <= MAX_PASSWORD_BYTES, "{name}: too long for a password");
    }
    let password = str::from_utf8(&password).with_context(|| format!("{name}: not UTF-8"))?;
    Ok(password.trim_matches('\n').to_owned())
}
