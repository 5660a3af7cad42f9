//! What was written before the daemon started.

use std::time::{Duration, SystemTime};

use serde_json::Value;

use super::host::*;
use crate::files::site::{append, detail};
use crate::support::logs::{Log, repeated};

#[test]
fn an_old_loop_is_shown_at_its_true_times_and_does_not_notify() {
    let (host, began) = (Host::new(), SystemTime::now() - 300 * MINUTE);
    let text = [
        Log::starting_at(began - 30 * MINUTE, 1).take(400_000),
        repeated(DISK_FULL, began, PERIOD, 61).into_bytes(),
        Log::starting_at(began + 6 * MINUTE, 2).take(1_200_000),
    ]
    .concat();
    let log = host.site.write("app.log", &text);
    let daemon = host.start("", &[]);
    let metrics = daemon.wait_for_bytes(&log, text.len());

    let shift = &wait_for_shifts(&daemon, &log, 1)[0];
    assert_shows(shift, DISK_FULL);
    for (field, time) in [("began", began), ("ended", began + 60 * PERIOD)] {
        assert_eq!(shift[field], humantime::format_rfc3339_seconds(time).to_string(), "{field}");
    }
    assert_eq!((&shift["severity"], &shift["repeats"]), (&Value::Null, &61.into()));
    for counter in ["deltamon_shifts_total", "deltamon_notifications_total"] {
        assert_eq!(metrics.of(counter, &log), Some(0.0), "{counter}");
    }
    host.assert_no_more_messages(daemon);
}

#[test]
fn a_loop_that_is_going_on_at_the_start_notifies_on_its_next_line() {
    let (host, now) = (Host::new(), SystemTime::now());
    let past = repeated(DISK_FULL, now - 100 * PERIOD, PERIOD, 100);
    let log = host.site.write("app.log", past.as_bytes());
    let daemon = host.start("", &[]);
    let metrics = daemon.wait_for_bytes(&log, past.len());
    assert_eq!(metrics.of("deltamon_notifications_total", &log), Some(0.0));

    append(&log, repeated(DISK_FULL, now, PERIOD, 1).as_bytes());
    let message = host.receiver.message();
    assert_eq!((&message["severity"], &message["repeats"]), (&"warning".into(), &101.into()));
    let began = humantime::format_rfc3339_seconds(now - 100 * PERIOD).to_string();
    assert_eq!(message["began"], began);
}

#[test]
fn a_backlog_of_ordinary_lines_is_no_burst() {
    let host = Host::new();
    let mut text = Log::starting_at(SystemTime::now() - Duration::from_secs(3 * 3600), 1);
    let (past, backlog) = (text.take(1 << 20), text.take(3 << 20));
    let log = host.site.write("app.log", &past);
    let daemon = host.start("", &[]);
    daemon.wait_for_bytes(&log, past.len());
    daemon.stop();

    append(&log, &backlog);
    let daemon = host.start("", &[]);
    daemon.wait_for_bytes(&log, past.len() + backlog.len());
    assert_eq!(detail(&daemon, &log)["shifts"], Value::Array(Vec::new()));
    host.assert_no_more_messages(daemon);
}
