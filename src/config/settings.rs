//! Everything that the daemon can be told.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use tracing::Level;

use crate::{export, source, stream};

/// More workers than this only help a machine that logs over a gigabyte a second.
const DEFAULT_MAX_WORKERS: usize = 4;

#[derive(Clone, Debug)]
pub struct Settings {
    pub sources: source::Settings,
    pub streams: stream::Settings,
    pub max_streams: usize,
    /// `None` keeps no state.
    pub state_dir: Option<PathBuf>,
    /// `None` chooses by the number of cores.
    pub workers: Option<NonZeroUsize>,
    pub export: export::Settings,
    /// Whether to go on without HTTP if its port is taken.
    pub listen_optional: bool,
    pub log_level: Level,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            sources: source::Settings::default(),
            streams: stream::Settings::default(),
            max_streams: 20_000,
            state_dir: None,
            workers: None,
            export: export::Settings::default(),
            listen_optional: false,
            log_level: Level::INFO,
        }
    }
}

impl Settings {
    pub fn worker_count(&self) -> usize {
        let cores = || std::thread::available_parallelism().map_or(1, NonZeroUsize::get);
        self.workers.map_or_else(|| cores().min(DEFAULT_MAX_WORKERS), NonZeroUsize::get)
    }

    /// Keeps what cannot change while the daemon runs, and returns the keys that were to change.
    pub fn keep_fixed(&mut self, running: &Self) -> Vec<&'static str> {
        let changes = [
            ("sketch.seed and sketch.epsilon", self.streams.sketch != running.streams.sketch),
            ("state.dir", self.state_dir != running.state_dir),
            ("workers", self.workers != running.workers),
        ];
        (self.streams.sketch, self.workers) = (running.streams.sketch, running.workers);
        self.state_dir.clone_from(&running.state_dir);
        changes.into_iter().filter_map(|(key, has_changed)| has_changed.then_some(key)).collect()
    }
}
