//! The counters of which rates are taken.

use std::path::Path;

use crate::files::site::{Site, append};
use crate::support::daemon::{Daemon, eventually};
use crate::support::logs::sample;

/// Once the running sketch has `total` bytes.
fn process_bytes(daemon: &Daemon, stream: &Path, total: usize) -> usize {
    daemon.wait_for_bytes(stream, total).of("deltamon_process_bytes_total", stream).unwrap()
        as usize
}

#[test]
fn each_process_counts_bytes_from_0_even_after_a_crash() {
    let (site, [saved, unsaved]) = (Site::new(), [sample(1, 50_000), sample(2, 1000)]);
    let log = site.write("app.log", &saved);
    let daemon = site.start(&[]);
    assert_eq!(process_bytes(&daemon, &log, saved.len()), saved.len());
    daemon.stop();

    let daemon = site.start(&[]);
    assert_eq!(process_bytes(&daemon, &log, saved.len()), 0);
    append(&log, &unsaved);
    let total = saved.len() + unsaved.len();
    assert_eq!(process_bytes(&daemon, &log, total), unsaved.len());
    daemon.kill();
    assert_eq!(process_bytes(&site.start(&[]), &log, total), unsaved.len());
}

#[test]
fn the_process_counts_on_when_the_sketch_starts_again() {
    let site = Site::new();
    let log = site.write("app.log", b"before the rotation\n");
    let daemon = site.start(&["--config", &site.configure("sketch: {restart: rotation}")]);
    assert_eq!(process_bytes(&daemon, &log, 20), 20);
    site.rename("app.log", "app.log.1");
    site.write("app.log", b"after the rotation, a longer line\n");
    assert_eq!(process_bytes(&daemon, &log, 34), 54);
}

#[test]
fn a_stream_that_takes_over_anothers_sketch_does_not_take_its_count() {
    let (site, [first, second]) = (Site::new(), [sample(1, 50_000), sample(2, 1000)]);
    let daemon = site.start(&[]);
    daemon.wait_for_bytes(site.write("pg-Sat.log", &first), first.len());
    site.write("pg-Sun.log", &second);
    let (joined, total) = (site.path("pg-*.log"), first.len() + second.len());
    let counted = process_bytes(&daemon, &joined, total);
    assert!(counted <= second.len(), "{counted}");
    site.write("pg-Sun.log", b"more\n");
    assert_eq!(process_bytes(&daemon, &joined, total + 5), counted + 5);
}

#[test]
fn cpu_time_grows_by_less_than_a_second() {
    let site = Site::new();
    let daemon = site.start(&[]);
    let cpu = || daemon.scrape().value("process_cpu_seconds_total", &[]).unwrap();
    let first = cpu();
    let growth = eventually("more CPU time", || Some(cpu() - first).filter(|it| *it > 0.0));
    assert!(growth < 1.0, "{growth}");
}
