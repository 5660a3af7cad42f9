//! The daemon's own log, as it comes back to it.

use std::time::{Duration, SystemTime};

use super::Setup;
use crate::support::command::utf8;
use crate::support::daemon::Daemon;
use crate::support::logs;

#[test]
fn its_own_lines_are_counted_but_are_no_shift() {
    let setup = Setup::new("sockets: [{unixgram: in.sock}]");
    let daemon = setup.start();
    setup.write("config.yaml", "sockets: 7");
    daemon.reload();
    let line = daemon.wait_for_log("keeping the old settings");
    let (_, ours) = line.split_once(' ').unwrap();
    let theirs = "ERROR cannot reach deltamon: connection refused";

    let (period, count) = (Duration::from_secs(1), 600);
    let start = SystemTime::now() - period * count;
    let mut files = Vec::new();
    for (message, shifts) in [(ours, 0.0), (theirs, 1.0)] {
        let plain = logs::repeated(message, start, period, count).into_bytes();
        let syslog = logs::repeated(&format!("web1 run.sh[7]: {message}"), start, period, count);
        for (stored, size) in [
            (logs::docker(&plain), plain.len()),
            (logs::cri(&plain), plain.len()),
            (syslog.clone().into_bytes(), syslog.len()),
            (plain.clone(), plain.len()),
        ] {
            let name = format!("logs/{}.log", char::from(b'g' + files.len() as u8));
            files.push((setup.write(&name, stored), size, shifts));
        }
    }
    let daemon = Daemon::start(["--from", "start", "--watch", utf8(&setup.path("logs"))]);
    for (path, size, shifts) in files {
        let metrics = daemon.wait_for_bytes(&path, size);
        assert_eq!(metrics.of("deltamon_shifts_total", &path), Some(shifts), "{path:?}");
    }
}
