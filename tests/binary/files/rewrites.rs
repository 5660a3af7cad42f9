//! Files that are written anew with bytes that were read before.

use std::fs;

use super::site::*;
use crate::support::daemon::Daemon;
use crate::support::logs::sample;

fn start(text: &[u8]) -> (Site, Daemon) {
    let site = Site::new();
    site.write("app.log", text);
    let daemon = site.start(&[]);
    daemon.wait_for_bytes(site.path("app.log"), text.len());
    (site, daemon)
}

fn last_lines(text: &[u8], count: usize) -> Vec<u8> {
    let lines: Vec<&[u8]> = text.split_inclusive(|&byte| byte == b'\n').collect();
    lines[lines.len() - count..].concat()
}

#[test]
fn a_trimmed_log_goes_on_after_the_last_bytes_that_were_read() {
    let mut all = sample(1, 200_000);
    let (site, mut daemon) = start(&all);
    let log = site.path("app.log");
    for (seed, kept) in [(2, 900), (3, 899), (4, 300), (5, 100)] {
        let unread = sample(seed, 1000);
        let trim = || {
            let text = [last_lines(&fs::read(&log).unwrap(), kept), unread.clone()].concat();
            if seed == 4 {
                site.write("tmp", &text);
                site.rename("tmp", "app.log");
            } else {
                fs::write(&log, text).unwrap();
            }
        };
        if seed == 5 {
            daemon.stop();
            trim();
            daemon = site.start(&[]);
        } else {
            behind_its_back(&daemon, trim);
        }
        all.extend(&unread);
        assert_streams(&site, &daemon, &[("app.log", all.len())]);
    }
    assert_measures(&daemon, &log, &all);
}

#[test]
fn a_restored_log_goes_on_where_it_was() {
    let mut all = sample(1, 20_000);
    let (site, daemon) = start(&all);
    let log = site.path("app.log");
    all.extend(b"written to the new file\n");
    behind_its_back(&daemon, || {
        fs::remove_file(&log).unwrap();
        site.write("app.log", &all);
    });
    assert_streams(&site, &daemon, &[("app.log", all.len())]);
    daemon.stop();

    fs::remove_file(&log).unwrap();
    site.write("app.log", &all);
    let daemon = site.start(&[]);
    assert_streams(&site, &daemon, &[("app.log", all.len())]);

    backdate(&site.write("../backup", &all[..9000]), 3600);
    site.rename("../backup", "app.log");
    site.settle(&daemon);
    site.write("app.log", b"line\n");
    assert_streams(&site, &daemon, &[("app.log", all.len() + 5)]);
}

#[test]
fn a_job_that_prints_much_the_same_at_each_run_is_measured_each_time() {
    let (trailer, repeating) = (sample(0, 2000), flood(3000));
    let run = |seed: u64| [sample(seed, 5000 - 500 * seed as usize), trailer.clone()].concat();
    let (site, daemon) = start(&run(1));
    let (log, mut total) = (site.path("app.log"), run(1).len());
    let ending_in_a_loop = [run(3), repeating.clone()].concat();
    for text in [run(1), run(2), ending_in_a_loop, repeating[..590].to_vec()] {
        let_age(&log);
        behind_its_back(&daemon, || {
            fs::remove_file(&log).unwrap();
            site.write("app.log", &text);
        });
        total += text.len();
        daemon.wait_for_bytes(&log, total);
    }
}

#[test]
fn a_file_prepared_under_a_temporary_name_takes_its_stream_along() {
    let site = Site::new();
    let daemon = site.start(&[]);
    daemon.wait_for_bytes(site.write("app.log.tmp", b"line\n"), 5);
    site.rename("app.log.tmp", "app.log");
    assert_streams(&site, &daemon, &[("app.log", 5)]);
}
