//! Symbolic and hard links: followed, read once, and never a way round permissions.

use std::fs;
use std::os::unix::fs::{chown, lchown, symlink};
use std::path::{Path, PathBuf};

use super::site::*;
use crate::support::command::utf8;
use crate::support::daemon::Daemon;
use crate::support::logs::sample;

fn repoint(link: &Path, target: impl AsRef<Path>) {
    let new = link.with_extension("new");
    symlink(target, &new).unwrap();
    fs::rename(new, link).unwrap();
}

#[test]
fn a_links_target_may_rotate_or_change_also_while_down() {
    let site = Site::new();
    let link = site.path("web.log");
    let mut total = 0;
    let mut write = |name: &str| {
        let text = sample(total as u64, 3000);
        total += text.len();
        site.write(name, &text);
        total
    };
    write("../pods/a/0.log");
    symlink("../pods/a/0.log", &link).unwrap();
    let start = || site.start(&["--config", &site.configure("rescan: 1h")]);
    let daemon = start();
    daemon.wait_for_bytes(&link, write("../pods/a/0.log"));
    site.rename("../pods/a/0.log", "../pods/a/0.log.20260101-000000");
    daemon.wait_for_bytes(&link, write("../pods/a/0.log.20260101-000000"));
    daemon.wait_for_bytes(&link, write("../pods/a/0.log"));
    daemon.stop();

    write("../pods/a/0.log");
    site.rename("../pods/a/0.log", "../pods/a/0.log.20260102-000000");
    let expected = write("../pods/a/0.log");
    let daemon = start();
    daemon.wait_for_bytes(&link, expected);
    daemon.stop();

    write("../pods/a/0.log");
    let expected = write("../pods/b/0.log");
    repoint(&link, "../pods/b/0.log");
    let daemon = start();
    daemon.wait_for_bytes(&link, expected);
    daemon.wait_for_bytes(&link, write("../pods/b/0.log"));
    assert_eq!(streams(&daemon), [link]);
}

#[test]
fn a_watched_directory_may_be_a_link_that_is_repointed() {
    let site = Site::new();
    site.write("v1/app.log", b"one\n");
    site.write("v2/app.log", b"second\n");
    let current = site.path("current");
    symlink("v1", &current).unwrap();
    let daemon = Daemon::start([
        "--no-state",
        "--config",
        &site.configure("rescan: 1h"),
        "--watch",
        utf8(&current),
    ]);
    daemon.wait_for_bytes(current.join("app.log"), 4);
    repoint(&current, "v2");
    daemon.wait_for_bytes(current.join("app.log"), 11);
    site.write("v2/app.log", b"3\n");
    daemon.wait_for_bytes(current.join("app.log"), 13);
}

#[test]
fn loops_end_and_a_file_with_many_names_is_read_once() {
    let site = Site::new();
    let log = site.write("real/app.log", b"line\n");
    fs::hard_link(&log, site.path("real/twin.log")).unwrap();
    for (link, target) in [
        ("a.log", "real/app.log"),
        ("alias", "real"),
        ("real/up", ".."),
        ("self", "self"),
        ("nowhere", "gone"),
    ] {
        symlink(target, site.path(link)).unwrap();
    }
    let daemon = site.start(&["--watch", &format!("{}/**/*.log", utf8(&site.logs))]);
    for name in ["a.log", "alias", "real/up", "real/twin.log"] {
        assert!(skipped(&daemon, &site.path(name), "rotated").contains("the same as"));
    }
    assert!(skipped(&daemon, &site.path("self"), "special").contains("loop"));
    site.write("a.log", b"more\n");
    daemon.wait_for_bytes(&log, 10);
    assert_eq!(streams(&daemon), [log]);
}

fn file_outside(site: &Site, name: &str, mode: u32) -> PathBuf {
    let path = site.write(&format!("../{name}"), b"line\n").canonicalize().unwrap();
    set_mode(&path, mode);
    path
}

#[test]
fn a_hard_link_to_a_private_file_in_a_shared_directory_is_refused() {
    let site = Site::new();
    set_mode(&site.logs, 0o1777);
    for (name, mode) in [("private", 0o600), ("public", 0o644)] {
        fs::hard_link(file_outside(&site, name, mode), site.path(name)).unwrap();
    }
    let daemon = site.start(&[]);
    assert!(skipped(&daemon, &site.path("private"), "permission").contains("hard link"));
    assert_eq!(streams(&daemon), [site.path("public")]);
}

#[test]
#[ignore = "needs root"]
fn a_link_leads_only_where_its_owner_may_read() {
    let site = Site::new();
    let plant = |name: &str, target: &Path| {
        symlink(target, site.path(name)).unwrap();
        lchown(site.path(name), Some(NOBODY), Some(NOBODY)).unwrap();
        site.path(name)
    };
    let secret = file_outside(&site, "secret", 0o640);
    let hidden = file_outside(&site, "closed/hidden", 0o644);
    set_mode(hidden.parent().unwrap(), 0o700);
    let own = file_outside(&site, "own", 0o600);
    chown(&own, Some(NOBODY), None).unwrap();
    let public = file_outside(&site, "public.log", 0o644);
    set_mode(&site.write("../public.log.1", &sample(1, 400_000)), 0o600);

    let allowed = [plant("own", &own), plant("public", &public), site.path("trusted")];
    symlink(file_outside(&site, "secret-of-root", 0o600), &allowed[2]).unwrap();
    symlink(plant("../hop", &file_outside(&site, "secret-by-hop", 0o600)), site.path("chain"))
        .unwrap();
    file_outside(&site, "open/secret", 0o600);
    let midway = plant("../midway", &site.root.join("open"))
        .canonicalize()
        .map(|_| site.root.join("midway/secret"))
        .unwrap();
    let refused = [
        plant("secret", &secret),
        plant("hidden", &hidden),
        plant("directory", hidden.parent().unwrap()),
        site.path("chain"),
        midway,
    ];

    let daemon = site.start(&["--watch", utf8(&refused[4])]);
    for path in &refused {
        assert!(skipped(&daemon, path, "permission").contains("link of user 65534"));
    }
    allowed.iter().for_each(|path| drop(daemon.wait_for_bytes(path, 5)));
    assert_eq!(streams(&daemon), allowed);
    // Nor is the private predecessor of the public file learnt from.
    assert!(daemon.scrape().of("deltamon_learning_progress_ratio", &allowed[1]) < Some(0.1));

    // A log that is already followed gets no more trust than a new one.
    let log = site.write("app.log", b"line\n");
    daemon.wait_for_bytes(&log, 5);
    fs::remove_file(&log).unwrap();
    plant("app.log", &file_outside(&site, "another-secret", 0o600));
    skipped(&daemon, &log, "permission");
    daemon.wait_for_bytes(&log, 5);
}
