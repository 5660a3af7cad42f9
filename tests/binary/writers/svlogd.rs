//! runit's svlogd, which writes `current`, and keeps its settings and its lock beside it.

use std::process::Command;

use super::scenario::assert_follows;
use super::writer::Piped;
use crate::files::site::Site;

fn follows(config: &str) {
    let site = Site::new();
    site.write("config", config.as_bytes());
    let mut command = Command::new("svlogd");
    command.arg(&site.logs);
    assert_follows(&site, command, |mut command| {
        // It needs no false date, and its way of exiting would leave libfaketime's files behind.
        command.env_remove("LD_PRELOAD");
        Piped::spawn(command)
    });
}

#[test]
#[ignore = "needs svlogd"]
fn by_size() {
    follows("s10000\nn10\n");
}

#[test]
#[ignore = "needs svlogd"]
fn with_a_gzip_processor() {
    follows("s10000\nn10\n!gzip\n");
}
