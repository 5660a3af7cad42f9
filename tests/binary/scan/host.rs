//! `scan` over directories, globs and rotated files.

use std::fs::{self, File};
use std::os::unix::fs::PermissionsExt;
use std::time::{Duration, SystemTime};

use serde_json::{Value, json};
use tempfile::TempDir;

use super::number;
use crate::files::site::unprivileged_binary;
use crate::inputs::journal_file::JournalFile;
use crate::support::command::{Outcome, deltamon, run_with};
use crate::support::logs::{Log, cri, crlf, gzip, repeated, utf16};

const DISK: &str = "ERROR the disk is full";
const RELAY: &str = "ERROR cannot reach mail relay";

struct Host(TempDir);

impl Host {
    fn with<B: AsRef<[u8]>>(files: impl IntoIterator<Item = (impl AsRef<str>, B)>) -> Self {
        let host = Self(TempDir::new().unwrap());
        for (name, bytes) in files {
            let path = host.0.path().join("logs").join(name.as_ref());
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            let is_packed = name.as_ref().ends_with(".gz");
            fs::write(path, if is_packed { gzip(bytes.as_ref()) } else { bytes.as_ref().to_vec() })
                .unwrap();
        }
        host
    }

    /// `arguments` are split at spaces.
    fn scan(&self, arguments: &str) -> Outcome {
        let mut command = deltamon();
        command.arg("scan").args(arguments.split(' ')).current_dir(&self.0).env("TZ", "UTC");
        run_with(&mut command, b"")
    }

    /// The file and the line at which each shift began.
    fn beginnings(&self, arguments: &str) -> Vec<(String, u64)> {
        let events = self.scan(&format!("--json {arguments}")).ok().json();
        let shifts = events.iter().filter(|event| event["event"] == "shift");
        shifts.map(|it| (it["input"].as_str().unwrap().to_owned(), number(it, "line"))).collect()
    }
}

fn at(hour: u64) -> SystemTime {
    humantime::parse_rfc3339("2026-03-01T00:00:00Z").unwrap() + Duration::from_hours(hour)
}

fn looping(message: &str, hour: u64, count: u32) -> String {
    repeated(message, at(hour), Duration::from_secs(5), count)
}

fn ordinary(hour: u64, lines: usize) -> String {
    let mut log = Log::starting_at(at(hour), hour);
    (0..lines).map(|_| log.line()).collect()
}

/// Twelve files of 100 lines. A loop begins in the middle of the fourth, and ends in the fifth.
fn parts() -> Vec<String> {
    let log = [ordinary(0, 350), looping(DISK, 5, 100), ordinary(9, 750)].concat();
    let lines: Vec<&str> = log.split_inclusive('\n').collect();
    lines.chunks(100).map(<[_]>::concat).collect()
}

fn without_places(events: Vec<Value>) -> Vec<Value> {
    let places = ["input", "stream", "offset", "line", "ended_in", "notified_line", "notified_in"];
    let strip = |mut event: Value| {
        event.as_object_mut().unwrap().retain(|key, _| !places.contains(&key.as_str()));
        event
    };
    events.into_iter().map(strip).collect()
}

#[test]
fn a_rotated_log_is_read_as_one_however_it_is_named() {
    let whole = Host::with([("app.log", parts().concat())]).scan("--json logs/app.log").ok().json();
    assert_eq!((whole.len(), &whole[0]["line"]), (2, &json!(351)));
    let schemes: [fn(usize) -> String; 6] = [
        |age| {
            ["app.log", "app.log.1"]
                .get(age)
                .map_or(format!("app.log.{age}.gz"), |it| it.to_string())
        },
        |age| if age == 0 { "app.log".into() } else { format!("app.log.{}", 12 - age) },
        |age| if age == 0 { "app.log".into() } else { format!("old/app.log.{age}.gz") },
        |age| format!("app.log.{}.gz", age + 1),
        |age| format!("app-2026-03-{:02}.log.gz", 20 - age),
        |age| format!("2026/03/{:02}/app.log", 20 - age),
    ];
    for name in schemes {
        // Newest first, so that the times of the files mislead, as in a copy.
        let host =
            Host::with(parts().into_iter().rev().enumerate().map(|(age, it)| (name(age), it)));
        let events = host.scan("--json logs").ok().json();
        let (began, ended) = (format!("logs/{}", name(8)), format!("logs/{}", name(7)));
        assert_eq!([&events[0]["input"], &events[0]["line"]], [&json!(began), &json!(51)]);
        assert_eq!(
            number(&events[0], "offset") as usize,
            parts()[3].find("2026-03-01T05").unwrap()
        );
        assert_eq!([&events[1]["input"], &events[1]["ended_in"]], [&json!(began), &json!(ended)]);
        assert_eq!(without_places(events), without_places(whole.clone()), "{began}");
    }
}

#[test]
fn without_years_files_go_by_their_times_and_in_a_copy_by_their_names() {
    let yearless = |part: &String| part.replace("2026-03-01T", "Mar  1 ");
    let numbered = |number: usize| format!("app.log.{number}").replace(".0", "");
    let parts: Vec<String> = parts().iter().map(yearless).collect();
    let copy = Host::with(parts.iter().rev().enumerate().map(|(age, it)| (numbered(age), it)));
    assert_eq!(copy.beginnings("logs"), [("logs/app.log.8".to_owned(), 51)]);

    let rising = Host::with(parts.iter().enumerate().map(|(at, it)| (numbered((at + 1) % 12), it)));
    for index in 0..12 {
        let file = File::open(rising.0.path().join("logs").join(numbered((index + 1) % 12)));
        file.unwrap().set_modified(at(24 + index as u64)).unwrap();
    }
    assert_eq!(rising.beginnings("logs"), [("logs/app.log.4".to_owned(), 51)]);
}

#[test]
fn a_glob_brings_rotated_files_and_a_name_does_not() {
    let files = [
        ("app.log.1", looping(DISK, 1, 40)),
        ("app.log", ordinary(5, 50)),
        ("b.txt", looping(RELAY, 2, 40)),
    ];
    let host = Host::with(files);
    let rotated = [("logs/app.log.1".to_owned(), 1)];
    assert_eq!(host.beginnings("logs/*.log"), rotated);
    assert_eq!(host.beginnings("logs --exclude *.txt"), rotated);
    assert_eq!(host.beginnings("logs/app.log logs/app.log.1"), rotated);
    assert_eq!(host.beginnings("logs/app.log"), []);
    assert!(host.scan("logs/app.log").ok().stdout.contains("to include 1 rotated file"));
    // Files that are logs by themselves keep the order of the arguments.
    assert_eq!(host.beginnings("./logs/b.txt logs/app.log.1")[0].0, "./logs/b.txt");
    host.scan("logs/*.json").fails(1, "logs/*.json: no file matches");
}

#[test]
fn copies_holes_and_encodings_change_nothing() {
    let (old, new) = (ordinary(0, 50) + &looping(DISK, 1, 40), looping(DISK, 1, 90));
    let new = &new[looping(DISK, 1, 40).len()..];
    let repeats = |files: &[(&str, Vec<u8>)]| {
        let timeline = Host::with(files.iter().cloned()).scan("logs").ok().stdout;
        assert!(
            timeline.contains("repeated 90 times") && timeline.contains("1 shift in 1 log"),
            "{timeline}"
        );
    };
    let bytes = |text: &str| text.as_bytes().to_vec();
    repeats(&[("a.log.1", bytes(&old)), ("a.log.1.gz", bytes(&old)), ("a.log", bytes(new))]);
    repeats(&[("a.log.bak", bytes(&old)), ("a.log", bytes(&(old.clone() + new)))]);
    repeats(&[("a.log.1", bytes(old.trim_end())), ("a.log", utf16(&crlf(new.as_bytes())))]);
    let nuls = vec![0; 1 << 20];
    repeats(&[
        ("a.log.1", [&nuls, old.as_bytes()].concat()),
        ("a.log", [new.as_bytes(), &nuls].concat()),
    ]);
}

#[test]
fn the_timeline_is_in_order_and_shows_an_incident_once() {
    let host = Host::with([
        ("a.log", looping(RELAY, 7, 40)),
        ("syslog", looping(DISK, 3, 40)),
        ("user.log", looping(DISK, 3, 40)),
        ("z.log", looping(DISK, 1, 40)),
        ("core.bin", "\0\x01\x02\x03".repeat(500)),
    ]);
    let timeline = host.scan("logs").ok().stdout;
    let marked: Vec<&str> =
        timeline.lines().filter_map(|it| it.strip_prefix("! ")?.split(',').next()).collect();
    let expected = ["01:00:00  logs/z.log", "03:00:00  logs/syslog", "07:00:00  logs/a.log"];
    assert_eq!(marked, expected.map(|end| format!("2026-03-01 {end}")));
    for part in [
        "Also in logs/user.log, line 1.",
        "4 shifts in 4 logs",
        "3 incidents",
        "not read: logs/core.bin",
    ] {
        assert!(timeline.contains(part), "{timeline}");
    }

    let inputs = |window: &str| -> Vec<String> {
        host.beginnings(&format!("logs {window}")).into_iter().map(|(input, _)| input).collect()
    };
    assert_eq!(inputs("--since 2026-03-01T03:02"), ["logs/syslog", "logs/user.log", "logs/a.log"]);
    assert_eq!(inputs("--until 2026-03-01T02:00Z"), ["logs/z.log"]);
    host.scan("logs --fail-on-shift --since 2026-03-01T04:00 --until 2026-03-01T06:00").ok();
    host.scan("logs --since 1h --until 2h").fails(2, "--since is after --until");
    host.scan("logs --since 01/03").fails(2, "expected a time such as");
}

#[test]
fn replicas_are_merged_by_time() {
    let lines = looping(DISK, 1, 60);
    let file = |pod: usize| {
        let own: String = lines.split_inclusive('\n').skip(pod).step_by(3).collect();
        let (suffix, uid) =
            (["zx2bq", "m4kpl", "b7wtc"][pod], format!("{pod:08}-0000-4000-8000-{pod:012}"));
        (format!("pods/shop_api-6d5f8b7c9d-{suffix}_{uid}/api/0.log"), cri(own.as_bytes()))
    };
    let host = Host::with((0..3).map(file));
    let events = host.scan("--json logs").ok().json();
    assert_eq!(events[0]["stream"], "logs/pods/shop_api-*/api/*.log");
    assert_eq!(events[0]["input"], format!("logs/{}", file(0).0));
    let whole = Host::with([("a.log", cri(lines.as_bytes()))]).scan("--json logs").ok().json();
    assert_eq!(without_places(events), without_places(whole));
}

#[test]
fn what_cannot_be_read_is_named_and_the_rest_is_scanned() {
    let host =
        Host::with(["a.log", "closed.log", "private/b.log"].map(|it| (it, looping(DISK, 1, 40))));
    let path = |name: &str| host.0.path().join(name);
    fs::write(path("logs/a.log.1.gz"), &gzip(ordinary(0, 900).as_bytes())[..5000]).unwrap();
    for (name, mode) in [("", 0o755), ("logs/closed.log", 0), ("logs/private", 0)] {
        fs::set_permissions(path(name), fs::Permissions::from_mode(mode)).unwrap();
    }
    let outcome = run_with(unprivileged_binary().arg("scan").arg(path("logs")), b"");
    fs::set_permissions(path("logs/private"), fs::Permissions::from_mode(0o755)).unwrap();
    assert_eq!(outcome.code, Some(1));
    assert!(outcome.stdout.contains("a.log, line 1: more_repetitive"), "{outcome:#?}");
    for part in [
        "a.log.1.gz: the gzip data is cut short",
        "closed.log: permission denied",
        "private: permission denied",
        "setfacl",
    ] {
        assert!(outcome.stderr.contains(part), "{outcome:#?}");
    }
}

#[test]
#[ignore = "needs systemd and systemd-journal-remote"]
fn a_journal_that_is_found_is_scanned_by_service() {
    let host = Host::with([("a.log", ordinary(0, 10))]);
    let mut journal = JournalFile::new(&host.0.path().join("logs/journal"));
    journal.add_lines("calm.service", 200);
    for _ in 0..2000 {
        journal.add("_SYSTEMD_UNIT=db.service", DISK.as_bytes(), "db.service");
    }
    journal.write();
    let [shift] = &host.scan("--json logs").ok().json()[..] else { panic!("not one shift") };
    assert_eq!([&shift["input"], &shift["line"]], [&json!("journal://db.service"), &Value::Null]);
    assert_eq!(shift["time"], "2023-11-14T22:13:20Z");
    assert!(host.scan("logs").ok().stdout.contains("1 shift in 3 logs"));
    assert!(host.scan("logs --exclude journal").ok().stdout.contains("no shifts in 1 log"));
}
