//! Directories that are written to so often that they are polled.

use std::fs;

use super::site::*;
use crate::support::daemon::eventually;
use crate::support::logs::sample;

#[test]
fn a_polled_directory_loses_no_write_rotation_or_new_file() {
    let site = Site::new();
    let [busy, quiet] = ["busy.log", "quiet.log"].map(|name| site.write(name, b"first\n"));
    site.write("waited-on", b"");
    let daemon = site.start(&["--config", &site.configure("rescan: 1h"), "--log-level", "debug"]);
    let mut written = b"first\n".to_vec();
    eventually("the directory to be polled", || {
        // In turns, or the kernel would fold the events into one.
        for _ in 0..50 {
            append(&busy, b"again\n");
            written.extend(b"again\n");
            site.write("other.log", b"and again\n");
        }
        daemon.log().contains("is_polled=true").then_some(())
    });
    assert_measures(&daemon, &busy, &written);

    for round in 1..=2 {
        append(&quiet, b"later\n");
        daemon.wait_for_bytes(&quiet, 6 + 6 * round);
    }
    daemon.wait_for_bytes(site.write("waited-on", b"a line of text\n"), 15);
    daemon.wait_for_bytes(site.write("new.log", b"new\n"), 4);

    let (before, after) = (sample(1, 5000), sample(2, 5000));
    append(&busy, &before);
    fs::rename(&busy, site.path("busy.log.1")).unwrap();
    site.write("busy.log", &after);
    assert_measures(&daemon, &busy, &[written, before, after].concat());
}
