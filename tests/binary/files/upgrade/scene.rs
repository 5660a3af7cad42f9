//! The logs that the saved state of format 1 was made from. Changing them means making it again.

use std::fs::File;
use std::path::PathBuf;
use std::process::Command;
use std::time::{Duration, UNIX_EPOCH};

use crate::files::site::Site;
use crate::inputs::journal_file::JournalFile;
use crate::support::command::utf8;
use crate::support::daemon::Daemon;

/// Each is the name of a fixture, and with `.log` that of its file.
pub const LOGS: [&str; 5] = ["plain", "docker", "cri", "utf16", "shifting"];
pub const ROTATED: &str = "plain.log.1";
/// The last entry of the journal that the old release read.
pub const LAST_ENTRY: u64 = 49;

/// Made-up lines that depend on no random number generator.
pub fn lines(numbers: std::ops::Range<u64>) -> String {
    numbers.map(|n| format!("worker {} finished job {}\n", n % 7, n * n % 101)).collect()
}

/// A log's stored bytes: those that the old release read, and those that come after the upgrade.
pub fn stored(log: &str) -> (Vec<u8>, Vec<u8>) {
    const TIME: &str = "2026-03-01T08:00:00.000000001Z";
    let docker = |text: &str| {
        let text = serde_json::Value::from(text);
        format!("{{\"log\":{text},\"stream\":\"stdout\",\"time\":\"{TIME}\"}}\n")
    };
    let cri = |tag: &str, text: &str| format!("{TIME} stdout {tag} {}\n", text.trim_end());
    let wrap = |record: &dyn Fn(&str) -> String| -> String {
        lines(0..20).split_inclusive('\n').map(record).collect()
    };
    // The containers stop in the second record of a split line, and UTF-16 in a surrogate pair.
    let (mut bytes, unread) = match log {
        "plain" => (lines(0..30).into_bytes(), 100),
        "docker" => ((wrap(&docker) + &docker("first,") + &docker("second\n")).into_bytes(), 20),
        "cri" => {
            let split = cri("P", "first,") + &cri("F", "second");
            ((wrap(&|line| cri("F", line)) + &split).into_bytes(), 12)
        }
        "utf16" => {
            let text = format!("\u{feff}{}done 😀\n", lines(0..20)).replace('\n', "\r\n");
            (text.encode_utf16().flat_map(u16::to_le_bytes).collect(), 5)
        }
        "shifting" => {
            let failure = "ERROR connection to the database was refused, trying again\n";
            ((lines(0..16_000) + &failure.repeat(4000)).into_bytes(), failure.len())
        }
        _ => panic!("no log is called {log}"),
    };
    let rest = bytes.split_off(bytes.len() - unread);
    (bytes, rest)
}

/// State holds absolute paths, so every root has the same length.
pub fn site() -> Site {
    let directory = tempfile::Builder::new().prefix("deltamon-").rand_bytes(8).tempdir_in("/tmp");
    Site::within(directory.unwrap())
}

pub fn stream_key(name: &str) -> String {
    let digest = aws_lc_rs::digest::digest(&aws_lc_rs::digest::SHA256, name.as_bytes());
    format!("stream-{:032x}", u128::from_be_bytes(*digest.as_ref().first_chunk().unwrap()))
}

pub struct Scene {
    pub site: Site,
}

impl Scene {
    pub fn new() -> Self {
        let scene = Self { site: site() };
        for log in LOGS {
            scene.site.write(&format!("{log}.log"), &stored(log).0);
        }
        // Saved state has its time, and takes a rotated file with a later one for unread.
        let rotated = File::open(scene.site.write(ROTATED, lines(50..60).as_bytes())).unwrap();
        rotated.set_modified(UNIX_EPOCH + Duration::from_secs(1_772_352_000)).unwrap();
        scene
    }

    pub fn log(&self, log: &str) -> PathBuf {
        self.site.path(&format!("{log}.log"))
    }

    pub fn socket(&self) -> PathBuf {
        self.site.root.join("in.sock")
    }

    pub fn journal(&self) -> JournalFile {
        JournalFile::new(&self.site.path("journal"))
    }

    /// The stream of a fixture; `None` for `paths` and `cursors`.
    pub fn stream(&self, fixture: &str) -> Option<String> {
        match fixture {
            "paths" | "cursors" => None,
            "socket" => Some(format!("unix://{}", utf8(&self.socket()))),
            "journal" => Some("journal://web.service".to_owned()),
            log => Some(utf8(&self.log(log)).to_owned()),
        }
    }

    pub fn state_file(&self, fixture: &str) -> PathBuf {
        let key = self.stream(fixture).map_or(fixture.to_owned(), |name| stream_key(&name));
        self.site.state.join(format!("{key}.state"))
    }

    pub fn start(&self, mut command: Command, config: &str) -> Daemon {
        command.arg("--unix").arg(self.socket()).args(["--config", &self.site.configure(config)]);
        Daemon::spawn(self.site.equip(&mut command))
    }
}

/// Adds entries to the journal of a scene. [`LAST_ENTRY`] is longer than `save_bytes`, so that the
/// old release has saved all that it shows when it is killed.
pub fn write_entries(journal: &mut JournalFile, numbers: std::ops::Range<u64>) {
    for (number, line) in numbers.clone().zip(lines(numbers).lines()) {
        let message = line.repeat(if number == LAST_ENTRY { 50 } else { 1 });
        journal.add("_SYSTEMD_UNIT=web.service", message.as_bytes(), "web.service");
    }
    journal.write();
}
