//! Logs, a webhook's receiver, and a clock for stamps that runs as fast as lines are written.

use std::path::Path;
use std::time::{Duration, SystemTime};

use serde_json::Value;

use crate::export::rig::receiver::Receiver;
use crate::files::site::{Site, append, detail};
use crate::support::daemon::{Daemon, eventually};
use crate::support::logs::repeated;

pub const DISK_FULL: &str = "ERROR cannot write the invoice: no space left on device";
pub const NO_RELAY: &str = "ERROR mail relay refused our connection";
pub const PERIOD: Duration = Duration::from_secs(5);
pub const MINUTE: Duration = Duration::from_secs(60);

pub struct Host {
    pub site: Site,
    pub receiver: Receiver,
    /// The time of the next line.
    clock: SystemTime,
}

impl Host {
    pub fn new() -> Self {
        Self { site: Site::new(), receiver: Receiver::up(None), clock: SystemTime::now() }
    }

    /// Writes a config of the webhook and `yaml`, and returns its path.
    pub fn configure(&self, yaml: &str) -> String {
        let address = self.receiver.address();
        self.site.configure(&format!("webhook: {{url: 'http://{address}/'}}\n{yaml}"))
    }

    pub fn start(&self, yaml: &str, args: &[&str]) -> Daemon {
        self.site.start(&[&["--config", &self.configure(yaml)], args].concat())
    }

    /// A little over three minutes of one message, in the journal's form.
    pub fn looping(&mut self, message: &str) -> String {
        self.lines(message, PERIOD, 40)
    }

    /// Long enough for a loop to be over, with too few lines to make another.
    pub fn calm(&mut self) -> String {
        ["kettle", "lamp", "tent", "boots"]
            .map(|good| self.lines(&format!("INFO {good} sold"), 4 * MINUTE, 3))
            .concat()
    }

    pub fn write_loop(&mut self, logs: &[&Path], message: &str) {
        let text = self.looping(message);
        logs.iter().for_each(|log| append(log, text.as_bytes()));
    }

    fn lines(&mut self, message: &str, period: Duration, count: u32) -> String {
        let text = repeated(message, self.clock, period, count);
        self.clock += period * count;
        text
    }

    /// A daemon sends all that is waiting as it stops, so this need not wait.
    pub fn assert_no_more_messages(&self, daemon: Daemon) {
        daemon.stop();
        self.receiver.assert_nothing_came();
    }
}

/// The stream's shifts, newest first, once there are `count` of them.
#[track_caller]
pub fn wait_for_shifts(daemon: &Daemon, stream: &Path, count: usize) -> Vec<Value> {
    daemon.wait_until("the stream", |metrics| metrics.of("deltamon_bytes_total", stream).is_some());
    eventually(&format!("{count} shifts in {stream:?}"), || {
        detail(daemon, stream)["shifts"].as_array().filter(|shifts| shifts.len() == count).cloned()
    })
}

#[track_caller]
pub fn wait_for_ends(daemon: &Daemon, stream: &Path) {
    daemon
        .wait_until("the shifts to end", |it| it.of("deltamon_shift_active", stream) == Some(0.0));
}

#[track_caller]
pub fn assert_shows(shift: &Value, line: &str) {
    assert!(shift["examples"][0].as_str().unwrap().contains(line), "no {line:?} in {shift:#}");
}

/// The `streams` of a message, sorted.
pub fn streams_of(message: &Value) -> Vec<&Path> {
    let names = message["streams"].as_array().unwrap().iter();
    let mut streams: Vec<&Path> = names.map(|name| Path::new(name.as_str().unwrap())).collect();
    streams.sort();
    streams
}
