//! The real logrotate, in each of its modes, with the daemon up and down.

use std::fs;
use std::process::Command;

use super::site::*;
use crate::support::command::{run_with, utf8};
use crate::support::logs::{Kind, Log};

fn survives(directives: &[&str]) {
    let site = Site::new();
    let mut source = Log::new(Kind::Web, 1);
    let mut all = source.take(20_000);
    let log = site.write("app.log", &all);
    let config = site.root.join("logrotate.conf");
    let mut rounds = 0;
    let mut write_and_rotate = |all: &mut Vec<u8>| {
        // A date of its own for each round, which logrotate takes from the config as it is.
        rounds += 1;
        let rules = format!("rotate 9\ndateformat -%Y%m%d{rounds:02}\n{}", directives.join("\n"));
        fs::write(&config, format!("{} {{\n{rules}\n}}\n", utf8(&log))).unwrap();
        set_mode(&config, 0o644);
        let [before, after] = [(); 2].map(|()| source.take(20_000));
        append(&log, &before);
        let mut logrotate = Command::new("logrotate");
        logrotate
            .env("PATH", "/usr/sbin:/usr/bin:/sbin:/bin")
            .arg("--force")
            .arg("--state")
            .arg(site.root.join("status"));
        run_with(logrotate.arg(&config), b"").ok();
        assert_eq!(log.metadata().unwrap().len(), 0, "the log was not rotated");
        append(&log, &after);
        all.extend([before, after].concat());
    };

    let daemon = site.start(&[]);
    for _ in 0..3 {
        write_and_rotate(&mut all);
        assert_measures(&daemon, &log, &all);
    }
    behind_its_back(&daemon, || write_and_rotate(&mut all));
    assert_measures(&daemon, &log, &all);
    daemon.kill();
    (0..2).for_each(|_| write_and_rotate(&mut all));
    let daemon = site.start(&[]);
    site.settle(&daemon);
    assert_measures(&daemon, &log, &all);
    assert_eq!(streams(&daemon), [log.as_path()]);
}

#[test]
#[ignore = "needs logrotate"]
fn create() {
    survives(&["create"]);
}

#[test]
#[ignore = "needs logrotate"]
fn copytruncate() {
    survives(&["copytruncate"]);
    survives(&["copytruncate", "compress"]);
}

#[test]
#[ignore = "needs logrotate"]
fn compress_at_once() {
    survives(&["create", "compress"]);
}

#[test]
#[ignore = "needs logrotate"]
fn delaycompress() {
    survives(&["create", "compress", "delaycompress"]);
}

#[test]
#[ignore = "needs logrotate"]
fn dateext() {
    survives(&["create", "dateext"]);
    survives(&["copytruncate", "dateext", "compress", "delaycompress"]);
}
