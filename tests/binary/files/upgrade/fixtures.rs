//! Makes the files in `format-1/` with the old release, and puts them into a new scene.

use std::collections::BTreeMap;
use std::fs;
use std::io::Write;
use std::os::unix::fs::MetadataExt;
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::UNIX_EPOCH;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::scene::{LAST_ENTRY, LOGS, ROTATED, Scene, lines, stored, write_entries};
use crate::files::site::{detail, gunzip, gzip};
use crate::support::command::utf8;
use crate::support::daemon::Daemon;

pub const ALL: [&str; 9] =
    ["plain", "docker", "cri", "utf16", "shifting", "socket", "journal", "paths", "cursors"];

/// Where the old release ran, and what it showed.
#[derive(Serialize, Deserialize)]
pub struct Manifest {
    root: String,
    /// The identity of each file, as it was saved.
    identities: Vec<Vec<u8>>,
    /// The API's answer, by fixture.
    pub shown: BTreeMap<String, Value>,
    /// The series of [`counters`].
    pub counters: Vec<String>,
}

pub fn path(fixture: &str) -> PathBuf {
    let directory = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/binary/files/upgrade");
    directory.join(format!("format-1/{fixture}.gz"))
}

/// The counts of shifts and notifications that are above 0, as sorted lines of metrics.
pub fn counters(scene: &Scene, daemon: &Daemon) -> Vec<String> {
    let text = daemon.scrape().text.replace(utf8(&scene.site.root), "");
    let is_wanted = |line: &&str| {
        ["deltamon_shifts_total{", "deltamon_notifications_total{"]
            .iter()
            .any(|name| line.starts_with(name) && !line.ends_with(" 0"))
    };
    let mut series: Vec<String> = text.lines().filter(is_wanted).map(str::to_owned).collect();
    series.sort();
    series
}

pub fn identity(path: PathBuf) -> Vec<u8> {
    let metadata = path.metadata().unwrap();
    let born = metadata.created().ok().map(|time| time.duration_since(UNIX_EPOCH).unwrap());
    let born = born.map(|age| age.as_nanos() as u64);
    postcard::to_stdvec(&(metadata.dev(), metadata.ino(), born)).unwrap()
}

fn identities(scene: &Scene) -> Vec<Vec<u8>> {
    let logs = LOGS.into_iter().map(|log| scene.log(log));
    logs.chain([scene.site.path(ROTATED)]).map(identity).collect()
}

/// A fixture, with the first of each pair of byte strings changed to the second.
pub fn adapt(fixture: &str, changes: &[(Vec<u8>, Vec<u8>)]) -> Vec<u8> {
    let change = |file: Vec<u8>, (old, new): &(Vec<u8>, Vec<u8>)| replace(&file, old, new);
    let mut file = changes.iter().fold(gunzip(&path(fixture)), change);
    let checksum = crc32fast::hash(&file[16..]);
    file[12..16].copy_from_slice(&checksum.to_le_bytes());
    file
}

/// A scene as the old release would have left it. Only the root's name and the files' identities
/// are changed in what it wrote, since no test can choose an inode.
pub fn unpack() -> (Scene, Manifest) {
    let scene = Scene::new();
    let manifest: Manifest = serde_json::from_slice(&gunzip(&path("manifest.json"))).unwrap();
    fs::create_dir(&scene.site.state).unwrap();
    let root = (manifest.root.clone().into_bytes(), utf8(&scene.site.root).into());
    let identities = manifest.identities.iter().cloned().zip(identities(&scene));
    let changes: Vec<_> = identities.chain([root]).collect();
    for fixture in ALL {
        fs::write(scene.state_file(fixture), adapt(fixture, &changes)).unwrap();
    }
    (scene, manifest)
}

fn replace(mut bytes: &[u8], old: &[u8], new: &[u8]) -> Vec<u8> {
    let mut out = Vec::new();
    while let Some(at) = memchr::memmem::find(bytes, old) {
        out.extend([&bytes[..at], new].concat());
        bytes = &bytes[at + old.len()..];
    }
    [&out, bytes].concat()
}

pub fn make(old_binary: &Path) {
    let scene = Scene::new();
    let start = |config| {
        let mut command = Command::new(old_binary);
        command.env_clear().env("PATH", "/usr/bin:/bin").args(["--listen", "127.0.0.1:0"]);
        scene.start(command, config)
    };
    let stream = |fixture| scene.stream(fixture).unwrap();
    let mut journal = scene.journal();
    write_entries(&mut journal, 0..10);
    let daemon = start("from: start");
    UnixStream::connect(scene.socket()).unwrap().write_all(lines(0..20).as_bytes()).unwrap();
    daemon.wait_for_bytes(stream("socket"), lines(0..20).len());
    daemon.wait_for_bytes(stream("journal"), journal.expected[&stream("journal")].len());
    daemon.wait_for_bytes(stream("shifting"), stored("shifting").0.len());
    daemon.wait_until("every log to be read", |metrics| {
        LOGS.iter().all(|log| metrics.of("deltamon_bytes_total", stream(log)) > Some(0.0))
    });
    daemon.stop();

    // A kill leaves the stream's mark ahead of the journal's cursor.
    write_entries(&mut journal, 10..20);
    let daemon = start("state: {save_bytes: 1KiB}");
    write_entries(&mut journal, 20..LAST_ENTRY + 1);
    daemon.wait_for_bytes(stream("journal"), journal.expected[&stream("journal")].len());
    let show = |fixture: &str| Some((fixture.to_owned(), detail(&daemon, scene.stream(fixture)?)));
    let manifest = Manifest {
        root: utf8(&scene.site.root).to_owned(),
        identities: identities(&scene),
        shown: ALL.into_iter().filter_map(show).collect(),
        counters: counters(&scene, &daemon),
    };
    scene.site.stream_files();
    daemon.kill();

    fs::write(path("manifest.json"), gzip(&serde_json::to_vec(&manifest).unwrap())).unwrap();
    for fixture in ALL {
        fs::write(path(fixture), gzip(&fs::read(scene.state_file(fixture)).unwrap())).unwrap();
    }
}
