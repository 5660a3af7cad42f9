//! Real journal files, written by systemd-journal-remote.

use std::collections::BTreeMap;
use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, UNIX_EPOCH};

use crate::support::command::run_with;
use crate::support::logs::{Kind, Log};

pub struct JournalFile {
    pub path: PathBuf,
    pub boot: u128,
    /// What each stream should have measured.
    pub expected: BTreeMap<String, Vec<u8>>,
    log: Log,
    count: u64,
    unwritten: Vec<u8>,
}

impl JournalFile {
    pub fn new(directory: &Path) -> Self {
        fs::create_dir_all(directory).unwrap();
        Self {
            path: directory.join("first.journal"),
            boot: 1,
            expected: BTreeMap::new(),
            log: Log::new(Kind::App, 1),
            count: 0,
            unwritten: Vec::new(),
        }
    }

    /// Adds an entry that `journal://{stream}` should measure, or none if `stream` is empty.
    pub fn add(&mut self, fields: &str, message: &[u8], stream: &str) {
        self.count += 1;
        let (boot, monotonic) = (self.boot, self.count * 1001);
        let realtime = 1_700_000_000_000_000 + monotonic;
        let out = &mut self.unwritten;
        writeln!(out, "__REALTIME_TIMESTAMP={realtime}\n__MONOTONIC_TIMESTAMP={monotonic}\n_BOOT_ID={boot:032x}").unwrap();
        writeln!(out, "{fields}\nMESSAGE").unwrap();
        out.extend([&(message.len() as u64).to_le_bytes(), message, b"\n\n"].concat());
        if !stream.is_empty() {
            let time =
                humantime::format_rfc3339_micros(UNIX_EPOCH + Duration::from_micros(realtime));
            let line = [format!("{time} ").as_bytes(), message, b"\n"].concat();
            self.expected.entry(format!("journal://{stream}")).or_default().extend(line);
        }
    }

    pub fn add_lines(&mut self, unit: &str, count: usize) {
        for _ in 0..count {
            let line = self.log.line();
            self.add(&format!("_SYSTEMD_UNIT={unit}"), line.trim_end().as_bytes(), unit);
        }
    }

    /// Appends the entries added so far to the file.
    pub fn write(&mut self) {
        let mut remote = Command::new("/lib/systemd/systemd-journal-remote");
        remote.arg("--output").arg(&self.path).arg("-");
        run_with(&mut remote, &std::mem::take(&mut self.unwritten)).ok();
    }
}
