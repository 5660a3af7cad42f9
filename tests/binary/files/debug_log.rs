//! What `--log-level debug` tells of a file's life.

use std::fs;

use super::site::*;

#[test]
fn it_tells_why_a_file_was_or_was_not_read_rotated_saved_or_dropped() {
    let site = Site::new();
    let app = site.write("app.log", b"first\n");
    site.write("notes.debug", b"left out\n");
    site.write("core", &noise(1, 4096));
    let config = site.configure("limits: {expire_after: 1s}");
    let daemon = site.start(&["--log-level", "debug", "--exclude", "*.debug", "--config", &config]);
    let tells = |name: &str, words: &str| {
        let is_it = |line: &str| line.contains(name) && line.contains(words);
        crate::support::daemon::eventually(words, || daemon.log().lines().any(is_it).then_some(()));
    };
    tells("app.log", "beginning to read");
    tells("app.log", "as it is new");
    tells("notes.debug", "matches an exclude pattern");
    tells("core", "not text");

    site.rename("app.log", "app.log.1");
    site.write("app.log", b"second\n");
    tells("app.log.1", "is an earlier file of its log");
    tells("app.log", "from its start");
    daemon.wait_for_bytes(&app, 13);
    truncate(&app);
    tells("app.log", "was truncated");

    let short = site.write("short.log", b"one line\n");
    daemon.wait_for_bytes(&short, 9);
    fs::remove_file(&short).unwrap();
    tells("short.log", "was deleted");
    tells("short.log", "limits.expire_after has passed");
    tells("short.log", "dropping the stream");
}
