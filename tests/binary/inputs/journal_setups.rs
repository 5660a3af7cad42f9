//! Journals that are in memory or far behind, and other versions of journalctl.

use std::os::unix::fs::PermissionsExt;
use std::process::Command;
use std::{env, fs};

use super::journal_file::JournalFile;
use super::{Setup, assert_measures};
use crate::support::command::{BINARY, run_with};
use crate::support::daemon::Daemon;

const STREAM: &str = "journal://web.service";
/// A journalctl with 1,000 entries, each measured as 30 bytes. It follows with the first ten, and
/// gives the rest once the file `go` is there.
const STAND_IN: &str = r#"
entry() {
    printf '__CURSOR=s=a;i=%x;t=%x\n__REALTIME_TIMESTAMP=%d\n' $1 $1 $1
    printf '_SYSTEMD_UNIT=web.service\nMESSAGE=m\n\n'
}
case "$*" in *--reverse*) entry 1000; exit ;; esac
for n in $(seq 10); do entry $n; done
until [ -e "${0%/*}/go" ]; do kill -0 $PPID || exit; sleep 0.1; done
for n in $(seq 11 1000); do entry $n; done
while kill -0 $PPID; do sleep 0.1; done
"#;

/// `check` is shell code that may refuse the flags.
fn start_with_stand_in(setup: &Setup, check: &str) -> Daemon {
    let program = setup.write("bin/journalctl", format!("#!/bin/sh\n{check}\n{STAND_IN}"));
    fs::set_permissions(program, fs::Permissions::from_mode(0o755)).unwrap();
    let path = format!("{}:{}", setup.path("bin").display(), env::var("PATH").unwrap());
    Daemon::spawn(
        Daemon::command().args(["--journal", "--no-state", "--from", "start"]).env("PATH", path),
    )
}

#[test]
fn what_journalctl_has_yet_to_print_is_lag() {
    let setup = Setup::new("");
    let daemon = start_with_stand_in(&setup, "");
    let lag_is = |bytes: f64| {
        daemon.wait_until("the lag", |metrics| {
            metrics.of("deltamon_lag_bytes", STREAM) == Some(bytes)
        })
    };
    daemon.wait_for_bytes(STREAM, 10 * 30);
    lag_is(990.0 * 30.0);
    setup.write("bin/go", "");
    daemon.wait_for_bytes(STREAM, 1000 * 30);
    lag_is(0.0);
}

#[test]
fn each_version_of_journalctl_gets_flags_that_it_takes() {
    let systemd_239 = r#"for flag; do case $flag in
        --follow|--no-tail|--reverse|--merge|--all|--no-pager|--output=export) ;;
        --output-fields=*|--cursor=*|_MACHINE_ID=*) ;;
        *) echo "unknown: $flag" >&2; exit 1 ;;
    esac; done"#;
    let systemd_251 = r#"case "$*" in
        *--follow*--boot=all*) ;;
        *--follow*) echo "--boot does not go with --merge" >&2; exit 1 ;;
    esac"#;
    for check in [systemd_239, systemd_251] {
        let setup = Setup::new("");
        let metrics = start_with_stand_in(&setup, check).wait_for_bytes(STREAM, 10 * 30);
        assert_eq!(metrics.value("deltamon_read_errors_total", &[]), Some(0.0));
    }
}

/// The binary, with directories of `setup` in the place of `/var/log` and `/run`.
fn on_a_machine_of(setup: &Setup) -> Command {
    let mounts = r#"mount --bind "$0/log" /var/log && mount --bind "$0/run" /run && exec "$@""#;
    let mut command = Command::new("unshare");
    command.args(["--mount", "sh", "-c", mounts]).arg(setup.directory.path()).arg(BINARY);
    command
}

#[test]
#[ignore = "needs root, unshare, journalctl and systemd-journal-remote"]
fn watching_var_log_follows_a_journal_that_is_only_in_memory() {
    let setup = Setup::new("watch: /var/log\nfrom: start\nrescan: 1s\nlisten: 127.0.0.1:0");
    for directory in ["log", "run"] {
        fs::create_dir(setup.path(directory)).unwrap();
    }
    let start = || {
        Daemon::spawn(
            on_a_machine_of(&setup)
                .arg("--no-state")
                .arg("--config")
                .arg(setup.path("config.yaml")),
        )
    };
    let check = |flags: &[&str]| {
        let mut command = on_a_machine_of(&setup);
        command.args(["check", "--no-state", "--watch", "/var/log"]).args(flags);
        run_with(&mut command, b"").ok().stdout.contains("journal://, a stream per service")
    };
    assert!(!check(&[]));
    let started_before = start();

    let machine = fs::read_to_string("/etc/machine-id").unwrap();
    let mut journal = JournalFile::new(&setup.path("new/journal").join(machine.trim()));
    journal.add_lines("web.service", 20);
    journal.write();
    fs::rename(setup.path("new"), setup.path("run/log")).unwrap();
    for daemon in [started_before, start()] {
        assert_measures(&daemon, STREAM, &journal.expected[STREAM]);
    }
    assert!(check(&[]) && !check(&["--exclude", "/var/log/journal"]));
}
