//! The journal, through the real journalctl.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use rustix::process::{Pid, Signal, kill_process};

use super::journal_file::JournalFile;
use super::{Setup, assert_measures, refused};
use crate::support::command::{BINARY, run, utf8};
use crate::support::daemon::{Daemon, eventually};

fn setup(config: &str) -> (Setup, JournalFile) {
    let setup = Setup::new(format!("watch: logs\n{config}"));
    let journal = JournalFile::new(&setup.path("logs/journal"));
    (setup, journal)
}

fn assert_all_measured(daemon: &Daemon, journal: &JournalFile) {
    for (stream, text) in &journal.expected {
        assert_measures(daemon, stream, text);
    }
    assert!(daemon.scrape().streams().iter().eq(journal.expected.keys()));
}

fn journalctl_of(daemon: &Daemon) -> i32 {
    eventually("journalctl to start", || {
        let tasks = fs::read_dir(format!("/proc/{}/task", daemon.pid())).unwrap().flatten();
        tasks
            .filter_map(|task| fs::read_to_string(task.path().join("children")).ok())
            .find_map(|pid| pid.trim().parse().ok())
    })
}

#[test]
#[ignore = "needs journalctl and systemd-journal-remote"]
fn a_watched_journal_gets_a_stream_per_service() {
    let (setup, mut journal) = setup("");
    journal.add_lines("web.service", 300);
    for (fields, stream) in [
        ("_SYSTEMD_UNIT=getty@tty1.service", "getty@.service"),
        ("_SYSTEMD_UNIT=getty@tty2.service", "getty@.service"),
        ("_SYSTEMD_UNIT=run-u12.service", "transient"),
        ("_SYSTEMD_UNIT=run-u13.service", "transient"),
        ("_SYSTEMD_UNIT=session-4.scope", "system"),
        ("_TRANSPORT=kernel", "system"),
        ("_SYSTEMD_UNIT=init.scope\nUNIT=web.service", "web.service"),
        ("_SYSTEMD_UNIT=session-4.scope\nUNIT=web.service", "system"),
        ("_SYSTEMD_UNIT=deltamon.service", ""),
    ] {
        journal.add(fields, b"a message", stream);
    }
    journal.add("_SYSTEMD_UNIT=web.service", b"two\n\nMESSAGE=lines \xff\x1b", "web.service");
    journal.write();
    let daemon = setup.start();
    assert_all_measured(&daemon, &journal);

    journal.boot += 1;
    journal.add_lines("db.service", 20);
    journal.write();
    journal.path.set_file_name("second.journal");
    journal.add_lines("web.service", 20);
    journal.write();
    assert_all_measured(&daemon, &journal);

    let report = run(&["check", "--no-state", "--watch", utf8(&setup.path("logs"))]).ok().stdout;
    assert!(report.contains("logs/journal, a stream per service"), "{report}");
}

#[test]
#[ignore = "needs journalctl and systemd-journal-remote"]
fn each_entry_counts_once_across_kills_reboots_and_restarts() {
    // The busy stream is saved again and again, and the quiet ones hardly ever.
    let (setup, mut journal) =
        setup("from: start\nstate: {save_bytes: 20KiB, save_interval: 300ms}");
    let mut random = fastrand::Rng::with_seed(1);
    for round in 0..12 {
        journal.boot += u128::from(random.bool());
        for _ in 0..10 {
            journal.add_lines("busy.service", 150);
            journal.add_lines(&format!("quiet{}.service", random.u8(..4)), 2);
        }
        journal.write();
        let daemon = setup.start();
        let goal =
            (journal.expected["journal://busy.service"].len() - random.usize(..100_000)) as f64;
        if round % 3 != 0 {
            daemon.wait_until("some progress", |metrics| {
                metrics.of("deltamon_bytes_total", "journal://busy.service") >= Some(goal)
            });
        }
        if round % 4 == 3 { drop(daemon.stop()) } else { daemon.kill() }
    }
    assert_all_measured(&setup.start(), &journal);
}

#[test]
#[ignore = "needs journalctl and systemd-journal-remote"]
fn two_journals_share_a_stream_and_keep_their_own_places() {
    let (setup, first) = setup("from: start\nstate: {save_bytes: 1KiB}");
    let mut journals = [first, JournalFile::new(&setup.path("logs/remote"))];
    for _ in 0..3 {
        for (journal, lines) in journals.iter_mut().zip([50, 400]) {
            journal.add_lines("web.service", lines);
            journal.write();
        }
        let daemon = setup.start();
        let stream = "journal://web.service";
        daemon.wait_for_bytes(
            stream,
            journals.iter().map(|journal| journal.expected[stream].len()).sum(),
        );
        daemon.kill();
    }
}

#[test]
#[ignore = "needs journalctl and systemd-journal-remote"]
fn from_end_skips_the_past_but_not_what_is_written_while_down() {
    let (setup, mut journal) = setup("from: end");
    journal.add_lines("web.service", 50);
    journal.write();
    journal.expected.clear();
    let daemon = setup.start();
    daemon.wait_for_log("following journal://");
    daemon.kill();
    // A child that has not yet become journalctl shares the dead daemon's lock for a moment.
    eventually("the state's lock", || fs::File::open(setup.path("state")).unwrap().try_lock().ok());
    journal.add_lines("web.service", 30);
    journal.write();
    assert_all_measured(&setup.start(), &journal);
}

#[test]
#[ignore = "needs journalctl and systemd-journal-remote"]
fn from_recent_learns_from_the_last_4_mib_without_alerts() {
    let (setup, mut journal) = setup("");
    journal.add_lines("old.service", 50);
    journal.expected.clear();
    journal.add_lines("web.service", 3000);
    while journal.expected["journal://web.service"].len() < 4 << 20 {
        journal.add("_SYSTEMD_UNIT=web.service", &b"stuck ".repeat(200), "web.service");
    }
    // Whole entries are taken until there is enough, counting from the end.
    let text = journal.expected.get_mut("journal://web.service").unwrap();
    let start = text[..text.len() - (4 << 20)]
        .iter()
        .rposition(|byte| *byte == b'\n')
        .map_or(0, |end| end + 1);
    text.drain(..start);
    journal.write();
    let daemon = setup.start();
    assert_all_measured(&daemon, &journal);
    assert_eq!(daemon.scrape().value("deltamon_shifts_total", &[]), Some(0.0));
}

#[test]
#[ignore = "needs journalctl and systemd-journal-remote"]
fn a_vacuumed_cursor_costs_no_entry() {
    let (setup, mut journal) = setup("");
    journal.add_lines("web.service", 20);
    journal.write();
    let daemon = setup.start();
    assert_all_measured(&daemon, &journal);
    daemon.stop();
    fs::remove_file(&journal.path).unwrap();
    journal.add_lines("web.service", 20);
    journal.write();
    assert_all_measured(&setup.start(), &journal);
}

#[test]
#[ignore = "needs journalctl and systemd-journal-remote"]
fn journalctl_is_restarted_when_it_dies_and_does_not_outlive_the_daemon() {
    let (setup, mut journal) = setup("");
    journal.add_lines("web.service", 20);
    journal.write();
    let daemon = setup.start();
    assert_all_measured(&daemon, &journal);
    kill_process(Pid::from_raw(journalctl_of(&daemon)).unwrap(), Signal::KILL).unwrap();
    journal.add_lines("web.service", 20);
    journal.write();
    assert_all_measured(&daemon, &journal);

    let status = format!("/proc/{}/status", journalctl_of(&daemon));
    daemon.kill();
    eventually("journalctl to end", || {
        fs::read_to_string(&status).map_or(true, |status| status.contains("zombie")).then_some(())
    });
}

#[test]
#[ignore = "needs journalctl and systemd-journal-remote"]
fn a_message_past_the_limit_is_cut() {
    let (setup, mut journal) = setup("limits: {line_length: 1KiB}");
    journal.add("_SYSTEMD_UNIT=web.service", &vec![b'x'; 5_000_000], "");
    journal.add_lines("web.service", 5);
    journal.write();
    let length = "2023-11-14T22:13:20.001001Z \n".len()
        + 1024
        + journal.expected["journal://web.service"].len();
    assert_eq!(
        refused(&setup.start().wait_for_bytes("journal://web.service", length), "line_length"),
        1.0
    );
}

#[test]
#[ignore = "needs journalctl and systemd-journal-remote"]
fn a_directory_that_others_can_change_is_read_exactly() {
    let (setup, mut journal) = setup("");
    fs::set_permissions(setup.path("logs/journal"), fs::Permissions::from_mode(0o777)).unwrap();
    journal.add_lines("web.service", 20);
    journal.write();
    let daemon = setup.start();
    assert_all_measured(&daemon, &journal);
    journal.path.set_file_name("second.journal");
    journal.add_lines("web.service", 20);
    journal.write();
    assert_all_measured(&daemon, &journal);
}

#[test]
#[ignore = "needs root, journalctl and systemd-journal-remote"]
fn another_users_link_to_a_journal_is_not_followed() {
    let (setup, mut journal) = setup("");
    std::os::unix::fs::chown(setup.path("logs/journal"), Some(65534), None).unwrap();
    journal.add_lines("web.service", 20);
    journal.write();
    let daemon = setup.start();
    assert_all_measured(&daemon, &journal);

    let mut private = JournalFile::new(&setup.path("private"));
    (0..50).for_each(|_| private.add_lines("private.service", 1));
    private.write();
    let link = setup.path("link.journal");
    std::os::unix::fs::symlink(&private.path, &link).unwrap();
    std::os::unix::fs::lchown(&link, Some(65534), None).unwrap();
    fs::rename(link, setup.path("logs/journal/link.journal")).unwrap();
    journal.add_lines("web.service", 1);
    journal.write();
    daemon.wait_for_log("link.journal is another user's link");
    assert_eq!(daemon.scrape().streams(), ["journal://web.service"]);
}

#[test]
#[ignore = "needs root, journalctl and systemd-journal-remote"]
fn files_that_are_closed_to_the_user_are_reported_and_the_others_read() {
    let (setup, mut journal) = setup("");
    let mut closed = JournalFile::new(&setup.path("logs/journal"));
    closed.path.set_file_name("closed.journal");
    closed.add_lines("closed.service", 5);
    closed.write();
    journal.add_lines("web.service", 5);
    journal.write();
    // A copy, as the build directory may be closed to that user too.
    fs::copy(BINARY, setup.path("deltamon")).unwrap();
    for (path, mode) in
        [(setup.path(""), 0o755), (journal.path.clone(), 0o644), (closed.path, 0o600)]
    {
        fs::set_permissions(path, fs::Permissions::from_mode(mode)).unwrap();
    }
    let mut command = Command::new("setpriv");
    command.args(["--reuid=65534", "--regid=65534", "--clear-groups"]).arg(setup.path("deltamon"));
    command.args(["--no-state", "--listen", "127.0.0.1:0", "--watch"]).arg(setup.path("logs"));
    let daemon = Daemon::spawn(&mut command);
    assert_all_measured(&daemon, &journal);
    daemon.wait_for_log("permission denied for some of its files; to read");
    daemon.wait_until("the fault to be exported", |metrics| {
        metrics.value("deltamon_skipped_files", &[("reason", "permission")]) >= Some(1.0)
    });
}

#[test]
fn a_missing_journalctl_is_said_once_and_exported() {
    let daemon =
        Daemon::spawn(Daemon::command().args(["--journal", "--no-state"]).env("PATH", "/none"));
    daemon.wait_until("a second attempt", |metrics| {
        metrics.value("deltamon_read_errors_total", &[]) >= Some(2.0)
    });
    assert!(daemon.get("/api/v1/streams").contains("journalctl is not installed"));
    assert_eq!(daemon.stop().matches("journalctl is not installed").count(), 1);
}
