//! logrotate, run each night on the log of a program that appends to `app.log`.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use super::scenario::assert_follows;
use super::writer::Writer;
use crate::files::site::{Site, append, set_mode};
use crate::support::command::{run_with, utf8};

struct Rotated {
    log: PathBuf,
    logrotate: Command,
}

impl Writer for Rotated {
    fn write(&mut self, lines: &[u8]) {
        append(&self.log, lines);
    }

    fn run_daily_job(&mut self) {
        run_with(&mut self.logrotate, b"").ok();
    }
}

fn follows(directives: &[&str]) {
    let site = Site::new();
    let (log, config) = (site.path("app.log"), site.root.join("logrotate.conf"));
    let rules = format!("daily\nrotate 4\ncreateolddir\n{}", directives.join("\n"));
    fs::write(&config, format!("{} {{\n{rules}\n}}\n", utf8(&log))).unwrap();
    set_mode(&config, 0o644);
    let mut command = Command::new("logrotate");
    command.env("PATH", "/usr/sbin:/usr/bin:/sbin:/bin");
    // Unforced, it would only take note of the log on the first night.
    command.arg("--force").arg("--state").arg(site.root.join("status")).arg(config);
    assert_follows(&site, command, |logrotate| Rotated { log, logrotate });
}

#[test]
#[ignore = "needs logrotate and faketime"]
fn olddir() {
    follows(&["create", "olddir old"]);
}

#[test]
#[ignore = "needs logrotate and faketime"]
fn olddir_compress() {
    follows(&["create", "olddir old", "compress"]);
}

#[test]
#[ignore = "needs logrotate and faketime"]
fn olddir_dateext() {
    follows(&["create", "olddir old", "dateext"]);
}

#[test]
#[ignore = "needs logrotate and faketime"]
fn olddir_compress_dateext() {
    follows(&["create", "olddir old", "compress", "dateext"]);
}

#[test]
#[ignore = "needs logrotate and faketime"]
fn extension() {
    follows(&["create", "extension .log"]);
}

#[test]
#[ignore = "needs logrotate and faketime"]
fn extension_compress() {
    follows(&["create", "extension .log", "compress"]);
}

#[test]
#[ignore = "needs logrotate and faketime"]
fn extension_dateext() {
    follows(&["create", "extension .log", "dateext"]);
}

#[test]
#[ignore = "needs logrotate and faketime"]
fn extension_compress_dateext() {
    follows(&["create", "extension .log", "compress", "dateext"]);
}

#[test]
#[ignore = "needs logrotate and faketime"]
fn copytruncate() {
    follows(&["copytruncate"]);
}

#[test]
#[ignore = "needs logrotate and faketime"]
fn copytruncate_compress() {
    follows(&["copytruncate", "compress"]);
}

#[test]
#[ignore = "needs logrotate and faketime"]
fn copytruncate_dateext() {
    follows(&["copytruncate", "dateext"]);
}

#[test]
#[ignore = "needs logrotate and faketime"]
fn copytruncate_compress_dateext() {
    follows(&["copytruncate", "compress", "dateext"]);
}

#[test]
#[ignore = "needs logrotate and faketime"]
fn copytruncate_olddir_extension_delaycompress() {
    follows(&["copytruncate", "olddir old", "extension .log", "compress", "delaycompress"]);
}
