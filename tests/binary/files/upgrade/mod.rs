//! The upgrade from state of format 1, with files that its release wrote.

mod fixtures;
mod regrouped;
mod scene;

use std::fs;
use std::io::Write;
use std::os::unix::net::UnixStream;

use self::fixtures::Manifest;
use self::scene::{LOGS, Scene, lines, stored, write_entries};
use super::site::*;
use crate::support::daemon::Daemon;

/// With `from: end`, only saved state can lead to anything being read that is there at the start.
fn start(scene: &Scene) -> Daemon {
    let daemon = scene.start(Daemon::command(), "from: end");
    assert_eq!(counter(&daemon, "deltamon_state_errors_total"), 0.0);
    daemon
}

fn format_of(file: &[u8]) -> u32 {
    u32::from_le_bytes(file[8..12].try_into().unwrap())
}

fn sketch(daemon: &Daemon, stream: &str) -> Vec<u8> {
    let name: String = form_urlencoded::byte_serialize(stream.as_bytes()).collect();
    let (status, sketch) = daemon.request(&format!("/api/v1/sketch?stream={name}"));
    assert_eq!(status, 200);
    sketch
}

/// `make-fixtures.sh` sets the variable.
#[test]
fn the_fixtures_are_of_format_1_and_hold_an_active_shift() {
    if let Some(old_binary) = std::env::var_os("DELTAMON_FORMAT_1_BINARY") {
        fixtures::make(old_binary.as_ref());
    }
    for fixture in fixtures::ALL {
        assert_eq!(format_of(&gunzip(&fixtures::path(fixture))), 1, "{fixture}");
    }
    let (_, manifest) = fixtures::unpack();
    let shown = &manifest.shown["shifting"];
    assert_eq!(shown["active"], "more_repetitive");
    assert_eq!(shown["severity"], "warning");
    assert_eq!(shown["learning_progress"], 1.0);
    assert_eq!(manifest.counters.len(), 2, "{:?}", manifest.counters);
}

fn assert_shows_the_same(scene: &Scene, daemon: &Daemon, manifest: &Manifest) {
    for (fixture, old) in &manifest.shown {
        let new = detail(daemon, scene.stream(fixture).unwrap());
        let of_detector =
            ["learning_progress", "window", "usual", "history", "shifts_total", "last_shift"];
        // The old release counted what these decoders hold back, which is still to be measured.
        let held = match fixture.as_str() {
            "cri" => "2026-03-01T08:00:00.000000001Z stdofirst,".len(),
            "utf16" => "\u{fffd}?".len(),
            _ => 0,
        };
        assert_eq!(new["bytes"], old["bytes"].as_u64().unwrap() - held as u64, "{fixture}");
        let of_sketch = ["delta", "best_k", "profile"].into_iter().filter(|_| held == 0);
        for field in of_sketch.chain(["format", "last_data"]).chain(of_detector) {
            assert_eq!(new[field], old[field], "{field} of {fixture}");
        }
        let [old, new] = [old, &new].map(|shown| shown["shifts"].as_array().unwrap());
        assert_eq!(new.len(), old.len(), "shifts of {fixture}");
        for (old, new) in old.iter().zip(new) {
            for (field, value) in old.as_object().unwrap() {
                // The log has been silent since the fixture was made, which ends its shift in time.
                match field.as_str() {
                    "stream" | "ended" => {}
                    "end_reason" => assert!(new[field] == *value || new[field] == "quiet"),
                    _ => assert_eq!(new[field], *value, "{field} of the shift"),
                }
            }
        }
    }
    assert_eq!(fixtures::counters(scene, daemon), manifest.counters);
}

#[test]
fn all_that_the_old_release_showed_is_kept_and_saved_as_format_2() {
    let (scene, manifest) = fixtures::unpack();
    for _ in 0..2 {
        let daemon = start(&scene);
        assert_shows_the_same(&scene, &daemon, &manifest);
        daemon.stop();
        for fixture in fixtures::ALL {
            assert_eq!(format_of(&fs::read(scene.state_file(fixture)).unwrap()), 2, "{fixture}");
        }
    }
}

#[test]
fn files_and_sockets_go_on_as_if_never_interrupted() {
    for restarts_first in [false, true] {
        let (scene, _) = fixtures::unpack();
        if restarts_first {
            start(&scene).stop();
        }
        for log in LOGS {
            append(&scene.log(log), &stored(log).1);
        }
        let daemon = start(&scene);
        UnixStream::connect(scene.socket()).unwrap().write_all(lines(20..30).as_bytes()).unwrap();

        let whole = Scene::new();
        for log in LOGS {
            append(&whole.log(log), &stored(log).1);
        }
        let uninterrupted = whole.start(Daemon::command(), "from: start");
        UnixStream::connect(whole.socket()).unwrap().write_all(lines(0..30).as_bytes()).unwrap();

        let [plain, shifting] = ["plain", "shifting"].map(stored).map(|(a, b)| a.len() + b.len());
        let twenty = lines(0..20).len();
        for (fixture, bytes) in [
            ("plain", plain),
            ("shifting", shifting),
            ("docker", twenty + "first,second\n".len()),
            ("cri", twenty + "first,second\n".len()),
            ("utf16", twenty + "done 😀\n".len()),
            ("socket", lines(0..30).len()),
        ] {
            let [upgraded, expected] =
                [(&scene, &daemon), (&whole, &uninterrupted)].map(|(scene, daemon)| {
                    let stream = scene.stream(fixture).unwrap();
                    daemon.wait_for_bytes(&stream, bytes);
                    sketch(daemon, &stream)
                });
            assert!(upgraded == expected, "the sketch of {fixture} differs");
        }
        assert_eq!(counter(&daemon, "deltamon_rotations_total"), 0.0);
    }
}

#[test]
fn a_log_that_appeared_during_the_upgrade_is_read_from_its_start() {
    let (scene, _) = fixtures::unpack();
    let log = scene.site.write("new.log", lines(0..10).as_bytes());
    assert_measures(&start(&scene), log, lines(0..10).as_bytes());
}

#[test]
#[ignore = "needs journalctl and systemd-journal-remote"]
fn each_journal_entry_counts_once() {
    for restarts_first in [false, true] {
        let (scene, _) = fixtures::unpack();
        if restarts_first {
            start(&scene).stop();
        }
        let mut journal = scene.journal();
        write_entries(&mut journal, 0..60);
        let stream = scene.stream("journal").unwrap();
        assert_measures(&start(&scene), &stream, &journal.expected[&stream]);
    }
}
