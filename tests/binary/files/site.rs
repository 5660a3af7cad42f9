//! A temporary directory of logs, with room for a daemon's state beside it.

use std::fs::{self, File, OpenOptions, Permissions};
use std::io::{Read, Write};
use std::os::fd::AsRawFd;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, SystemTime};

use flate2::read::GzDecoder;
use rustix::process::Signal;
use serde_json::Value;
use tempfile::TempDir;

use crate::support::command::{BINARY, estimate, utf8};
use crate::support::daemon::{Daemon, eventually};
pub use crate::support::logs::gzip;

pub const NOBODY: u32 = 65534;

pub struct Site {
    pub root: PathBuf,
    pub logs: PathBuf,
    pub state: PathBuf,
    _directory: TempDir,
}

impl Site {
    pub fn new() -> Self {
        Self::within(TempDir::new().unwrap())
    }

    pub fn within(directory: TempDir) -> Self {
        let root = directory.path().canonicalize().unwrap();
        let (logs, state) = (root.join("logs"), root.join("state"));
        fs::create_dir(&logs).unwrap();
        set_mode(&root, 0o755);
        set_mode(&logs, 0o755);
        Self { root, logs, state, _directory: directory }
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.logs.join(name)
    }

    /// Appends to a log, making it and its directory if need be.
    pub fn write(&self, name: &str, bytes: &[u8]) -> PathBuf {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        append(&path, bytes);
        path
    }

    pub fn rename(&self, from: &str, to: &str) {
        fs::rename(self.path(from), self.path(to)).unwrap();
    }

    /// Adds the flags that watch the logs and keep state.
    pub fn equip<'a>(&self, command: &'a mut Command) -> &'a mut Command {
        command.arg("--watch").arg(&self.logs).arg("--state-dir").arg(&self.state)
    }

    pub fn start(&self, args: &[&str]) -> Daemon {
        Daemon::spawn(self.equip(&mut Daemon::command()).args(args))
    }

    /// Writes the config file, and returns its path.
    pub fn configure(&self, yaml: &str) -> String {
        let path = self.root.join("config.yaml");
        fs::write(&path, yaml).unwrap();
        utf8(&path).to_owned()
    }

    /// The saved streams, once none is waiting to be flushed.
    pub fn stream_files(&self) -> Vec<PathBuf> {
        eventually("state to be flushed", || {
            let mut paths: Vec<PathBuf> =
                fs::read_dir(&self.state).unwrap().map(|entry| entry.unwrap().path()).collect();
            let is_flushed = paths.iter().all(|path| {
                !["tmp", "new", "sync"].iter().any(|stage| path.extension().unwrap() == *stage)
            });
            paths.retain(|path| utf8(path).contains("/stream-") && utf8(path).ends_with(".state"));
            is_flushed.then_some(paths)
        })
    }

    /// Returns once the daemon has scanned, and has dealt with all that happened before the call.
    pub fn settle(&self, daemon: &Daemon) {
        for _ in 0..2 {
            // Letters, since files that differ in a number may be joined.
            let name: String = std::iter::repeat_with(fastrand::lowercase).take(12).collect();
            let marker = self.write(&format!("marker-{name}"), b"marker\n");
            daemon.wait_for_bytes(marker, 7);
        }
    }
}

pub fn append(path: &Path, bytes: &[u8]) {
    OpenOptions::new().append(true).create(true).open(path).unwrap().write_all(bytes).unwrap();
}

/// Makes it seem that the file was last written this many seconds ago.
pub fn backdate(path: &Path, seconds: u64) {
    let time = SystemTime::now() - Duration::from_secs(seconds);
    File::open(path).unwrap().set_modified(time).unwrap();
}

/// Waits until the file is older than files that are started together can be apart.
pub fn let_age(path: &Path) {
    let age = || path.metadata().unwrap().modified().unwrap().elapsed().unwrap_or_default();
    eventually("the file to age", || (age() > Duration::from_millis(300)).then_some(()));
}

pub fn truncate(path: &Path) {
    File::create(path).unwrap();
}

pub fn set_mode(path: &Path, mode: u32) {
    fs::set_permissions(path, Permissions::from_mode(mode)).unwrap();
}

pub fn gunzip(path: &Path) -> Vec<u8> {
    let mut bytes = Vec::new();
    GzDecoder::new(File::open(path).unwrap()).read_to_end(&mut bytes).unwrap();
    bytes
}

/// Replaces `from` with a compressed file, as gzip does.
pub fn compress(from: &Path, to: &Path) {
    fs::write(to, gzip(&fs::read(from).unwrap())).unwrap();
    File::open(to).unwrap().set_modified(from.metadata().unwrap().modified().unwrap()).unwrap();
    fs::remove_file(from).unwrap();
}

/// Does something that the daemon cannot see until it is all done.
pub fn behind_its_back(daemon: &Daemon, act: impl FnOnce()) {
    daemon.signal(Signal::STOP);
    eventually("the daemon to pause", || {
        let mut threads = fs::read_dir(format!("/proc/{}/task", daemon.pid())).unwrap();
        let is_paused = |task: PathBuf| {
            fs::read_to_string(task.join("stat")).is_ok_and(|stat| stat.contains(") T"))
        };
        threads.all(|task| is_paused(task.unwrap().path())).then_some(())
    });
    act();
    daemon.signal(Signal::CONT);
}

/// Waits until the stream has measured what `estimate` does of `bytes`, with the same result.
#[track_caller]
pub fn assert_measures(daemon: &Daemon, stream: impl AsRef<Path>, bytes: &[u8]) {
    let (stream, expected) = (stream.as_ref(), estimate(bytes));
    let metrics = daemon.wait_for_bytes(stream, expected["bytes"].as_u64().unwrap() as usize);
    let (delta, expected_delta) =
        (metrics.of("deltamon_delta", stream).unwrap(), expected["delta"].as_f64().unwrap());
    assert!(
        (delta - expected_delta).abs() <= expected_delta * 1e-12,
        "δ̃ is {delta}, not {expected_delta}"
    );
    assert_eq!(metrics.of("deltamon_best_k", stream), expected["best_k"].as_f64());
}

/// Asserts that these are all the streams, with exactly these counts of bytes, once all is read.
#[track_caller]
pub fn assert_streams(site: &Site, daemon: &Daemon, expected: &[(&str, usize)]) {
    let check = || {
        for &(name, bytes) in expected {
            daemon.wait_for_bytes(site.path(name), bytes);
        }
    };
    check();
    site.settle(daemon);
    check();
    let mut names: Vec<PathBuf> = expected.iter().map(|(name, _)| site.path(name)).collect();
    let mut streams = streams(daemon);
    [&mut names, &mut streams].iter_mut().for_each(|names| names.sort());
    assert_eq!(streams, names);
}

/// What `deltamon check` says of the logs, with their folder left out.
pub fn check(site: &Site) -> String {
    let output =
        Command::new(BINARY).args(["check", "--watch", utf8(&site.logs)]).output().unwrap();
    String::from_utf8(output.stdout).unwrap().replace(&format!("{}/", utf8(&site.logs)), "")
}

pub fn counter(daemon: &Daemon, name: &str) -> f64 {
    daemon.scrape().value(name, &[]).unwrap()
}

/// The streams, but for the markers of [`Site::settle`].
pub fn streams(daemon: &Daemon) -> Vec<PathBuf> {
    daemon
        .scrape()
        .streams()
        .into_iter()
        .filter(|name| !name.contains("/marker-"))
        .map(PathBuf::from)
        .collect()
}

/// Waits until `path` is listed as skipped for `reason`, and returns the explanation.
#[track_caller]
pub fn skipped(daemon: &Daemon, path: &Path, reason: &str) -> String {
    eventually(&format!("{path:?} to be skipped as {reason}"), || {
        let overview: Value = serde_json::from_str(&daemon.get("/api/v1/streams")).unwrap();
        let is_it = |entry: &&Value| entry["path"] == utf8(path) && entry["reason"] == reason;
        Some(overview["skipped"].as_array()?.iter().find(is_it)?["detail"].as_str()?.to_owned())
    })
}

/// The files under `directory` that the daemon has open.
pub fn open_files(daemon: &Daemon, directory: &Path) -> Vec<PathBuf> {
    let descriptors = fs::read_dir(format!("/proc/{}/fd", daemon.pid())).unwrap();
    let targets = descriptors.filter_map(|entry| entry.ok()?.path().read_link().ok());
    targets.filter(|target| target.starts_with(directory) && target != directory).collect()
}

pub fn is_root() -> bool {
    rustix::process::geteuid().is_root()
}

/// The daemon's command, to which permissions apply even if the test is run by root.
pub fn unprivileged() -> Command {
    let mut command = unprivileged_binary();
    command.args(["--listen", "127.0.0.1:0"]);
    command
}

pub fn unprivileged_binary() -> Command {
    // By its descriptor, as the binary's directory may be closed to other users.
    static OPENED: std::sync::LazyLock<File> =
        std::sync::LazyLock::new(|| File::open(BINARY).unwrap());
    let mut command = Command::new(format!("/proc/self/fd/{}", OPENED.as_raw_fd()));
    command.env_clear().current_dir("/");
    if is_root() {
        command.uid(NOBODY).gid(NOBODY);
    }
    command
}

pub fn start_unprivileged(configure: impl FnOnce(&mut Command) -> &mut Command) -> Daemon {
    Daemon::spawn(configure(&mut unprivileged()))
}

/// The daemon's command, started by another program that leaves its process id to it.
pub fn wrapped(wrapper: &[&str]) -> Command {
    let mut command = Command::new(wrapper[0]);
    command
        .args(&wrapper[1..])
        .args([BINARY, "--listen", "127.0.0.1:0"])
        .env_remove("NOTIFY_SOCKET");
    command
}

/// The daemon's command, under `ulimit` with these arguments.
pub fn limited(limit: &str) -> Command {
    wrapped(&["sh", "-c", &format!(r#"ulimit {limit} && exec "$0" "$@""#)])
}

/// The daemon's command, with a fault put into its system calls by these flags of strace.
pub fn sabotaged(flags: &[&str]) -> Command {
    wrapped(&[&["strace", "-D", "-f", "-qq", "-o", "/dev/null"], flags].concat())
}

pub fn noise(seed: u64, length: usize) -> Vec<u8> {
    let mut bytes = vec![0; length];
    fastrand::Rng::with_seed(seed).fill(&mut bytes);
    bytes
}

/// One line, over and over.
pub fn flood(length: usize) -> Vec<u8> {
    let line = b"ERROR connection to the database was refused, trying again\n";
    line.repeat(length / line.len())
}

/// All that the API shows of one stream.
pub fn detail(daemon: &Daemon, stream: impl AsRef<Path>) -> Value {
    let name: String = form_urlencoded::byte_serialize(utf8(stream.as_ref()).as_bytes()).collect();
    serde_json::from_str(&daemon.get(&format!("/api/v1/streams?stream={name}"))).unwrap()
}
