//! Saved state: when it is written, and what happens when it cannot be trusted.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use super::site::*;
use crate::support::command::{run_with, utf8};
use crate::support::daemon::{Daemon, eventually};
use crate::support::logs::{Kind, Log, docker, sample};

#[test]
fn a_restart_keeps_the_sketch_the_baseline_and_half_a_record() {
    let site = Site::new();
    let text = sample(1, 500_000);
    let stored = docker(&text);
    let (first, rest) = stored.split_at(stored.len() - 20);
    let log = site.write("app.log", first);
    let daemon = site.start(&[]);
    daemon.wait_until("all to be read", |metrics| {
        metrics.of("deltamon_bytes_total", &log) > Some(499_000.0)
    });
    daemon.stop();

    // Only state can know the bytes that this overwrites.
    let mut blanked = first.to_vec();
    blanked[1000..first.len() - 1000].fill(b'x');
    fs::write(&log, [&blanked, rest].concat()).unwrap();
    let daemon = site.start(&[]);
    assert_measures(&daemon, &log, &text);
    assert_eq!(daemon.scrape().of("deltamon_learning_progress_ratio", &log), Some(1.0));
}

#[test]
fn twenty_kills_during_100_mb_change_nothing() {
    let site = Site::new();
    let log = site.write("app.log", b"");
    let config = site.configure("state: {save_bytes: 1MiB}");
    let (mut source, mut all) = (Log::new(Kind::Web, 1), Vec::new());
    let mut rng = fastrand::Rng::with_seed(1);
    for _ in 0..20 {
        let daemon = site.start(&["--from", "end", "--config", &config]);
        let text = source.take(5_000_000);
        let target = (all.len() + rng.usize(..text.len() / 2)) as f64;
        std::thread::scope(|scope| {
            scope.spawn(|| text.chunks(77_777).for_each(|piece| append(&log, piece)));
            daemon.wait_until("some of it to be read", |metrics| {
                metrics.of("deltamon_bytes_total", &log) >= Some(target)
            });
            daemon.kill();
        });
        all.extend(text);
    }
    let daemon = site.start(&["--from", "end"]);
    assert_measures(&daemon, &log, &all);
    assert_eq!(counter(&daemon, "deltamon_state_errors_total"), 0.0);
}

#[test]
fn state_is_private_and_saved_only_when_it_is_worth_it() {
    let site = Site::new();
    let log = site.write("app.log", b"one\n");
    let daemon = site.start(&["--config", &site.configure("state: {save_bytes: 1MiB}")]);
    let file = site.stream_files().remove(0);
    assert_eq!(
        [&site.state, &file].map(|path| path.metadata().unwrap().mode() & 0o777),
        [0o700, 0o600]
    );
    let saved = || fs::read(site.stream_files().remove(0)).unwrap();
    let first = saved();

    append(&log, b"two\n");
    daemon.wait_for_bytes(&log, 8);
    daemon.reload();
    assert!(saved() == first, "a few bytes were worth a save");
    let text = sample(1, 1 << 20);
    append(&log, &text);
    daemon.wait_for_bytes(&log, 8 + text.len());
    assert!(saved() != first, "a megabyte was not saved");
    daemon.stop();

    let stamp = || site.state.metadata().unwrap().modified().unwrap();
    let before = stamp();
    let daemon = site.start(&[]);
    daemon.reload();
    daemon.stop();
    assert_eq!(stamp(), before, "an idle daemon wrote state");
}

#[test]
fn unsaved_bytes_are_saved_after_the_interval() {
    let site = Site::new();
    let log = site.write("app.log", b"");
    let _daemon = site.start(&["--config", &site.configure("state: {save_interval: 1s}")]);
    let size = || site.stream_files()[0].metadata().unwrap().len();
    let empty = size();
    append(&log, &sample(1, 100_000));
    eventually("a save", || (size() > empty + 10_000).then_some(()));
}

#[test]
fn a_lock_keeps_a_second_daemon_out() {
    let site = Site::new();
    let _first = site.start(&[]);
    run_with(site.equip(&mut Daemon::command()), b"").fails(1, "locked by another deltamon");
}

/// A site whose one log has been measured and saved.
fn saved_site(text: &[u8]) -> Site {
    let site = Site::new();
    let daemon = site.start(&[]);
    daemon.wait_for_bytes(site.write("app.log", text), text.len());
    daemon.stop();
    site
}

#[test]
fn state_with_a_damaged_header_is_set_aside() {
    let text = sample(1, 20_000);
    let site = saved_site(&text);
    let damages: [fn(&mut Vec<u8>); 4] =
        [|file| file.fill(0), Vec::clear, |file| file.truncate(40), |file| file[30] ^= 1];
    for damage in damages {
        let path = site.stream_files().remove(0);
        let mut file = fs::read(&path).unwrap();
        damage(&mut file);
        fs::write(&path, &file).unwrap();
        let daemon = site.start(&[]);
        assert_measures(&daemon, site.path("app.log"), &text);
        assert_eq!(counter(&daemon, "deltamon_state_errors_total"), 1.0);
        assert!(daemon.stop().contains("setting aside corrupt state"));
        assert!(fs::read(path.with_extension("corrupt")).unwrap() == file);
    }
}

#[test]
fn a_damaged_file_costs_no_other_log_its_start() {
    let site = saved_site(b"before\n");
    fs::write(&site.stream_files()[0], "damaged").unwrap();
    let new = site.write("new.log", b"written while down\n");
    let daemon = site.start(&["--from", "end"]);
    assert_measures(&daemon, new, b"written while down\n");
    // The log whose state is lost begins as --from says.
    assert_measures(&daemon, site.write("app.log", b"after\n"), b"after\n");
}

#[test]
fn state_that_may_not_be_read_is_left_untouched() {
    let site = saved_site(b"line\n");
    let path = site.stream_files().remove(0);
    set_mode(&path, 0);
    set_mode(&site.state, 0o777);
    run_with(site.equip(&mut unprivileged()), b"").fails(1, "Permission denied");
    assert!(path.exists() && !path.with_extension("corrupt").exists());
}

#[test]
fn copies_that_were_set_aside_are_kept_for_a_week() {
    let site = saved_site(b"line\n");
    let aged = |name: &str, days: u64| {
        let path = site.state.join(name);
        let time = std::time::SystemTime::now() - std::time::Duration::from_secs(days * 86_400);
        fs::File::create(&path).unwrap().set_modified(time).unwrap();
        path
    };
    let old = [aged("stream-a.corrupt", 8), aged("stream-b.replaced", 8), aged("paths.corrupt", 8)];
    let kept = [aged("stream-c.corrupt", 6), aged("notes.corrupt", 8)];
    site.start(&[]).stop();
    assert_eq!((old.map(|it| it.exists()), kept.map(|it| it.exists())), ([false; 3], [true; 2]));
}

#[test]
fn a_save_torn_by_a_power_cut_falls_back_on_the_one_before() {
    let site = saved_site(b"before\n");
    fs::write(site.stream_files()[0].with_extension("new"), [0; 4096]).unwrap();
    let log = site.write("app.log", b"after\n");
    site.start(&["--from", "end"]).wait_for_bytes(log, 13);
}

#[test]
fn state_from_a_newer_version_is_left_untouched() {
    let site = saved_site(b"line\n");
    let path = site.stream_files().remove(0);
    let mut file = fs::read(&path).unwrap();
    file[8] += 1;
    fs::write(&path, &file).unwrap();
    let before = site.state.metadata().unwrap().modified().unwrap();
    run_with(site.equip(&mut Daemon::command()), b"").fails(1, "written by a newer deltamon");
    assert_eq!(site.state.metadata().unwrap().modified().unwrap(), before);
    assert!(fs::read(path).unwrap() == file);
}

#[test]
fn other_sketch_parameters_restart_the_sketch_and_say_so() {
    let site = saved_site(b"before\n");
    let path = site.stream_files().remove(0);
    let old = fs::read(&path).unwrap();
    let log = site.write("app.log", b"after\n");
    let daemon = site.start(&["--seed", "7"]);
    daemon.wait_for_bytes(log, 6);
    assert!(daemon.stop().contains("sketch parameters changed"));
    assert!(fs::read(path.with_extension("replaced")).unwrap() == old);
}

#[test]
fn the_sketch_can_restart_at_rotation() {
    let site = Site::new();
    let (old, new) = (sample(1, 3000), sample(2, 9000));
    let log = site.write("app.log", &old);
    let daemon = site.start(&["--config", &site.configure("sketch: {restart: rotation}")]);
    daemon.wait_for_bytes(&log, old.len());
    site.rename("app.log", "app.log.1");
    append(&log, &new);
    assert_measures(&daemon, &log, &new);
}

#[test]
fn the_sketch_can_restart_on_a_period() {
    let site = Site::new();
    let log = site.write("app.log", &sample(1, 100_000));
    let daemon = site.start(&["--config", &site.configure("sketch: {restart: 1s}")]);
    daemon.wait_until("the log to be read", |metrics| {
        metrics.of("deltamon_bytes_total", &log) >= Some(100_000.0)
    });
    daemon.wait_until("a restart", |metrics| {
        append(&log, b"line\n");
        metrics.of("deltamon_bytes_total", &log) < Some(100_000.0)
    });
}

#[test]
fn streams_that_are_no_longer_watched_keep_their_state_out_of_sight() {
    let site = saved_site(b"before\n");
    let elsewhere = Path::new("/nonexistent");
    let daemon = Daemon::start(["--watch", utf8(elsewhere), "--state-dir", utf8(&site.state)]);
    assert!(streams(&daemon).is_empty());
    daemon.stop();
    let log = site.write("app.log", b"after\n");
    site.start(&["--from", "end"]).wait_for_bytes(log, 13);
}

#[test]
fn a_stream_saved_in_version_1_goes_on() {
    let golden =
        Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/binary/files/stream-v1.state.gz");
    let start = |site: &Site| {
        site.start(&[
            "--from",
            "start",
            "--config",
            &site.configure("rules: [{match: '*.log', name: golden}]"),
        ])
    };
    // Repetitive, so that the file stays small; with a shift, so that every part of it is filled.
    let usual: String =
        (0..12_000).map(|n| format!("worker {} finished job {}\n", n % 7, n * n % 101)).collect();
    let old = [usual.as_bytes(), &flood(100_000)].concat();

    let site = Site::new();
    fs::create_dir(&site.state).unwrap();
    let mut file =
        fs::File::create(site.state.join("stream-dd56de4137951d9c92681b03416ec15f.state")).unwrap();
    std::io::copy(&mut flate2::read::GzDecoder::new(fs::File::open(golden).unwrap()), &mut file)
        .unwrap();
    let new = sample(1, 5000);
    site.write("new.log", &new);
    let daemon = start(&site);
    assert_eq!(counter(&daemon, "deltamon_state_errors_total"), 0.0, "the format has changed");
    assert_measures(&daemon, "golden", &[old, new].concat());
    assert_eq!(
        daemon.scrape().value("deltamon_shifts_total", &[("kind", "more_repetitive")]),
        Some(1.0)
    );
}
