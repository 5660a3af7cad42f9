//! `deltamon scan`.

mod host;
mod live;

use std::fs;
use std::io::Write;
use std::time::{Duration, UNIX_EPOCH};

use serde_json::Value;

use crate::support::command::{Outcome, corpus, deltamon, run, run_with, utf8};
use crate::support::logs::{self, Kind, Log};

const FLOOD: &str = "2026-03-01T09:00:00.000Z ERROR \x1b[31mdisk 10.0.0.9 is full\n";

/// A log with a flood in it, and the lines on which that begins and ends.
fn flooded() -> (Vec<u8>, u64, u64) {
    let mut log = Log::new(Kind::App, 1);
    let before = log.take(500_000);
    let first = before.iter().filter(|&&byte| byte == b'\n').count() as u64 + 1;
    ([before, FLOOD.repeat(3000).into_bytes(), log.take(200_000)].concat(), first, first + 3000)
}

fn scan(args: &[&str], input: &[u8]) -> Outcome {
    run_with(deltamon().arg("scan").args(args), input)
}

fn number(event: &Value, field: &str) -> u64 {
    event[field].as_u64().unwrap()
}

#[test]
fn json_says_where_a_flood_began_and_ended() {
    let (log, first, last) = flooded();
    let events = scan(&["--json"], &log).ok().json();
    let [shift, recovery] = &events[..] else { panic!("{events:?}") };
    assert_eq!([&shift["event"], &recovery["event"]], ["shift", "recovery"]);
    assert_eq!([&shift["kind"], &shift["severity"]], ["more_repetitive", "warning"]);
    assert!(shift["score"].as_f64().unwrap() >= 1.0);
    assert_eq!(shift["examples"][0], FLOOD.trim_end().replace('\x1b', "\\x1b"));
    assert!(number(shift, "line").abs_diff(first) < 60, "{shift} {first}");
    assert!(number(recovery, "line").abs_diff(last) < 300, "{recovery} {last}");
    assert_eq!(recovery["reason"], "recovered");
}

#[test]
fn places_are_those_of_the_file_as_stored() {
    let (log, _, _) = flooded();
    let plain = &scan(&["--json"], &log).ok().json()[0];
    assert_eq!(&scan(&["--json"], &logs::gzip(&log)).ok().json()[0], plain);

    for (stored, unit) in
        [(logs::crlf(&log), 1), (logs::docker(&log), 1), (logs::utf16(&log), 2), (log, 1)]
    {
        let shift = &scan(&["--json"], &stored).ok().json()[0];
        for field in ["line", "score", "examples"] {
            assert_eq!(shift[field], plain[field]);
        }
        let before = &stored[..number(shift, "offset") as usize];
        assert_eq!(before[before.len() - unit], b'\n');
        assert_eq!(
            before.iter().filter(|&&byte| byte == b'\n').count() as u64 + 1,
            number(shift, "line")
        );
    }
}

#[test]
fn the_timeline_is_readable_and_cannot_steer_a_terminal() {
    let timeline = scan(&[], &flooded().0).ok().stdout;
    for expected in
        ["more_repetitive", "would notify", "disk 10.0.0.9 is full", "back to usual", "1 shift in"]
    {
        assert!(timeline.contains(expected), "{timeline}");
    }
    assert!(!timeline.contains('\x1b'));
    let masked = scan(&["--examples", "masked"], &flooded().0).ok().stdout;
    assert!(masked.contains("<addr> is full") && !masked.contains("10.0.0.9"), "{masked}");
}

#[test]
fn a_shift_that_the_file_ends_in_has_no_recovery() {
    let log = [logs::sample(1, 400_000), FLOOD.repeat(3000).into_bytes()].concat();
    assert_eq!(scan(&["--json"], &log).ok().json().len(), 1);
    assert!(scan(&[], &log).ok().stdout.contains("Still going on"));
}

#[test]
fn shifts_fail_the_command_only_when_asked() {
    assert_eq!(scan(&["--fail-on-shift"], &flooded().0).code, Some(1));
    for kind in [Kind::Web, Kind::App, Kind::Database] {
        let outcome = scan(&["--fail-on-shift"], &Log::new(kind, 2).take(1_500_000)).ok();
        assert!(outcome.stdout.contains("no shifts in"));
    }
}

#[test]
fn sensitivity_is_checked_and_used() {
    for bad in ["0", "11", "NaN", "high"] {
        run(&["scan", "--sensitivity", bad]).fails(2, "from 0.1 to 10");
    }
    let score = |args: &[&str]| scan(args, &flooded().0).ok().json()[1]["score"].as_f64().unwrap();
    let ratio = score(&["--json", "--sensitivity", "2"]) / score(&["--json"]);
    assert!((ratio - 2.0).abs() < 0.2, "{ratio}");
}

#[test]
fn a_muted_loop_is_shown_and_does_not_notify() {
    let start = humantime::parse_rfc3339("2026-03-01T09:00:00Z").unwrap();
    let looping = |message, minutes: u64| {
        let start = start + Duration::from_secs(60 * minutes);
        logs::repeated(message, start, Duration::from_secs(5), 40)
    };
    let log = looping("ERROR the disk is full", 0) + &looping("ERROR cannot reach mail relay", 60);
    let shifts = |args: &[&str]| {
        let events = scan(&[&["--json"], args].concat(), log.as_bytes()).ok().json();
        events.into_iter().filter(|event| event["event"] == "shift").collect::<Vec<_>>()
    };
    let fingerprint = shifts(&[])[0]["fingerprint"].as_str().unwrap().to_owned();
    let [muted, other] = &shifts(&["--mute", &fingerprint])[..] else { panic!("not two shifts") };
    assert_eq!((&muted["muted"], &muted["severity"]), (&true.into(), &Value::Null));
    assert_eq!((&other["muted"], &other["severity"]), (&false.into(), &"warning".into()));
    assert!(scan(&["--mute", &fingerprint], log.as_bytes()).ok().stdout.contains("muted"));
    run(&["scan", "--mute", "fp-12"]).fails(2, "fp- and 12 hexadecimal digits");
}

#[test]
fn a_short_input_says_that_there_was_little_to_learn_from() {
    assert!(run(&["scan"]).ok().stdout.contains("learning what is usual takes 256"));
    assert_eq!(run(&["scan", "--json"]).ok().stdout, "");
}

#[test]
fn a_bad_input_is_named_and_the_others_are_scanned() {
    let folder = tempfile::tempdir().unwrap();
    let (missing, good) = (folder.path().join("missing.log"), folder.path().join("good.log"));
    fs::write(&good, flooded().0).unwrap();
    let outcome = run(&["scan", "--json", utf8(&missing), utf8(&good)]);
    assert_eq!(outcome.json()[0]["input"], utf8(&good));
    outcome.fails(1, "missing.log");
}

#[test]
fn a_replay_follows_the_logs_own_clock() {
    let flood = FLOOD.replace("03-01", "04-01").repeat(3000);
    let log = [&logs::sample(1, 400_000), flood.as_bytes(), b"2026-04-01T10:00:00Z INFO awake\n"]
        .concat();
    let events = scan(&["--json", "--replay"], &log).ok().json();
    assert_eq!(events[0]["time"], "2026-04-01T09:00:00Z");
    assert_eq!([&events[1]["reason"], &events[1]["time"]], ["quiet", "2026-04-01T09:00:00Z"]);
    scan(&["--replay"], b"no time here\n").fails(1, "no line begins with a time");
}

#[test]
fn times_are_shown_in_utc_in_json_and_in_local_time_in_the_timeline() {
    let flood = FLOOD.replace("03-01T09:00:00.000Z", "04-01 09:00:00").repeat(3000);
    let log = [logs::sample(1, 400_000), flood.into_bytes()].concat();
    let in_zone =
        |args: &[&str]| run_with(deltamon().env("TZ", "<+02>-2").arg("scan").args(args), &log).ok();
    assert_eq!(in_zone(&["--json"]).json()[0]["time"], "2026-04-01T07:00:00Z");
    assert!(in_zone(&[]).stdout.contains("to 2026-04-01 09:00:00"));

    let unstamped = String::from_utf8(log).unwrap().replace(':', "");
    assert_eq!(scan(&["--json"], unstamped.as_bytes()).ok().json()[0].get("time"), None);
}

#[test]
fn times_past_the_year_9999_do_not_stop_a_scan() {
    // Unlike ext4, tmpfs keeps any time that a file is given.
    let folder = tempfile::tempdir_in("/dev/shm").or_else(|_| tempfile::tempdir()).unwrap();
    let path = folder.path().join("future.log");
    // A stamp without a year takes it from the file's time. A zone moves the others into 10000.
    for line in [
        "Dec 31 23:59:59 host app: ERROR the disk is full\n",
        "23:59:59 ERROR the disk is full\n",
        "9999-12-31T23:59:59-12:00 stderr F 23:59:59 ERROR the disk is full\n",
        "9998-12-01T00:00:00Z stderr F ERROR the disk is full\n",
        "10000-01-01T00:00:00Z ERROR the disk is full\n",
    ] {
        let mut file = fs::File::create(&path).unwrap();
        file.write_all(line.repeat(3000).as_bytes()).unwrap();
        file.set_modified(UNIX_EPOCH + Duration::from_secs(1 << 40)).unwrap();
        let scan = |args: &[&str]| {
            run_with(deltamon().env("TZ", "<+14>-14").arg("scan").arg(&path).args(args), b"")
        };
        assert!(scan(&[]).ok().stdout.contains("1 shift in"), "{line}");
        let events = scan(&["--json"]).ok().json();
        match events[0]["time"].as_str() {
            Some(time) => {
                assert!(humantime::parse_rfc3339(time).is_ok(), "{time}");
                scan(&["--replay"]).ok();
            }
            None => {
                scan(&["--replay"]).fails(1, "no line begins with a time");
            }
        }
    }
}

#[test]
#[ignore = "needs the corpus"]
fn real_logs_raise_few_alarms_and_a_flood_in_each_is_caught() {
    let (mut bytes, mut alarms) = (0, 0);
    let shifts = |log: &[u8]| {
        let events = scan(&["--json"], log).ok().json();
        let shifts = events.iter().filter(|event| event["event"] == "shift");
        shifts.map(|shift| number(shift, "offset") as usize).collect::<Vec<_>>()
    };
    for entry in fs::read_dir(corpus().join("logs")).unwrap() {
        let path = entry.unwrap().path();
        let mut log = fs::read(&path).unwrap();
        log.truncate(6_000_000);
        bytes += log.len();
        alarms += shifts(&log).len();
        log.truncate(log[..1_500_000].iter().rposition(|&byte| byte == b'\n').unwrap() + 1);
        let start = log.len();
        log.extend(FLOOD.repeat(2300).bytes());
        assert!(shifts(&log).iter().any(|at| at.abs_diff(start) < 32_768), "{path:?}");
    }
    // These logs hold real faults, so not every shift is a false alarm.
    assert!(bytes > 0 && alarms * 1_000_000 <= bytes, "{alarms} alarms in {bytes} bytes");
}
