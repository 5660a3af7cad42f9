//! Streams that the release of format 1 kept apart, and that are one now.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use super::fixtures::{adapt, identity, path};
use super::scene::{self, lines, stream_key};
use crate::files::site::*;
use crate::support::command::utf8;
use crate::support::daemon::Daemon;

const POD: &str = "pods/shop_api-5c9d7f8b6d-k2x9z_0f1e2d3c-aaaa-4bbb-8ccc-1234567890ab/api";

/// Each was a stream. The first has enough text to have been learnt from.
fn logs() -> [(String, String); 6] {
    let names = [
        &format!("{POD}/0.log"),
        &format!("{POD}/1.log"),
        "pg-Mon.log",
        "pg-Tue.log",
        "run/@400000006955b9010a1b2c3d.s",
        "run/current",
    ];
    let text = |index: u64| lines(100 * index..100 * index + if index == 0 { 16_000 } else { 30 });
    std::array::from_fn(|index| (names[index].to_owned(), text(index as u64)))
}

/// The root's name and the files' identities, which are in the saved state.
fn lay_out() -> (Site, Vec<Vec<u8>>) {
    let site = scene::site();
    let identities = logs().map(|(name, text)| identity(site.write(&name, text.as_bytes())));
    let root = utf8(&site.root).into();
    (site, identities.into_iter().chain([root]).collect())
}

/// Each fixture's name, and its place in the state directory.
fn files(site: &Site) -> Vec<(String, PathBuf)> {
    let keys = logs().map(|(name, _)| stream_key(utf8(&site.path(&name))));
    let keys = keys.into_iter().chain(["paths".to_owned()]).enumerate();
    keys.map(|(index, key)| (format!("regrouped-{index}"), site.state.join(key + ".state")))
        .collect()
}

fn make(old_binary: &Path) {
    let (site, particulars) = lay_out();
    let daemon =
        Daemon::spawn(site.equip(Command::new(old_binary).args(["--listen", "127.0.0.1:0"])));
    logs().iter().for_each(|(name, text)| drop(daemon.wait_for_bytes(site.path(name), text.len())));
    daemon.stop();
    for (fixture, file) in files(&site) {
        fs::write(path(&fixture), gzip(&fs::read(file).unwrap())).unwrap();
    }
    fs::write(path("regrouped.json"), gzip(&serde_json::to_vec(&particulars).unwrap())).unwrap();
}

#[test]
fn what_they_measured_and_learnt_is_carried_over_once_and_their_rules_apply() {
    if let Some(old_binary) = std::env::var_os("DELTAMON_FORMAT_1_BINARY") {
        make(old_binary.as_ref());
    }
    let (site, particulars) = lay_out();
    let old: Vec<Vec<u8>> = serde_json::from_slice(&gunzip(&path("regrouped.json"))).unwrap();
    let changes: Vec<_> = old.into_iter().zip(particulars).collect();
    let put_back = |(fixture, file): &(String, PathBuf)| fs::write(file, adapt(fixture, &changes));
    fs::create_dir(&site.state).unwrap();
    files(&site).iter().try_for_each(put_back).unwrap();

    let logs = logs();
    for (name, _) in logs.iter().skip(1).step_by(2) {
        site.write(name, b"while down\n");
    }
    fs::remove_file(site.path(&logs[0].0)).unwrap();
    let total = |first: usize| logs[first].1.len() + logs[first + 1].1.len() + 11;
    let pod = "pods/shop_api-*/api/*.log";
    let expected = [(pod, total(0)), ("pg-*.log", total(2)), ("run/current", total(4))];
    let config = site.configure("from: end\nrules: [{match: 'api/1.log', labels: {app: api}}]");
    // The second time, it is as if a crash had come before the old streams' files were removed.
    for _ in 0..2 {
        let daemon = site.start(&["--config", &config]);
        assert_streams(&site, &daemon, &expected);
        let learnt = daemon.scrape().value("deltamon_learning_progress_ratio", &[("app", "api")]);
        assert_eq!(learnt, Some(1.0));
        daemon.stop();
        let old_files = &files(&site)[..5];
        assert!(old_files.iter().all(|(_, file)| !file.exists()));
        old_files.iter().try_for_each(put_back).unwrap();
    }
}
