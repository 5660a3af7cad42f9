//! Random writes, rotations, truncations, deletions and restarts, against a count of the bytes.
//!
//! The daemon gets no time to catch up, except before bytes are destroyed for good.

use std::fs;
use std::path::PathBuf;

use fastrand::Rng;

use super::site::*;
use crate::support::daemon::Daemon;
use crate::support::logs::{Kind, Log};

/// More seeds can be tried with `DELTAMON_MODEL_SEEDS`.
const SEEDS: u64 = 3;
const STEPS: usize = 120;

struct ModelLog {
    path: PathBuf,
    /// Whether it is rotated by copying and truncating, rather than by renaming.
    is_copied: bool,
    /// Whether each rotated file is compressed, newest first.
    rotated: Vec<bool>,
    written: usize,
}

impl ModelLog {
    fn generation(&self, index: usize, is_compressed: bool) -> PathBuf {
        self.path.with_extension(format!(
            "log.{}{}",
            index + 1,
            if is_compressed { ".gz" } else { "" }
        ))
    }

    fn rotate(&mut self) {
        for (index, &is_compressed) in self.rotated.iter().enumerate().rev() {
            fs::rename(
                self.generation(index, is_compressed),
                self.generation(index + 1, is_compressed),
            )
            .unwrap();
        }
        self.rotated.insert(0, false);
        if self.is_copied {
            fs::copy(&self.path, self.generation(0, false)).unwrap();
        } else {
            fs::rename(&self.path, self.generation(0, false)).unwrap();
        }
        truncate(&self.path);
    }

    fn compress_oldest(&mut self) {
        if let Some(index) = self.rotated.iter().rposition(|is_compressed| !is_compressed) {
            compress(&self.generation(index, false), &self.generation(index, true));
            self.rotated[index] = true;
        }
    }
}

struct Model {
    daemon: Option<Daemon>,
    site: Site,
    rng: Rng,
    source: Log,
    logs: [ModelLog; 2],
}

impl Model {
    fn write(&mut self, which: usize, path: Option<PathBuf>) {
        let most = [200, 5000, 300_000][self.rng.usize(..3)];
        let (text, log) = (self.source.take(self.rng.usize(1..most)), &mut self.logs[which]);
        append(path.as_ref().unwrap_or(&log.path), &text);
        log.written += text.len();
    }

    fn catch_up(&mut self) {
        let daemon = self.daemon.get_or_insert_with(|| self.site.start(&[]));
        self.logs.iter().for_each(|log| drop(daemon.wait_for_bytes(&log.path, log.written)));
    }

    fn step(&mut self) {
        let (which, action) = (self.rng.usize(..2), self.rng.u32(..40));
        println!("log {which}: action {action}");
        let log = &mut self.logs[which];
        match action {
            0..16 => self.write(which, None),
            16..22 => log.rotate(),
            22..25 => log.compress_oldest(),
            25..28 if !log.is_copied && log.rotated.first() == Some(&false) => {
                let late = log.generation(0, false);
                self.write(which, Some(late));
            }
            28 => self.destroy(which, truncate),
            29 => self.destroy(which, |path| fs::remove_file(path).unwrap()),
            30..32 => self.daemon.take().into_iter().for_each(Daemon::kill),
            32 => drop(self.daemon.take().map(Daemon::stop)),
            33..37 => drop(self.daemon.get_or_insert_with(|| self.site.start(&[]))),
            _ => self.catch_up(),
        }
    }

    fn destroy(&mut self, which: usize, destroy: fn(&std::path::Path)) {
        self.write(which, None);
        self.catch_up();
        destroy(&self.logs[which].path);
        self.write(which, None);
        self.catch_up();
    }
}

#[test]
fn the_bytes_measured_are_the_bytes_that_could_be_read() {
    let seeds = std::env::var("DELTAMON_MODEL_SEEDS").map_or(SEEDS, |count| count.parse().unwrap());
    for seed in 0..seeds {
        println!("seed {seed}");
        let site = Site::new();
        let logs = [("renamed.log", false), ("copied.log", true)].map(|(name, is_copied)| {
            ModelLog { path: site.path(name), is_copied, rotated: Vec::new(), written: 0 }
        });
        let mut model = Model {
            daemon: None,
            site,
            rng: Rng::with_seed(seed),
            source: Log::new(Kind::App, seed),
            logs,
        };
        (0..2).for_each(|which| model.write(which, None));
        model.catch_up();
        (0..STEPS).for_each(|_| model.step());
        model.catch_up();
        model.site.settle(model.daemon.as_ref().unwrap());
        model.catch_up();
    }
}
