//! A text file that grows is measured, whatever its name. Room that is made for text is not.

use std::fs::{self, File};
use std::os::unix::fs::{FileExt, symlink};

use super::site::*;
use crate::support::logs::{sample, utf16};

#[test]
fn todays_file_is_read_behind_a_link_of_either_kind() {
    let site = Site::new();
    let daemon = site.start(&[]);
    for day in 1..=3 {
        let [soft, hard] = ["soft", "hard"].map(|name| format!("{name}-2026-01-0{day}.log"));
        behind_its_back(&daemon, || {
            site.write(&soft, b"line\n");
            symlink(&soft, site.path("../link")).unwrap();
            site.rename("../link", "soft.log");
            fs::hard_link(site.write(&hard, b"line\n"), site.path("../link")).unwrap();
            site.rename("../link", "hard.log");
        });
        assert_streams(&site, &daemon, &[("soft-*.log", 5 * day), ("hard-*.log", 5 * day)]);
    }
}

#[test]
fn dated_files_are_read_beside_a_dead_log_of_their_name() {
    let site = Site::new();
    for name in ["app.log", "access_log"] {
        backdate(&site.write(name, b"old\n"), 90 * 86_400);
    }
    site.write("app-2026-01-01.log", b"before\n");
    let daemon = site.start(&[]);
    site.write("app-2026-01-02.log", b"line\n");
    let_age(&site.write("access_log.2026-01-02", b"line\n"));
    site.write("access_log.2026-01-02", b"line\n");
    assert_streams(&site, &daemon, &[("app.log", 4), ("app-*.log", 12), ("access_log", 14)]);
}

#[test]
fn a_file_that_was_taken_for_a_rotated_one_is_read_when_it_grows() {
    let site = Site::new();
    for name in ["app.log.1", "app-2.log", "alone.log.0"] {
        backdate(&site.write(name, b"old\n"), 600);
    }
    site.write("app.log", b"live\n");
    let daemon = site.start(&["--from", "end", "--config", &site.configure("rescan: 1h")]);
    assert_streams(&site, &daemon, &[("app.log", 0)]);
    for turn in 1..=2 {
        for name in ["app.log.1", "app-2.log", "alone.log.0"] {
            site.write(name, b"new line\n");
        }
        let expected = ["app.log", "app-2.log", "alone.log"].map(|name| (name, 9 * turn));
        assert_streams(&site, &daemon, &expected);
    }
    daemon.stop();
    for name in ["app.log.1", "app-2.log", "alone.log.0"] {
        site.write(name, b"new line\n");
    }
    let expected = ["app.log", "app-2.log", "alone.log"].map(|name| (name, 27));
    assert_streams(&site, &site.start(&[]), &expected);
}

#[test]
fn nuls_at_the_end_are_data_only_once_text_follows_them() {
    let texts = [100, 3000, 200_000, 10].map(|length| sample(length as u64, length));
    let site = Site::new();
    let daemon = site.start(&[]);
    for (name, room, is_wide) in
        [("mapped.log", 8 << 20, false), ("nfs.log", 0, false), ("wide.log", 1 << 20, true)]
    {
        let (file, mut offset) = (File::create(site.path(name)).unwrap(), 0);
        for (index, text) in texts.iter().enumerate() {
            let stored =
                if is_wide { utf16(text)[2 * index.min(1)..].to_vec() } else { text.clone() };
            file.set_len(room.max(offset + stored.len() as u64)).unwrap();
            site.settle(&daemon);
            file.write_all_at(&stored, offset).unwrap();
            offset += stored.len() as u64;
            assert_measures(&daemon, site.path(name), &texts[..=index].concat());
        }
        assert_eq!(daemon.scrape().of("deltamon_lag_bytes", site.path(name)), Some(0.0));
    }
    let total = texts.concat().len();
    site.write("nfs.log", &[0; 5000]);
    site.settle(&daemon);
    daemon.wait_for_bytes(site.path("nfs.log"), total);
    daemon.wait_for_bytes(site.write("nfs.log", b"text\n"), total + 5005);
    daemon.stop();

    fs::remove_dir_all(&site.state).unwrap();
    let daemon = site.start(&["--from", "end"]);
    let file = File::options().write(true).open(site.path("mapped.log")).unwrap();
    file.write_all_at(b"more\n", total as u64).unwrap();
    daemon.wait_for_bytes(site.path("mapped.log"), 5);
}
