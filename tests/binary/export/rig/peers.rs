//! Real servers, each on a free port of loopback and ended with its test.

use std::fs::{self, File};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Child, Command};

use rustix::process::{Pid, Signal, kill_process_group};
use serde_json::Value;
use tempfile::TempDir;

use super::http;
use crate::support::command::run_with;
use crate::support::daemon::eventually;

pub struct Peer {
    /// As `127.0.0.1:PORT`.
    pub address: String,
    pub directory: TempDir,
    child: Child,
}

impl Peer {
    /// Runs `command` in a new directory that holds `files`, and reads its port from its output,
    /// where it follows `port_follows`.
    pub fn start(command: &str, files: &[(&str, &str)], port_follows: &str) -> Self {
        let directory = TempDir::new().unwrap();
        for (name, text) in files {
            fs::write(directory.path().join(name), text).unwrap();
        }
        let output = File::create(directory.path().join("output")).unwrap();
        let mut words = command.split_whitespace();
        let child = Command::new(words.next().unwrap())
            .args(words)
            .current_dir(&directory)
            .env("TMPDIR", directory.path())
            .stdout(output.try_clone().unwrap())
            .stderr(output)
            .process_group(0)
            .spawn()
            .unwrap_or_else(|error| panic!("cannot run {command}: {error}"));
        let mut peer = Self { address: String::new(), directory, child };
        peer.address = eventually(command, || {
            let output = peer.output();
            assert!(peer.child.try_wait().unwrap().is_none(), "{command} ended");
            let rest = output.split_once(port_follows)?.1;
            Some(format!("127.0.0.1:{}", rest.split_once(|it: char| !it.is_ascii_digit())?.0))
        });
        peer
    }

    fn output(&self) -> String {
        fs::read_to_string(self.directory.path().join("output")).unwrap_or_default()
    }
}

impl Drop for Peer {
    fn drop(&mut self) {
        kill_process_group(Pid::from_child(&self.child), Signal::KILL).ok();
        self.child.wait().ok();
        if std::thread::panicking() {
            eprintln!("{}", self.output());
        }
    }
}

const LISTENING: &str = "\"Listening on\" address=127.0.0.1:";

/// Sends every alert, firing or resolved, to `receiver` without delay.
pub fn alertmanager(receiver: &str) -> Peer {
    let config = format!(
        "route: {{receiver: all, group_by: ['...'], group_wait: 0s, group_interval: 1s}}\n\
         receivers: [{{name: all, webhook_configs: [{{url: '{receiver}'}}]}}]"
    );
    let command = "prometheus-alertmanager --config.file=config.yml --storage.path=data \
                   --web.listen-address=127.0.0.1:0 --cluster.listen-address=";
    Peer::start(command, &[("config.yml", &config)], LISTENING)
}

pub struct Prometheus(Peer);

impl Prometheus {
    /// Scrapes and evaluates `rules` twice a second.
    pub fn start(config: &str, rules: &str) -> Self {
        let config = format!(
            "global: {{scrape_interval: 500ms, evaluation_interval: 500ms}}\n\
             rule_files: [rules.yml]\n{config}"
        );
        let command = "prometheus --config.file=config.yml --storage.tsdb.path=data \
                       --web.listen-address=127.0.0.1:0";
        Self(Peer::start(command, &[("config.yml", &config), ("rules.yml", rules)], LISTENING))
    }

    /// Serves the samples in `open_metrics`, and scrapes nothing.
    pub fn with_past(open_metrics: &str, directory: &Path) -> Self {
        let (samples, data) = (directory.join("samples"), directory.join("data"));
        fs::write(&samples, open_metrics).unwrap();
        let mut promtool = Command::new("promtool");
        // It reads all the samples once for each block, so the blocks are long.
        promtool.args(["tsdb", "create-blocks-from", "--max-block-duration=999h", "openmetrics"]);
        run_with(promtool.args([&samples, &data]), b"").ok();
        let command = format!(
            "prometheus --config.file=config.yml --storage.tsdb.path={} \
             --web.listen-address=127.0.0.1:0",
            data.display()
        );
        let prometheus = Self(Peer::start(&command, &[("config.yml", "")], LISTENING));
        prometheus.wait_for("vector(1)");
        prometheus
    }

    /// The times and values of each series that `expression` gives, at each `step` of `period`.
    pub fn chart(&self, expression: &str, period: [u64; 2], step: u64) -> Vec<Vec<(u64, f64)>> {
        let (query, [start, end]) = (http::query("query", expression), period);
        let route = format!("query_range?{query}&start={start}&end={end}&step={step}");
        let answer =
            http::json(&format!("http://{}/api/v1/{route}", self.0.address), None).unwrap();
        assert_eq!(answer["status"], "success", "{expression}: {answer}");
        let point =
            |it: &Value| (it[0].as_u64().unwrap(), it[1].as_str().unwrap().parse().unwrap());
        let points =
            |series: &Value| series["values"].as_array().unwrap().iter().map(point).collect();
        answer["data"]["result"].as_array().unwrap().iter().map(points).collect()
    }

    /// Waits until `expression` has a result, and returns its series.
    pub fn wait_for(&self, expression: &str) -> Vec<Value> {
        let query = http::query("query", expression);
        let url = format!("http://{}/api/v1/query?{query}", self.0.address);
        eventually(expression, || {
            let answer = http::json(&url, None)?;
            assert_eq!(answer["status"], "success", "{expression}: {answer}");
            answer["data"]["result"].as_array().filter(|series| !series.is_empty()).cloned()
        })
    }
}
