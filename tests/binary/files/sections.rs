//! A section of a state file that cannot be read costs only itself.

use std::fs;
use std::io::Write;
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use serde_json::Value;

use super::site::*;
use crate::incidents::host::{DISK_FULL, NO_RELAY, assert_shows};
use crate::support::command::utf8;
use crate::support::daemon::Daemon;
use crate::support::logs::{docker, repeated, sample};

/// A file of format 2, taken apart as `docs/state.md` describes it.
struct StateFile {
    name: String,
    sections: Vec<Section>,
}

struct Section {
    tag: String,
    version: u32,
    checksum: u32,
    content: Vec<u8>,
}

type Header = (String, Vec<(String, u32, usize, u32)>);

impl StateFile {
    fn edit(path: &Path, change: impl FnOnce(&mut Self)) {
        let bytes = fs::read(path).unwrap();
        let ((name, entries), mut rest): (Header, _) =
            postcard::take_from_bytes(&bytes[20..]).unwrap();
        let section = |(tag, version, length, checksum)| Section {
            tag,
            version,
            checksum,
            content: rest.split_off(..length).unwrap().to_vec(),
        };
        let mut file = Self { name, sections: entries.into_iter().map(section).collect() };
        change(&mut file);

        let entry = |s: &Section| (s.tag.clone(), s.version, s.content.len(), s.checksum);
        let header: Header = (file.name, file.sections.iter().map(entry).collect());
        let header = postcard::to_stdvec(&header).unwrap();
        let [checksum, length] =
            [crc32fast::hash(&header), header.len() as u32].map(u32::to_le_bytes);
        let mut bytes = [&bytes[..12], &checksum, &length, &header].concat();
        bytes.extend(file.sections.into_iter().flat_map(|section| section.content));
        fs::write(path, bytes).unwrap();
    }

    fn section(&mut self, tag: &str) -> &mut Section {
        self.sections.iter_mut().find(|section| section.tag == tag).unwrap()
    }
}

/// Each way to be unreadable, with what the warning says of it.
type Damage = (fn(&mut Section), &'static str);
const FLIPPED: Damage = (|section| section.content[0] ^= 1, "its checksum is wrong");
const NEWER: Damage = (|section| section.version += 1, "a newer deltamon wrote it");
const MALFORMED: Damage = (
    |section| {
        section.content.pop();
        section.checksum = crc32fast::hash(&section.content);
    },
    "",
);

/// A Docker log that was read and saved in the middle of its last record, and then got the rest.
struct Saved {
    site: Site,
    log: PathBuf,
    file: PathBuf,
    text: Vec<u8>,
    /// The length of `text` without its last line.
    measured: usize,
    /// The stored bytes that came after the save.
    unread: Vec<u8>,
    shown: Value,
}

impl Saved {
    fn new() -> Self {
        let (site, mut text) = (Site::new(), sample(1, 300_000));
        let measured = text.len();
        text.extend(b"the last line\n");
        let mut stored = docker(&text);
        let unread = stored.split_off(stored.len() - 20);
        let log = site.write("app.log", &stored);
        let daemon = site.start(&["--from", "start"]);
        daemon.wait_for_bytes(&log, measured);
        let shown = detail(&daemon, &log);
        assert_eq!(shown["learning_progress"], 1.0);
        daemon.stop();
        append(&log, &unread);
        Self { file: site.stream_files().remove(0), site, log, text, measured, unread, shown }
    }

    fn start(&self) -> Daemon {
        self.site.start(&["--from", "start"])
    }

    /// Damages a section in each way, and checks that `expected` is then measured. Returns what the
    /// API showed each time.
    fn lose(&self, tag: &str, expected: &[u8]) -> [Value; 3] {
        let intact = fs::read(&self.file).unwrap();
        [FLIPPED, NEWER, MALFORMED].map(|(damage, reason)| {
            fs::write(&self.file, &intact).unwrap();
            StateFile::edit(&self.file, |file| damage(file.section(tag)));
            let damaged = fs::read(&self.file).unwrap();
            let daemon = self.start();
            self.site.settle(&daemon);
            assert_measures(&daemon, &self.log, expected);
            let shown = detail(&daemon, &self.log);
            assert_warned_once(daemon, &self.log, tag, reason);
            assert!(fs::read(self.file.with_extension("corrupt")).unwrap() == damaged);

            let daemon = self.start();
            assert_measures(&daemon, &self.log, expected);
            assert_eq!(counter(&daemon, "deltamon_state_errors_total"), 0.0);
            daemon.stop();
            shown
        })
    }

    fn lose_and_keep_the_detector(&self, tag: &str, expected: &[u8]) {
        for shown in self.lose(tag, expected) {
            for field in ["learning_progress", "usual", "history"] {
                assert_eq!(shown[field], self.shown[field], "{field} without {tag}");
            }
        }
    }
}

fn assert_warned_once(daemon: Daemon, stream: &Path, tag: &str, reason: &str) {
    assert_eq!(counter(&daemon, "deltamon_state_errors_total"), 1.0);
    let log = daemon.stop();
    let warning =
        format!("{}: the {tag} section of its saved state is lost, as {reason}", utf8(stream));
    assert_eq!((log.matches(&warning).count(), log.matches("WARN").count()), (1, 1), "{log}");
}

#[test]
fn without_its_facts_trail_or_pushed_section_a_log_is_measured_whole() {
    for tag in ["stream", "trail", "pushed"] {
        let saved = Saved::new();
        saved.lose_and_keep_the_detector(tag, &saved.text);
    }
}

#[test]
fn without_its_sketch_a_log_is_measured_from_its_position() {
    let saved = Saved::new();
    saved.lose_and_keep_the_detector("sketch", &saved.text[saved.measured..]);
}

#[test]
fn without_its_decoders_a_log_loses_half_a_record() {
    let saved = Saved::new();
    let expected = [&saved.text[..saved.measured], &saved.unread].concat();
    saved.lose_and_keep_the_detector("decoders", &expected);
}

#[test]
fn without_its_positions_a_log_goes_on_from_its_end() {
    let saved = Saved::new();
    let before = &saved.text[..saved.measured];
    saved.lose_and_keep_the_detector("positions", before);
    append(&saved.log, &docker(b"news\n"));
    assert_measures(&saved.start(), &saved.log, &[before, b"news\n"].concat());
}

#[test]
fn lost_positions_are_remembered_while_the_log_is_out_of_sight() {
    let saved = Saved::new();
    StateFile::edit(&saved.file, |file| FLIPPED.0(file.section("positions")));
    Daemon::start(["--watch", "/nonexistent", "--state-dir", utf8(&saved.site.state)]).stop();
    let daemon = saved.start();
    append(&saved.log, &docker(b"news\n"));
    assert_measures(&daemon, &saved.log, &[&saved.text[..saved.measured], b"news\n"].concat());
}

#[test]
fn without_its_clock_detector_shifts_or_loops_a_log_keeps_what_its_windows_learnt() {
    for tag in ["clock", "detector", "shifts", "loops"] {
        let saved = Saved::new();
        saved.lose_and_keep_the_detector(tag, &saved.text);
    }
}

#[test]
fn without_its_windows_a_log_learns_again_and_keeps_its_history() {
    let saved = Saved::new();
    for shown in saved.lose("windows", &saved.text) {
        assert_eq!(shown["learning_progress"], 0.0);
        assert_eq!(shown["history"], saved.shown["history"]);
    }
}

#[test]
fn without_its_history_a_log_keeps_what_it_learnt() {
    let saved = Saved::new();
    for shown in saved.lose("history", &saved.text) {
        assert!(shown["history"].as_array().unwrap().len() <= 1, "{shown}");
        assert_eq!(shown["usual"], saved.shown["usual"]);
    }
}

/// Saves a log whose loop has notified, loses a section, and adds as many lines of `next_message`.
fn lose_in_a_loop(tag: &str, next_message: &str) -> (Site, Daemon, Value) {
    let (site, period) = (Site::new(), Duration::from_secs(5));
    let start = SystemTime::now() - 80 * period;
    let first = repeated(DISK_FULL, start, period, 40);
    let log = site.write("app.log", first.as_bytes());
    let daemon = site.start(&["--from", "start"]);
    daemon.wait_for_log("shift needs attention");
    daemon.wait_for_bytes(&log, first.len());
    daemon.stop();
    StateFile::edit(&site.stream_files()[0], |file| FLIPPED.0(file.section(tag)));

    let second = repeated(next_message, start + 40 * period, period, 40);
    append(&log, second.as_bytes());
    let daemon = site.start(&[]);
    daemon.wait_for_bytes(&log, first.len() + second.len());
    let shown = detail(&daemon, &log);
    (site, daemon, shown)
}

#[test]
fn a_loop_that_has_notified_outlives_the_loss_of_any_other_section() {
    for tag in ["clock", "detector", "loops", "windows", "history", "tallies"] {
        let (_site, daemon, shown) = lose_in_a_loop(tag, DISK_FULL);
        assert_eq!(counter(&daemon, "deltamon_notifications_total"), 1.0, "without {tag}");
        assert_eq!(shown["severity"], "warning", "without {tag}");
        assert!(!daemon.stop().contains("shift needs attention"), "without {tag}");
    }
}

#[test]
fn without_its_shifts_a_log_counts_them_from_0_and_is_still_guarded() {
    let (_site, _daemon, shown) = lose_in_a_loop("shifts", NO_RELAY);
    assert_eq!((&shown["shifts_total"], &shown["severity"]), (&1.into(), &"warning".into()));
    assert_shows(&shown["shifts"][0], NO_RELAY);
}

#[test]
fn a_shift_is_placed_in_its_file_after_the_trail_or_the_detector_was_lost() {
    for tag in ["trail", "detector"] {
        let (site, text) = (Site::new(), sample(1, 1_200_000));
        let log = site.write("app.log", &text[..600_000]);
        let daemon = site.start(&[]);
        daemon.wait_for_bytes(&log, 600_000);
        daemon.stop();
        StateFile::edit(&site.stream_files()[0], |file| FLIPPED.0(file.section(tag)));
        append(&log, &[&text[600_000..], &flood(200_000)].concat());
        let daemon = site.start(&[]);
        daemon.wait_for_bytes(&log, text.len() + flood(200_000).len());
        let offset = detail(&daemon, &log)["shifts"][0]["offset"].as_u64().unwrap();
        assert!(offset.abs_diff(text.len() as u64) < 40_000, "{offset} without {tag}");
    }
}

#[test]
fn an_unknown_section_costs_nothing() {
    let saved = Saved::new();
    StateFile::edit(&saved.file, |file| {
        let section =
            Section { tag: "later".to_owned(), version: 1, checksum: 0, content: vec![1] };
        file.sections.insert(1, section);
    });
    let daemon = saved.start();
    assert_measures(&daemon, &saved.log, &saved.text);
    assert_warned_once(daemon, &saved.log, "later", "this deltamon does not know it");
}

#[test]
fn a_file_that_is_cut_short_keeps_the_sections_before_the_cut() {
    let saved = Saved::new();
    let bytes = fs::read(&saved.file).unwrap();
    fs::write(&saved.file, &bytes[..bytes.len() - 100]).unwrap();
    let daemon = saved.start();
    assert_measures(&daemon, &saved.log, &saved.text[saved.measured..]);
    assert_warned_once(daemon, &saved.log, "sketch", "it is cut short");
}

#[test]
fn an_intact_earlier_save_of_a_log_is_preferred() {
    for tag in ["sketch", "decoders"] {
        let saved = Saved::new();
        let newer = saved.file.with_extension("new");
        fs::copy(&saved.file, &newer).unwrap();
        StateFile::edit(&newer, |file| FLIPPED.0(file.section(tag)));
        let daemon = saved.start();
        assert_measures(&daemon, &saved.log, &saved.text);
        assert_eq!(counter(&daemon, "deltamon_state_errors_total"), 1.0);
        assert!(daemon.stop().contains("setting aside corrupt state"));
    }
}

#[test]
fn a_socket_falls_back_on_an_earlier_save_only_for_a_great_loss() {
    for (tag, has_earlier, expected) in [
        ("trail", true, "one\ntwo\n"),
        ("unsketched", true, "one\n"),
        ("pushed", false, "one\ntwo\n"),
        ("positions", false, "one\ntwo\n"),
    ] {
        let site = Site::new();
        let socket = site.root.join("in.sock");
        let stream = format!("unix://{}", utf8(&socket));
        let start = || site.start(&["--unix", utf8(&socket)]);
        let send = |line: &[u8], total| {
            let daemon = start();
            UnixStream::connect(&socket).unwrap().write_all(line).unwrap();
            daemon.wait_for_bytes(&stream, total);
            daemon.stop();
            site.stream_files().remove(0)
        };
        let earlier = fs::read(send(b"one\n", 4)).unwrap();
        let file = send(b"two\n", 8);
        StateFile::edit(&file, |file| FLIPPED.0(file.section(tag)));
        if has_earlier {
            fs::rename(&file, file.with_extension("new")).unwrap();
            fs::write(&file, earlier).unwrap();
        }
        assert_measures(&start(), &stream, expected.as_bytes());
    }
}

#[test]
fn without_the_paths_a_log_goes_on_from_its_position() {
    let saved = Saved::new();
    let paths = saved.site.state.join("paths.state");
    StateFile::edit(&paths, |file| FLIPPED.0(file.section("paths")));
    let daemon = saved.start();
    assert_measures(&daemon, &saved.log, &saved.text);
    assert_eq!(counter(&daemon, "deltamon_state_errors_total"), 1.0);
    assert!(daemon.stop().contains("its paths section is lost"));
}
