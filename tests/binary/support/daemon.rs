//! A running daemon: start it, scrape it, wait for it, signal it.

use std::collections::BTreeSet;
use std::ffi::OsStr;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::path::Path;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, kill_process};

use super::command::deltamon;

const PATIENCE: Duration = Duration::from_secs(60);

/// Polls until `attempt` gives something.
#[track_caller]
pub fn eventually<T>(what: &str, attempt: impl FnMut() -> Option<T>) -> T {
    let Some(outcome) = poll(attempt) else { panic!("timed out waiting for {what}") };
    outcome
}

fn poll<T>(mut attempt: impl FnMut() -> Option<T>) -> Option<T> {
    let began = Instant::now();
    while began.elapsed() < PATIENCE {
        if let Some(outcome) = attempt() {
            return Some(outcome);
        }
        thread::sleep(
            (began.elapsed() / 4).clamp(Duration::from_millis(5), Duration::from_millis(200)),
        );
    }
    None
}

/// Killed when dropped. If the test is failing, its log is printed.
pub struct Daemon {
    child: Child,
    log: Arc<Mutex<String>>,
    reader: Option<JoinHandle<()>>,
    url: Option<String>,
}

impl Daemon {
    /// The binary, listening on a free port.
    pub fn command() -> Command {
        let mut command = deltamon();
        command.args(["--listen", "127.0.0.1:0"]);
        command
    }

    /// It keeps no state unless `args` say where, or name a config file.
    pub fn start<S: AsRef<OsStr>>(args: impl IntoIterator<Item = S>) -> Self {
        let mut command = Self::command();
        command.args(args);
        if !command
            .get_args()
            .any(|arg| arg == "--state-dir" || arg == "--no-state" || arg == "--config")
        {
            command.arg("--no-state");
        }
        Self::spawn(&mut command)
    }

    /// Returns once the daemon says that it is ready.
    pub fn spawn(command: &mut Command) -> Self {
        let spawned = command.stderr(Stdio::piped()).spawn();
        let mut child = spawned.unwrap_or_else(|error| panic!("cannot run {command:?}: {error}"));
        let log = Arc::new(Mutex::new(String::new()));
        let (stderr, shared) = (BufReader::new(child.stderr.take().unwrap()), Arc::clone(&log));
        let reader = thread::spawn(move || {
            for line in stderr.split(b'\n').map_while(Result::ok) {
                *shared.lock().unwrap() += &format!("{}\n", String::from_utf8_lossy(&line));
            }
        });
        let mut daemon = Self { child, log, reader: Some(reader), url: None };
        let line = daemon.wait_for_line("the daemon to be ready", |line| {
            line.contains("serving metrics at") || line.ends_with(" ready")
        });
        daemon.url =
            line.split(' ').find_map(|word| word.strip_suffix("/metrics")).map(str::to_owned);
        daemon
    }

    pub fn address(&self) -> SocketAddr {
        self.url("").split_once("://").unwrap().1.parse().unwrap()
    }

    pub fn url(&self, path: &str) -> String {
        format!("{}{path}", self.url.as_ref().expect("the daemon serves no HTTP"))
    }

    pub fn pid(&self) -> u32 {
        self.child.id()
    }

    pub fn child(&mut self) -> &mut Child {
        &mut self.child
    }

    /// The status code and the body.
    pub fn request(&self, path: &str) -> (u16, Vec<u8>) {
        let mut connection = TcpStream::connect(self.address()).unwrap();
        connection.set_read_timeout(Some(PATIENCE)).unwrap();
        // HTTP/1.0, so that the body is not chunked.
        connection
            .write_all(
                format!("GET {path} HTTP/1.0\r\nHost: {}\r\n\r\n", self.address()).as_bytes(),
            )
            .unwrap();
        let mut response = Vec::new();
        connection.read_to_end(&mut response).unwrap();
        let body = response.windows(4).position(|bytes| bytes == b"\r\n\r\n").unwrap() + 4;
        (String::from_utf8_lossy(&response[9..12]).parse().unwrap(), response.split_off(body))
    }

    pub fn get(&self, path: &str) -> String {
        let (status, body) = self.request(path);
        let body = String::from_utf8(body).unwrap();
        assert_eq!(status, 200, "GET {path}: {body}");
        body
    }

    pub fn scrape(&self) -> Metrics {
        Metrics::parse(self.get("/metrics"))
    }

    #[track_caller]
    pub fn wait_until(&self, what: &str, mut condition: impl FnMut(&Metrics) -> bool) -> Metrics {
        let Some(metrics) = poll(|| Some(self.scrape()).filter(&mut condition)) else {
            let text = self.scrape().text;
            let samples: Vec<&str> =
                text.lines().filter(|line| line.starts_with("deltamon_")).take(200).collect();
            panic!("timed out waiting for {what}:\n{}", samples.join("\n"));
        };
        metrics
    }

    /// Waits for as long as the stream makes progress, and fails at once if it has measured more.
    #[track_caller]
    pub fn wait_for_bytes(&self, stream: impl AsRef<Path>, bytes: usize) -> Metrics {
        let (stream, bytes) = (stream.as_ref(), bytes as f64);
        let measured = |metrics: &Metrics| metrics.of("deltamon_bytes_total", stream);
        let (what, mut reached) = (format!("{bytes} bytes in {stream:?}"), None);
        loop {
            let metrics = self.wait_until(&what, |metrics| measured(metrics) > reached);
            reached = measured(&metrics);
            if reached >= Some(bytes) {
                assert_eq!(reached, Some(bytes), "bytes in {stream:?}");
                return metrics;
            }
        }
    }

    /// Standard error so far.
    pub fn log(&self) -> String {
        self.log.lock().unwrap().clone()
    }

    /// The first line that holds `needle`.
    #[track_caller]
    pub fn wait_for_log(&self, needle: &str) -> String {
        self.wait_for_line(&format!("{needle:?} in the log"), |line| line.contains(needle))
    }

    #[track_caller]
    fn wait_for_line(&self, what: &str, is_wanted: impl Fn(&str) -> bool) -> String {
        eventually(what, || {
            let has_ended = self.reader.as_ref().is_none_or(JoinHandle::is_finished);
            let line = self.log().lines().find(|line| is_wanted(line)).map(str::to_owned);
            assert!(line.is_some() || !has_ended, "the daemon ended while we waited for {what}");
            line
        })
    }

    pub fn signal(&self, signal: Signal) {
        kill_process(Pid::from_child(&self.child), signal).unwrap();
    }

    /// Returns once the new settings were taken or refused.
    pub fn reload(&self) {
        let answers = || {
            let log = self.log();
            log.matches("reloaded the settings").count()
                + log.matches("keeping the old settings").count()
        };
        let before = answers();
        self.signal(Signal::HUP);
        eventually("the reload", || (answers() > before).then_some(()));
    }

    /// Stops it cleanly, and returns its log.
    pub fn stop(self) -> String {
        self.signal(Signal::TERM);
        let (status, log) = self.wait();
        assert!(status.success(), "the daemon ended with {status}:\n{log}");
        log
    }

    /// For a daemon that ends by itself.
    pub fn wait(mut self) -> (ExitStatus, String) {
        let status = eventually("the daemon to end", || self.child.try_wait().unwrap());
        self.reader.take().unwrap().join().unwrap();
        (status, self.log())
    }

    /// `kill -9`.
    pub fn kill(self) {}
}

impl Drop for Daemon {
    fn drop(&mut self) {
        // It may have ended already.
        let _ = self.child.kill();
        let _ = self.child.wait();
        if thread::panicking() {
            eprintln!("--- the daemon's log ---\n{}", self.log());
        }
    }
}

pub struct Metrics {
    pub text: String,
    samples: Vec<Sample>,
}

struct Sample {
    name: String,
    labels: Vec<(String, String)>,
    value: f64,
}

impl Metrics {
    fn parse(text: String) -> Self {
        let samples = text
            .lines()
            .filter(|line| !line.starts_with('#') && !line.is_empty())
            .map(Sample::parse)
            .collect();
        Self { text, samples }
    }

    pub fn of(&self, metric: &str, stream: impl AsRef<Path>) -> Option<f64> {
        self.value(metric, &[("stream", stream.as_ref().to_str().unwrap())])
    }

    /// The sum of the series that have these labels.
    pub fn value(&self, metric: &str, labels: &[(&str, &str)]) -> Option<f64> {
        let is_wanted = |sample: &&Sample| {
            sample.name == metric
                && labels.iter().all(|&(name, value)| sample.label(name) == Some(value))
        };
        self.samples.iter().filter(is_wanted).map(|sample| sample.value).reduce(|a, b| a + b)
    }

    /// Sorted.
    pub fn streams(&self) -> Vec<String> {
        let names: BTreeSet<&str> =
            self.samples.iter().filter_map(|sample| sample.label("stream")).collect();
        names.into_iter().map(str::to_owned).collect()
    }
}

impl Sample {
    fn parse(line: &str) -> Self {
        let (series, value) = line.rsplit_once(' ').unwrap();
        let (name, mut rest) = series.split_once('{').unwrap_or((series, ""));
        let mut labels = Vec::new();
        while let Some((label, quoted)) = rest.split_once("=\"") {
            let (mut text, mut chars) = (String::new(), quoted.chars());
            loop {
                match chars.next().unwrap() {
                    '"' => break,
                    '\\' => text.extend(
                        chars.next().map(|escaped| if escaped == 'n' { '\n' } else { escaped }),
                    ),
                    plain => text.push(plain),
                }
            }
            labels.push((label.trim_start_matches(',').to_owned(), text));
            rest = chars.as_str();
        }
        Self { name: name.to_owned(), labels, value: value.parse().unwrap() }
    }

    fn label(&self, name: &str) -> Option<&str> {
        self.labels.iter().find(|(label, _)| label == name).map(|(_, value)| value.as_str())
    }
}
