//! winston-daily-rotate-file, whose list of its own files, `.HASH-audit.json`, is not a log.
//!
//! `npm ci` in this folder installs it.

use std::process::Command;

use serde_json::{Value, json};

use crate::files::site::Site;
use crate::support::command::utf8;
use crate::writers::disk;
use crate::writers::scenario::assert_follows_program;
use crate::writers::writer::fixture;

fn follows(mut options: Value) {
    let site = Site::new();
    options["filename"] = "application-%DATE%.log".into();
    // Without a limit there is no audit file.
    options["maxFiles"] = "14d".into();
    let mut command = Command::new("node");
    command.arg(fixture("winston/log-input.js")).arg(options.to_string());
    assert_follows_program(&site, command);
    let files = disk::files(&site.logs).unwrap();
    assert!(files.iter().any(|path| utf8(path).ends_with("-audit.json")), "no audit file");
}

#[test]
#[ignore = "needs Node.js, winston and faketime"]
fn daily() {
    follows(json!({}));
}

#[test]
#[ignore = "needs Node.js, winston and faketime"]
fn zipped_with_a_size_limit() {
    follows(json!({"zippedArchive": true, "maxSize": "10k"}));
}

#[test]
#[ignore = "needs Node.js, winston and faketime"]
fn zipped_with_a_symlink() {
    follows(json!({"zippedArchive": true, "createSymlink": true}));
}
