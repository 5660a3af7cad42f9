//! A daemon that has learnt an ordinary log, to which incidents can then happen.

use std::fs::{self, File};
use std::io::Write;
use std::path::PathBuf;
use std::process::Command;
use std::time::{Duration, SystemTime};

use serde_json::Value;
use tempfile::TempDir;

use crate::support::daemon::{Daemon, eventually};
use crate::support::logs::Log;

pub const FLOOD_LINE: &str = "ERROR <img src=x onerror=alert()> cannot reach the payment gateway";

pub struct Scene {
    pub daemon: Daemon,
    /// The name of the stream.
    pub stream: String,
    /// Is watched.
    pub logs: PathBuf,
    file: File,
    text: Log,
    _directory: TempDir,
}

impl Scene {
    pub fn start() -> Self {
        Self::with("app.log", "{}", |_| {})
    }

    pub fn with(file_name: &str, config: &str, adjust: impl FnOnce(&mut Command)) -> Self {
        let directory = TempDir::new().unwrap();
        let root = directory.path().canonicalize().unwrap();
        let (logs, config_file) = (root.join("logs"), root.join("config.yaml"));
        fs::create_dir(&logs).unwrap();
        fs::write(&config_file, config).unwrap();
        let path = logs.join(file_name);
        // Its past leads up to now: after months of silence, no message would be usual.
        let mut text = Log::starting_at(SystemTime::now() - Duration::from_secs(45 * 60), 1);
        let mut file = File::create(&path).unwrap();
        file.write_all(&text.take(1 << 20)).unwrap();

        let mut command = Daemon::command();
        command.arg("--no-state").arg("--watch").arg(&logs).arg("--config").arg(config_file);
        adjust(&mut command);
        let daemon = Daemon::spawn(&mut command);
        let stream = path.into_os_string().into_string().unwrap();
        Self { daemon, stream, logs, file, text, _directory: directory }
    }

    /// Waits until all that was written is measured. What the file holds when the daemon first
    /// looks is its past, and raises no alert, so this must come before an incident.
    pub fn settled(self) -> Self {
        self.catch_up();
        self
    }

    fn catch_up(&self) {
        let written = self.file.metadata().unwrap().len();
        eventually("the log to be measured", || {
            let streams = self.api("streams");
            streams["streams"].as_array()?.iter().any(|it| it["bytes"] == written).then_some(())
        });
    }

    pub fn flood(&mut self) {
        self.file.write_all(format!("{FLOOD_LINE}\n").repeat(8000).as_bytes()).unwrap();
        self.catch_up();
    }

    pub fn recover(&mut self) {
        self.file.write_all(&self.text.take(512 << 10)).unwrap();
        self.catch_up();
    }

    pub fn api(&self, route: &str) -> Value {
        serde_json::from_str(&self.daemon.get(&format!("/api/v1/{route}"))).unwrap()
    }
}
