//! Configuration, sockets, the journal and the pipe.

mod check;
mod config;
mod journal;
pub mod journal_file;
mod journal_setups;
mod own_log;
mod pipe;
mod reload;
mod removal;
mod socket_limits;
mod sockets;
mod split;
mod syslog_peers;

use std::fs;
use std::path::PathBuf;

use tempfile::TempDir;

use crate::support::command::{estimate, utf8};
use crate::support::daemon::{Daemon, Metrics};

/// A directory with a config file in it.
struct Setup {
    directory: TempDir,
}

impl Setup {
    fn new(config: impl AsRef<[u8]>) -> Self {
        let setup = Self { directory: TempDir::new().unwrap() };
        setup.write("config.yaml", config);
        setup
    }

    fn path(&self, name: &str) -> PathBuf {
        self.directory.path().join(name)
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) -> PathBuf {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(&path, content).unwrap();
        path
    }

    fn start(&self) -> Daemon {
        Daemon::start([
            "--config",
            utf8(&self.path("config.yaml")),
            "--state-dir",
            utf8(&self.path("state")),
        ])
    }
}

/// The stream and the address of the listener whose name starts with `scheme`.
fn listener(daemon: &Daemon, scheme: &str) -> (String, String) {
    let line = daemon.wait_for_log(&format!("listening on {scheme}://"));
    let address = line.split_once("://").unwrap().1.trim().to_owned();
    (format!("{scheme}://{address}"), address)
}

/// Waits until `stream` has measured `text`, and nothing else.
fn assert_measures(daemon: &Daemon, stream: &str, text: &[u8]) {
    let measured = daemon.wait_for_bytes(stream, text.len()).of("deltamon_delta", stream).unwrap();
    let expected = estimate(text)["delta"].as_f64().unwrap();
    assert!(
        (measured - expected).abs() <= expected * 1e-9,
        "{stream}: δ is {measured}, not {expected}"
    );
}

fn refused(metrics: &Metrics, limit: &str) -> f64 {
    metrics.value("deltamon_refused_total", &[("limit", limit)]).unwrap_or(0.0)
}
