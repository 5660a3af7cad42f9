//! Metrics follow a log that writes far less than a window.

use std::time::SystemTime;

use super::host::*;
use crate::files::site::append;
use crate::support::logs::{Log, repeated};

const RATIO: &str = "deltamon_window_delta_ratio";

/// Each wait fails after a minute.
#[test]
fn window_and_score_metrics_follow_a_few_lines_within_a_minute() {
    let host = Host::new();
    let log = host.site.write("app.log", b"");
    let daemon = host.start("", &[]);
    append(&log, &Log::starting_at(SystemTime::now(), 1).take(400));
    let before = daemon.wait_until("a window", |metrics| metrics.of(RATIO, &log).is_some());
    for metric in ["deltamon_window_best_k", "deltamon_novelty_ratio"] {
        assert!(before.of(metric, &log).is_some(), "{metric}");
    }

    append(&log, repeated(DISK_FULL, SystemTime::now(), PERIOD, 12).as_bytes());
    daemon.wait_until("δ to fall and the score to rise", |now| {
        now.of(RATIO, &log) < before.of(RATIO, &log)
            && now.of("deltamon_shift_score", &log) > before.of("deltamon_shift_score", &log)
    });
}
