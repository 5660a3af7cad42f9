//! The daemon's flags, and how they override the config file.

use std::mem::discriminant;
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Result, ensure};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use tracing::Level;

use super::Usage;
use super::flags::{FormatFlag, SketchFlags};
use crate::config::value::{Address, Checked, Choice, Epsilon, List, Location, Text};
use crate::config::{self, Document, Settings};
use crate::daemon;
use crate::rules::Pattern;
use crate::source::StdinMode;
use crate::source::file::Start;
use crate::source::socket::{Endpoint, Listener};

pub const NO_SOURCE: &str = "nothing to watch: give --watch PATH, a socket, --journal or --stdin, or name one in the config file";

const SOURCES: &str = "What to watch";
const SERVING: &str = "Serving";
const STATE: &str = "State";

#[derive(Clone, clap::Args)]
#[group(skip)]
pub struct Args {
    /// Read settings from a YAML file; flags override it, and SIGHUP reloads it
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,

    #[command(flatten)]
    format: FormatFlag,

    #[command(flatten)]
    sketch: SketchFlags,

    /// How much to log on standard error
    #[arg(long, value_name = "LEVEL", default_value = "info", value_parser = log_levels())]
    log_level: Level,

    /// Follow files, directories (with all that is below them) or globs
    ///
    /// Quote a glob, so that it also matches files that appear later. A directory that holds a
    /// systemd journal has that journal followed too. /var/log brings this machine's journal even
    /// if that is kept only in memory.
    #[arg(long, value_name = "PATH", num_args = 1.., help_heading = SOURCES)]
    watch: Vec<PathBuf>,

    /// In directories, follow only the files that match
    ///
    /// A glob without a slash matches the file's name, and one with a slash its whole path.
    #[arg(long, value_name = "GLOB", help_heading = SOURCES)]
    include: Vec<Pattern>,

    /// Leave out the files and directories that match
    #[arg(long, value_name = "GLOB", help_heading = SOURCES)]
    exclude: Vec<Pattern>,

    /// Where to begin in logs that are already there [default: recent]
    #[arg(long, value_enum, help_heading = SOURCES)]
    from: Option<Start>,

    /// Follow this machine's systemd journal, one stream per service
    #[arg(long, help_heading = SOURCES)]
    journal: bool,

    /// Receive lines or syslog over TCP, such as on 127.0.0.1:5140
    #[arg(long, value_name = "ADDR", help_heading = SOURCES)]
    tcp: Vec<Address>,

    /// Receive lines or syslog over UDP
    #[arg(long, value_name = "ADDR", help_heading = SOURCES)]
    udp: Vec<Address>,

    /// Receive lines or syslog on a Unix stream socket
    #[arg(long, value_name = "PATH", help_heading = SOURCES)]
    unix: Vec<PathBuf>,

    /// Receive lines or syslog on a Unix datagram socket
    #[arg(long, value_name = "PATH", help_heading = SOURCES)]
    unixgram: Vec<PathBuf>,

    /// Measure standard input, and stop with a summary when it ends
    #[arg(long, help_heading = SOURCES)]
    stdin: bool,

    /// Like --stdin, and copy it unchanged to standard output
    #[arg(long, help_heading = SOURCES)]
    tee: bool,

    /// Serve metrics and the status page here [default: 127.0.0.1:10457]
    #[arg(long, value_name = "ADDR", help_heading = SERVING)]
    listen: Option<Address>,

    /// Take TLS and basic auth from a Prometheus web config file
    #[arg(long = "web.config.file", value_name = "FILE", help_heading = SERVING)]
    web_config_file: Option<PathBuf>,

    /// Keep sketches and read positions here, to go on after a restart
    ///
    /// The default is $STATE_DIRECTORY, else $XDG_STATE_HOME/deltamon, else
    /// ~/.local/state/deltamon. With --stdin or --tee, state is kept only if this flag is given.
    #[arg(long, value_name = "DIR", help_heading = STATE)]
    state_dir: Option<PathBuf>,

    /// Keep no state
    #[arg(long, conflicts_with = "state_dir", help_heading = STATE)]
    no_state: bool,
}

fn log_levels() -> impl TypedValueParser<Value = Level> {
    PossibleValuesParser::new(["error", "warn", "info", "debug"])
        .try_map(|name| name.parse::<Level>())
}

pub fn run(args: Args) -> Result<ExitCode> {
    // On a reload too: an editor may have emptied the file for a moment.
    let load = move || {
        let settings = args.settings()?;
        ensure!(!settings.sources.is_empty(), Usage(NO_SOURCE.into()));
        Ok(settings)
    };
    daemon::run(load()?, load)?;
    Ok(ExitCode::SUCCESS)
}

impl Args {
    /// Reads the config file afresh, and lays the flags over it.
    pub fn settings(&self) -> Result<Settings> {
        let mut document =
            self.config.as_deref().map_or_else(|| Ok(Document::default()), config::load)?;
        self.override_sources(&mut document);
        self.override_the_rest(&mut document);
        let default_port = document.listen.is_none() && document.metrics_listen.is_none();

        let mut settings = document.resolve()?;
        settings.log_level = self.log_level;
        settings.sources.stdin = self.stdin_mode();
        // A filter must not break its pipeline because another deltamon has the port.
        settings.listen_optional = self.stdin_mode().is_some() && default_port;
        Ok(settings)
    }

    fn stdin_mode(&self) -> Option<StdinMode> {
        match (self.tee, self.stdin) {
            (true, _) => Some(StdinMode::Tee),
            (false, true) => Some(StdinMode::Read),
            (false, false) => None,
        }
    }

    fn override_sources(&self, document: &mut Document) {
        replace_list(&mut document.watch, self.watch.iter().cloned().map(Location));
        replace_list(&mut document.include, self.include.iter().cloned());
        replace_list(&mut document.exclude, self.exclude.iter().cloned());
        replace(&mut document.from, self.from.map(Choice));
        document.format = self.format.format.or(document.format);
        document.journal = self.journal.then_some(true).or(document.journal);

        let endpoints: Vec<Endpoint> = (self.tcp.iter().map(|address| Endpoint::Tcp(address.0)))
            .chain(self.udp.iter().map(|address| Endpoint::Udp(address.0)))
            .chain(self.unix.iter().cloned().map(Endpoint::Unix))
            .chain(self.unixgram.iter().cloned().map(Endpoint::Unixgram))
            .collect();
        let kinds: Vec<_> = endpoints.iter().map(discriminant).collect();
        document.sockets.retain(|socket| !kinds.contains(&discriminant(&socket.0.endpoint)));
        document.sockets.extend(endpoints.into_iter().map(Listener::new).map(Checked::new));
    }

    fn override_the_rest(&self, document: &mut Document) {
        replace(&mut document.listen, self.listen);
        replace(&mut document.web_config_file, self.web_config_file.clone().map(Location));
        replace(&mut document.sketch.epsilon, self.sketch.epsilon.map(Epsilon));
        document.sketch.seed = self.sketch.seed.or(document.sketch.seed);
        replace(&mut document.state.dir, self.state_dir.clone().map(Location));
        if self.state_dir.is_some() || self.no_state || self.stdin_mode().is_some() {
            document.state.enabled = Some(self.state_dir.is_some());
        }
    }
}

fn replace<T>(key: &mut Option<Text<T>>, flag: Option<T>) {
    *key = flag.map(Text).or(key.take());
}

fn replace_list<T>(key: &mut Option<List<T>>, flags: impl ExactSizeIterator<Item = T>) {
    if flags.len() > 0 {
        *key = Some(List(flags.collect()));
    }
}
