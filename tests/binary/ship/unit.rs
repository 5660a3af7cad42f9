//! `systemd/deltamon.service`, as far as it can be tried without being run by systemd.

use std::collections::BTreeSet;
use std::fs;
use std::io::Write;
use std::net::{TcpListener, TcpStream};
use std::os::unix::fs::MetadataExt;
use std::os::unix::net::UnixDatagram;
use std::process::{Command, Stdio};

use tempfile::TempDir;

use crate::inputs::journal_file::JournalFile;
use crate::support::command::{BINARY, run, run_with, utf8};
use crate::support::daemon::{Daemon, eventually};
use crate::support::logs::sample;

const UNIT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/systemd/deltamon.service");
const CONFIG: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/systemd/config.yaml");

/// What other settings of the unit forbid, as strace shows it.
const FORBIDDEN: [(&str, &str); 5] = [
    ("RestrictSUIDSGID", "openat2("),
    ("RestrictSUIDSGID", "S_ISUID"),
    ("RestrictNamespaces", "CLONE_NEW"),
    ("MemoryDenyWriteExecute", "PROT_WRITE|PROT_EXEC"),
    ("RestrictRealtime", "SCHED_FIFO"),
];

fn values(key: &str) -> Vec<String> {
    let unit = fs::read_to_string(UNIT).unwrap();
    unit.lines().filter_map(|line| Some(line.strip_prefix(&format!("{key}="))?.into())).collect()
}

fn analyze(args: &[&str]) -> String {
    let outcome = run_with(Command::new("systemd-analyze").args(args), b"").ok();
    outcome.stdout + &outcome.stderr
}

#[test]
fn the_packaged_config_is_valid_and_watches_var_log() {
    let report = run(&["check", "--config", CONFIG, "--no-state", "--exclude", "*"]).ok().stdout;
    assert!(report.contains("/var/log") && !report.contains("nothing to watch"), "{report}");
}

#[test]
fn lines_for_the_journal_begin_with_their_priority() {
    let directory = TempDir::new().unwrap();
    let path = directory.path().join("journal");
    let logged = |args: &[&str], is_journal: bool| {
        let file = fs::File::create(&path).unwrap();
        let metadata = file.metadata().unwrap();
        let stream = format!("{}:{}", metadata.dev(), metadata.ino() + u64::from(!is_journal));
        let mut command = Daemon::command();
        command.args(args).env("JOURNAL_STREAM", stream).stdin(Stdio::null()).stderr(file);
        command.status().unwrap();
        fs::read_to_string(&path).unwrap()
    };
    let args = ["--stdin", "--watch", "/no/such.log"];
    let log = logged(&args, true);
    let priority = |needle: &str| &log.lines().find(|line| line.contains(needle)).unwrap()[..3];
    assert_eq!([priority("does not exist"), priority("serving")], ["<4>", "<6>"]);
    assert!(logged(&["--config", "/no/such.yaml"], true).starts_with("<3>deltamon: cannot read"));
    assert!(logged(&args, false).starts_with(|c: char| c.is_ascii_digit()));
}

#[test]
#[ignore = "needs systemd"]
fn systemd_finds_no_fault() {
    // It wants the program to exist.
    let unit = fs::read_to_string(UNIT).unwrap().replace("=deltamon ", &format!("={BINARY} "));
    let directory = TempDir::new().unwrap();
    let path = directory.path().join("deltamon.service");
    fs::write(&path, unit).unwrap();
    assert_eq!(analyze(&["verify", "--recursive-errors=no", utf8(&path)]), "");
}

#[test]
#[ignore = "needs systemd"]
fn the_exposure_is_2_or_less() {
    let report = analyze(&["security", "--offline=true", UNIT]);
    let verdict = report.split_once("exposure level for deltamon.service: ").unwrap().1;
    assert!(verdict.split(' ').next().unwrap().parse::<f64>().unwrap() <= 2.0, "{report}");
}

#[test]
#[ignore = "needs systemd, systemd-journal-remote and strace"]
fn the_sandbox_allows_all_that_the_daemon_does() {
    let trace = trace_a_busy_life();
    let calls: BTreeSet<&str> = trace
        .lines()
        .filter_map(|line| Some(line.split_whitespace().nth(1)?.split_once('(')?.0))
        .collect();
    for call in ["inotify_add_watch", "accept4", "connect", "flock", "execve"] {
        assert!(calls.contains(call), "the trace lacks {call}: {calls:?}");
    }
    let allowed = allowed_calls();
    assert!(!allowed.contains("setuid") && !allowed.contains("mount"));
    let denied: Vec<_> = calls.iter().filter(|&&call| !allowed.contains(call)).collect();
    assert!(denied.is_empty(), "SystemCallFilter denies {denied:?}");

    let families = values("RestrictAddressFamilies").join(" ");
    for (_, rest) in trace.lines().filter_map(|line| line.split_once(" socket(")) {
        let family = rest.split(',').next().unwrap();
        // getaddrinfo asks it which interfaces there are, and does without an answer.
        assert!(family == "AF_NETLINK" || families.split(' ').any(|f| f == family), "{family}");
    }
    for (setting, sign) in FORBIDDEN {
        assert_eq!(trace.lines().find(|line| line.contains(sign)), None, "{setting} forbids it");
    }
}

fn allowed_calls() -> BTreeSet<String> {
    let mut allowed = BTreeSet::new();
    for filter in values("SystemCallFilter") {
        let calls = filter.trim_start_matches('~').split(' ').flat_map(expand).collect();
        allowed = if filter.starts_with('~') { &allowed - &calls } else { &allowed | &calls };
    }
    allowed
}

fn expand(name: &str) -> Vec<String> {
    if !name.starts_with('@') {
        return vec![name.to_owned()];
    }
    let listing = analyze(&["syscall-filter", name]);
    let members = listing.lines().skip(1).map(str::trim);
    members.filter(|line| !line.is_empty() && !line.starts_with('#')).flat_map(expand).collect()
}

/// Files, rotation, a journal, each kind of socket, a webhook, state, a reload and a stop.
fn trace_a_busy_life() -> String {
    let directory = TempDir::new().unwrap();
    let path = |name: &str| directory.path().join(name);
    let mut journal = JournalFile::new(&path("logs/journal"));
    journal.add_lines("app.service", 5);
    journal.write();
    let (log, ordinary) = (path("logs/app.log"), sample(1, 1 << 20));
    fs::write(&log, &ordinary).unwrap();

    let webhook = TcpListener::bind("127.0.0.1:0").unwrap();
    webhook.set_nonblocking(true).unwrap();
    let config = format!(
        "watch: logs\nlisten: 127.0.0.1:0\nwebhook: {{url: 'http://localhost:{}/'}}\n\
         sockets: [tcp: '127.0.0.1:0', udp: '127.0.0.1:0', {{unix: s, mode: 666}}, unixgram: d]",
        webhook.local_addr().unwrap().port()
    );
    fs::write(path("config.yaml"), config).unwrap();
    let _manager = UnixDatagram::bind(path("notify")).unwrap();

    let mut strace = Command::new("strace");
    // As a grandchild, so that the child that we signal, or kill on a failure, is the daemon.
    strace.args(["-D", "-f", "-q", "-s0", "-o"]).arg(path("trace"));
    strace.args([BINARY, "--config"]).arg(path("config.yaml"));
    strace.env("STATE_DIRECTORY", path("state")).env("NOTIFY_SOCKET", path("notify"));
    let daemon = Daemon::spawn(strace.env("WATCHDOG_USEC", "60000000"));

    daemon.wait_for_bytes(&log, ordinary.len());
    daemon.wait_for_bytes("journal://app.service", journal.expected["journal://app.service"].len());
    fs::rename(&log, path("logs/app.log.1")).unwrap();
    fs::write(&log, "cannot reach the database\n".repeat(20_000)).unwrap();
    eventually("the webhook", || webhook.accept().ok());

    let listening = daemon.wait_for_log("listening on tcp://");
    let address = listening.split_once("://").unwrap().1.trim();
    TcpStream::connect(address).unwrap().write_all(b"hello\n").unwrap();
    UnixDatagram::unbound().unwrap().send_to(b"hello\n", path("d")).unwrap();
    daemon.wait_for_bytes(format!("tcp://{address}"), 6);
    daemon.wait_for_bytes(format!("unixgram://{}", utf8(&path("d"))), 6);
    daemon.reload();
    daemon.stop();
    fs::read_to_string(path("trace")).unwrap()
}
