//! Everything that the daemon can be told.

use std::collections::BTreeMap;
use std::num::NonZeroUsize;
use std::time::Duration;

use deltamon::Params;
use tracing::Level;

use super::inputs;
use super::rules::Rule;
use crate::decode::Format;
use crate::source::file;
use crate::stream::{Restart, StateSettings};
use crate::{detect, export};

/// More workers than this only help a machine that logs over a gigabyte a second.
const DEFAULT_MAX_WORKERS: usize = 4;

#[derive(Clone, Debug)]
pub struct Settings {
    pub files: file::Settings,
    pub inputs: inputs::Settings,
    /// For files, standard input, and sockets that have no format of their own.
    pub format: Format,
    /// The first that matches a source applies to it.
    pub rules: Vec<Rule>,
    pub sketch: Params,
    pub restart: Restart,
    pub detect: detect::Settings,
    pub state: StateSettings,
    /// `None` chooses by the number of cores.
    pub workers: Option<NonZeroUsize>,
    pub max_streams: usize,
    /// How long a stream outlives its files.
    pub expire_after: Duration,
    pub export: export::Settings,
    /// Whether to go on without HTTP if its port is taken.
    pub listen_optional: bool,
    pub log_level: Level,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            files: file::Settings::default(),
            inputs: inputs::Settings::default(),
            format: Format::default(),
            rules: Vec::new(),
            sketch: Params::default(),
            restart: Restart::default(),
            detect: detect::Settings::default(),
            state: StateSettings::default(),
            workers: None,
            max_streams: 20_000,
            expire_after: Duration::from_secs(86_400),
            export: export::Settings::default(),
            listen_optional: false,
            log_level: Level::INFO,
        }
    }
}

/// What the settings come to for one source.
pub(super) struct Treatment {
    pub stream: String,
    pub labels: BTreeMap<String, String>,
    pub format: Format,
    pub detection: detect::Settings,
}

impl Settings {
    /// `origin` is the source's default stream name, such as a log's path.
    pub(super) fn treatment(&self, origin: &str) -> Treatment {
        let mut treatment = Treatment {
            stream: origin.to_owned(),
            labels: BTreeMap::new(),
            format: self.format,
            detection: self.detect.clone(),
        };
        self.rules.iter().any(|rule| rule.apply(origin, &mut treatment));
        treatment
    }

    pub(super) fn worker_count(&self) -> usize {
        let cores = || std::thread::available_parallelism().map_or(1, NonZeroUsize::get);
        self.workers.map_or_else(|| cores().min(DEFAULT_MAX_WORKERS), NonZeroUsize::get)
    }

    /// Nothing shows that a sender is gone rather than quiet, and a weekly job is no rarity.
    pub(super) fn expire_pushed_after(&self) -> Duration {
        self.expire_after.saturating_mul(8)
    }

    /// Keeps what cannot change while the daemon runs, and returns the keys that were to change.
    pub(super) fn keep_fixed(&mut self, running: &Self) -> Vec<&'static str> {
        let changes = [
            ("sketch.seed and sketch.epsilon", self.sketch != running.sketch),
            ("state.dir", self.state.dir != running.state.dir),
            ("workers", self.workers != running.workers),
        ];
        (self.sketch, self.workers) = (running.sketch, running.workers);
        self.state.dir.clone_from(&running.state.dir);
        changes.into_iter().filter_map(|(key, has_changed)| has_changed.then_some(key)).collect()
    }
}
