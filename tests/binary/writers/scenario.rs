//! A week of one writer's log, for two days of which the daemon is down.
//!
//! Throughout, the daemon must show one stream, of exactly the bytes that were written. What the
//! stream is called is left to other tests.

use std::path::PathBuf;
use std::process::Command;
use std::time::{Duration, Instant};

use super::calendar::Calendar;
use super::disk;
use super::writer::{Piped, Writer};
use crate::files::site::{Site, streams};
use crate::support::daemon::{Daemon, eventually};
use crate::support::logs::{Kind, Log};

/// A day has three bursts. Writers that rotate by size have a limit of 10 kB or less, so they too
/// rotate every day, and must keep enough old files to outlast the downtime.
const BURST_BYTES: usize = 6000;

/// Long enough for the timer, of 10 s, to find what inotify missed.
const PATIENCE: Duration = Duration::from_secs(15);

/// For a program that logs its standard input. It runs in the directory of logs.
pub fn assert_follows_program(site: &Site, command: Command) {
    assert_follows(site, command, Piped::spawn);
}

/// `start` is given `command` back, set to the false date and to run in the directory of logs.
pub fn assert_follows<W: Writer>(
    site: &Site,
    mut command: Command,
    start: impl FnOnce(Command) -> W,
) {
    let calendar = Calendar::new(site);
    calendar.apply_to(command.current_dir(&site.logs));
    let daemon = site.start(&[]);
    let (writer, source) = (start(command), Log::new(Kind::App, 1));
    let mut week = Week { site, calendar, writer, source, written: Vec::new() };

    // Days pass in milliseconds here, and no real log is rotated that soon after it is created.
    week.write(1000);
    week.assert_measured(&daemon, "before any rotation");
    for day in 1..=4 {
        week.write_day();
        week.assert_measured(&daemon, &format!("on day {day}, with the daemon running"));
    }
    site.settle(&daemon);
    week.assert_measured(&daemon, "before the downtime");
    daemon.stop();

    let read = week.written.len();
    week.write_day();
    week.write_day();
    let missed_files = disk::wait_until_stored(&site.logs, &week.written, read);
    assert!(missed_files >= 3, "the writer did not rotate twice during the downtime");
    let daemon = site.start(&[]);
    week.assert_measured(&daemon, "after the downtime");

    week.write_day();
    week.writer.finish();
    // An exact count could be on its way to too many, until the daemon has seen every file.
    site.settle(&daemon);
    week.assert_measured(&daemon, "a day after the downtime");
}

struct Week<'a, W> {
    site: &'a Site,
    calendar: Calendar,
    writer: W,
    source: Log,
    written: Vec<u8>,
}

impl<W: Writer> Week<'_, W> {
    /// Writes on both sides of midnight, without waiting for the daemon.
    fn write_day(&mut self) {
        let start = self.written.len();
        self.write(BURST_BYTES);
        self.calendar.next_day();
        self.writer.run_daily_job();
        self.write(BURST_BYTES);
        self.write(BURST_BYTES);
        let files = disk::wait_until_stored(&self.site.logs, &self.written, start);
        assert!(files >= 2, "the writer did not rotate");
    }

    fn write(&mut self, bytes: usize) {
        let (start, burst) = (self.written.len(), self.source.take(bytes));
        self.writer.write(&burst);
        self.written.extend(burst);
        disk::wait_until_stored(&self.site.logs, &self.written, start);
    }

    /// Waits for one stream of all that was written, and fails at once if more was measured.
    fn assert_measured(&self, daemon: &Daemon, when: &str) {
        let (written, began) = (self.written.len(), Instant::now());
        eventually("the daemon to catch up", || {
            let metrics = daemon.scrape();
            let with_bytes =
                |name| (metrics.of("deltamon_bytes_total", &name).unwrap_or(0.0) as usize, name);
            let streams: Vec<(usize, PathBuf)> =
                streams(daemon).into_iter().map(with_bytes).collect();
            let measured: usize = streams.iter().map(|(bytes, _)| bytes).sum();
            let is_exact = streams.len() == 1 && measured == written;
            assert!(
                is_exact || (measured <= written && began.elapsed() < PATIENCE),
                "{when}: expected one stream of {written} bytes, but found {measured} in \
                 {streams:?}\nThe files: {:#?}",
                disk::files(&self.site.logs),
            );
            is_exact.then_some(())
        });
    }
}
