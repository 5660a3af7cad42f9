//! Every way in which a log changes files, with each byte counted once.

use std::fs::{self, File};
use std::io::Write;
use std::path::PathBuf;

use super::site::*;
use crate::support::command::utf8;
use crate::support::daemon::{Daemon, eventually};
use crate::support::logs::{Kind, Log, sample};

/// A log, and all that was ever written to it.
struct Writer {
    site: Site,
    log: PathBuf,
    source: Log,
    all: Vec<u8>,
}

impl Writer {
    fn start() -> (Self, Daemon) {
        let site = Site::new();
        let mut writer = Self {
            log: site.path("app.log"),
            site,
            source: Log::new(Kind::App, 1),
            all: Vec::new(),
        };
        writer.write("app.log");
        let daemon = writer.site.start(&[]);
        writer.check(&daemon);
        (writer, daemon)
    }

    fn next(&mut self) -> Vec<u8> {
        let text = self.source.take(5000);
        self.all.extend(&text);
        text
    }

    fn write(&mut self, name: &str) {
        let text = self.next();
        self.site.write(name, &text);
    }

    fn copy_and_truncate(&self, name: &str) {
        fs::copy(&self.log, self.site.path(name)).unwrap();
        truncate(&self.log);
    }

    #[track_caller]
    fn check(&self, daemon: &Daemon) {
        daemon.wait_for_bytes(&self.log, self.all.len());
        self.site.settle(daemon);
        assert_measures(daemon, &self.log, &self.all);
        assert_eq!(streams(daemon), [self.log.as_path()]);
    }
}

fn rotations_and_truncations(daemon: &Daemon) -> [f64; 2] {
    ["deltamon_rotations_total", "deltamon_truncations_total"].map(|name| counter(daemon, name))
}

#[test]
fn a_renamed_file_is_drained_before_and_after_the_new_one() {
    let (mut writer, daemon) = Writer::start();
    behind_its_back(&daemon, || {
        writer.write("app.log");
        writer.site.rename("app.log", "app.log.1");
        writer.write("app.log.1");
        writer.write("app.log");
    });
    writer.check(&daemon);
    writer.write("app.log.1");
    writer.check(&daemon);
    assert_eq!(rotations_and_truncations(&daemon), [1.0, 0.0]);
}

#[test]
fn a_file_renamed_to_anything_or_anywhere_stays_in_its_stream() {
    let (mut writer, daemon) = Writer::start();
    for name in ["app.1.log", "yesterday", "../outside"] {
        writer.site.rename("app.log", name);
        writer.write("app.log");
        writer.check(&daemon);
        writer.write(name);
        writer.check(&daemon);
    }
}

#[test]
fn copytruncate_takes_the_unread_rest_from_the_copy() {
    let (mut writer, daemon) = Writer::start();
    // The second copy is written over the first.
    for _ in 0..2 {
        behind_its_back(&daemon, || {
            writer.write("app.log");
            writer.copy_and_truncate("app.log.1");
            writer.write("app.log");
        });
        writer.check(&daemon);
    }
    assert_eq!(rotations_and_truncations(&daemon), [0.0, 2.0]);
}

#[test]
fn an_empty_log_that_is_filled_and_copied_unseen_counts_once() {
    for (is_truncated, after) in [(true, 0), (true, 900), (false, 0), (false, 900)] {
        let site = Site::new();
        let (log, first, second) = (site.path("app.log"), sample(1, 5000), sample(2, after));
        site.write("app.log", b"");
        let daemon = site.start(&[]);
        daemon.wait_for_bytes(&log, 0);
        behind_its_back(&daemon, || {
            site.write("app.log", &first);
            fs::copy(&log, site.path("app.log.1")).unwrap();
            if is_truncated {
                truncate(&log);
            }
            site.write("app.log", &second);
        });
        site.settle(&daemon);
        daemon.wait_for_bytes(&log, first.len() + second.len());
    }
}

#[test]
fn a_copy_made_before_the_last_writes_is_not_read_again() {
    let (mut writer, daemon) = Writer::start();
    fs::copy(&writer.log, writer.site.path("app.log.1")).unwrap();
    writer.write("app.log");
    writer.check(&daemon);
    truncate(&writer.log);
    writer.write("app.log");
    writer.check(&daemon);
}

#[test]
fn a_file_rewritten_to_any_length_is_read_again_even_under_the_same_banner() {
    let site = Site::new();
    let banner = sample(0, 5000);
    let mut all = [&banner[..], &[b'a'; 100]].concat();
    let log = site.write("app.log", &all);
    let daemon = site.start(&[]);
    for body in [vec![b'b'; 100], sample(1, 20_000), sample(2, 1000)] {
        daemon.wait_for_bytes(&log, all.len());
        let text = [&banner[..], &body].concat();
        behind_its_back(&daemon, || fs::write(&log, &text).unwrap());
        all.extend(text);
    }
    assert_measures(&daemon, &log, &all);
    assert_eq!(rotations_and_truncations(&daemon), [0.0, 3.0]);
}

#[test]
fn the_hole_left_by_a_writer_that_keeps_its_offset_is_skipped() {
    let site = Site::new();
    let log = site.path("app.log");
    let mut file = File::create(&log).unwrap();
    let daemon = site.start(&[]);
    let texts = [sample(1, 100_000), sample(2, 3000), sample(3, 9000)];
    for (index, text) in texts.iter().enumerate() {
        truncate(&log);
        file.write_all(text).unwrap();
        assert_measures(&daemon, &log, &texts[..=index].concat());
    }
    assert_measures(&Daemon::start(["--watch", utf8(&log)]), &log, &texts[2]);
}

#[test]
fn rotated_names_are_no_streams_even_when_named() {
    let (mut writer, daemon) = Writer::start();
    let old = sample(2, 3000);
    let rotated = [
        writer.site.write("app.log.1", &old),
        writer.site.write("app.log-20260101", &old),
        writer.site.write("app.log.2.gz", &gzip(&old)),
    ];
    rotated.iter().for_each(|path| drop(skipped(&daemon, path, "rotated")));
    writer.write("app.log");
    writer.check(&daemon);

    let named = Daemon::spawn(
        Daemon::command()
            .args(["--no-state", "--from", "start", "--watch"])
            .args(&rotated)
            .arg(&writer.log),
    );
    assert_measures(&named, &writer.log, &writer.all);
    assert_eq!(streams(&named), [writer.log.as_path()]);
    assert_measures(&Daemon::start(["--watch", utf8(&rotated[0])]), &rotated[0], &old);
}

#[test]
fn files_that_begin_alike_are_told_apart_even_on_one_inode() {
    let site = Site::new();
    let text = sample(1, 5000);
    let [a, b] = ["a.log", "b.log"].map(|name| site.write(name, &text));
    let daemon = site.start(&[]);
    daemon.wait_for_bytes(&a, text.len());
    daemon.wait_for_bytes(&b, text.len());
    daemon.stop();

    // Most file systems hand the freed inode straight out again.
    let second = [&text[..2000], &sample(2, 9000)].concat();
    fs::remove_file(&a).unwrap();
    append(&a, &second);
    fs::remove_file(&b).unwrap();
    let c = site.write("c.log", &text);
    let daemon = site.start(&[]);
    daemon.wait_for_bytes(a, text.len() + second.len());
    daemon.wait_for_bytes(b, text.len());
    daemon.wait_for_bytes(c, text.len());
}

#[test]
fn a_deleted_file_is_drained_and_then_closed() {
    let (mut writer, daemon) = Writer::start();
    let mut file = File::options().append(true).open(&writer.log).unwrap();
    behind_its_back(&daemon, || {
        file.write_all(&writer.next()).unwrap();
        fs::remove_file(&writer.log).unwrap();
    });
    writer.check(&daemon);
    file.write_all(&writer.next()).unwrap();
    writer.check(&daemon);
    let is_open =
        || open_files(&daemon, &writer.site.logs).iter().any(|path| utf8(path).contains("app.log"));
    eventually("the deleted file to be closed", || (!is_open()).then_some(()));
    daemon.kill();
    writer.check(&writer.site.start(&[]));
}

#[test]
fn rotations_while_down_lose_nothing() {
    let (mut writer, daemon) = Writer::start();
    daemon.kill();
    for name in ["app.log.3", "app.log.2", "app.log.1"] {
        writer.write("app.log");
        writer.site.rename("app.log", name);
    }
    writer.write("app.log");
    let daemon = writer.site.start(&[]);
    writer.check(&daemon);
    daemon.stop();

    for name in ["app.log-20260101", "app.log-20260102"] {
        writer.write("app.log");
        writer.copy_and_truncate(name);
        compress(&writer.site.path(name), &writer.site.path(&format!("{name}.gz")));
    }
    let daemon = writer.site.start(&[]);
    writer.check(&daemon);
    daemon.kill();
    writer.check(&writer.site.start(&[]));
}

#[test]
fn an_old_file_that_is_compressed_during_a_rotation_is_not_news() {
    let (mut writer, daemon) = Writer::start();
    let old = sample(2, 3000);
    skipped(&daemon, &writer.site.write("app.log.20260101-000000", &old), "rotated");
    writer.check(&daemon);
    behind_its_back(&daemon, || {
        writer.site.rename("app.log", "app.log.20260102-000000");
        writer.write("app.log");
        // Unlike gzip, this leaves no sign of the old time of modification.
        writer.site.write("app.log.20260101-000000.gz", &gzip(&old));
        fs::remove_file(writer.site.path("app.log.20260101-000000")).unwrap();
    });
    writer.check(&daemon);
}

#[test]
fn a_closed_file_that_vanishes_unread_does_not_block_the_live_one() {
    let site = Site::new();
    let log = site.write("app.log", b"one\n");
    // With so few descriptors, no file stays open between turns.
    let daemon = Daemon::spawn(site.equip(&mut limited("-n 40")));
    site.rename("app.log", "app.log.1");
    daemon.wait_for_bytes(site.write("app.log", b"two\n"), 8);
    behind_its_back(&daemon, || {
        fs::remove_file(site.write("app.log.1", b"lost\n")).unwrap();
        append(&log, b"three\n");
    });
    daemon.wait_for_bytes(log, 14);
}

#[test]
fn a_file_replaced_by_a_longer_copy_of_itself_is_not_read_again() {
    let (mut writer, daemon) = Writer::start();
    fs::copy(&writer.log, writer.site.path("../copy")).unwrap();
    writer.write("../copy");
    // Which also lets the file system's coarse clock move on.
    writer.site.settle(&daemon);
    writer.site.rename("../copy", "app.log");
    writer.check(&daemon);
}
