//! A false date for writers, so that daily rotations need no waiting.
//!
//! Only the writer is deceived. The daemon and the times of files keep to the real clock.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use crate::files::site::Site;

/// Begins today, because some writers take the first date from the time of their file.
pub struct Calendar {
    file: PathBuf,
    days_ahead: u32,
}

impl Calendar {
    pub fn new(site: &Site) -> Self {
        let calendar = Self { file: site.root.join("calendar"), days_ahead: 0 };
        calendar.publish();
        calendar
    }

    /// Makes `command` follow this calendar, even while it runs.
    pub fn apply_to(&self, command: &mut Command) {
        command.env("FAKETIME_TIMESTAMP_FILE", &self.file).envs([
            ("LD_PRELOAD", "/usr/$LIB/faketime/libfaketimeMT.so.1"),
            ("FAKETIME_NO_CACHE", "1"),
            // Without these two, Java's timed waits hang or spin.
            ("FAKETIME_DONT_FAKE_MONOTONIC", "1"),
            ("FAKETIME_FORCE_MONOTONIC_FIX", "0"),
            ("NO_FAKE_STAT", "1"),
            ("FAKE_UTIME", "0"),
            // Where the clocks go back, 24 hours later can be the same day.
            ("TZ", "UTC"),
        ]);
    }

    pub fn next_day(&mut self) {
        self.days_ahead += 1;
        self.publish();
    }

    /// By a rename, so that the writer never reads half a file.
    fn publish(&self) {
        let draft = self.file.with_extension("new");
        fs::write(&draft, format!("+{}d\n", self.days_ahead)).unwrap();
        fs::rename(draft, &self.file).unwrap();
    }
}
