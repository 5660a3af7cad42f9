//! A node's pod logs, with no rules.

use std::fs;
use std::os::unix::fs::symlink;

use super::site::*;
use crate::support::daemon::{Daemon, eventually};
use crate::support::logs::{cri, sample};

fn pod_file(pod: &str, container: &str, run: u32) -> String {
    format!("pods/{pod}_0f1e2d3c-aaaa-4bbb-8ccc-1234567890ab/{container}/{run}.log")
}

#[test]
fn each_container_of_each_workload_is_one_stream() {
    let site = Site::new();
    fs::create_dir(site.path("containers")).unwrap();
    let daemon = site.start(&[]);
    let text = sample(1, 2000);
    let files = [
        pod_file("shop_api-5c9d7f8b6d-k2x9z", "api", 0),
        pod_file("shop_api-5c9d7f8b6d-k2x9z", "api", 1),
        pod_file("shop_api-5c9d7f8b6d-k2x9z", "proxy", 0),
        pod_file("shop_api-7b6f5d4c88-zz2tq", "api", 0),
        pod_file("test_api-7b6f5d4c88-zz2tq", "api", 0),
        pod_file("shop_report-29450000-b7c8d", "job", 0),
        pod_file("shop_report-29450060-x2x4x", "job", 0),
        pod_file("kube-system_kube-proxy-7xk2p", "main", 0),
        pod_file("kube-system_kube-scheduler-node1", "main", 0),
    ];
    for (index, name) in files.iter().enumerate() {
        let link = site.path(&format!("containers/pod_space_name-{index:064x}.log"));
        symlink(site.write(name, &cri(&text)), link).unwrap();
        site.settle(&daemon);
    }
    let expected = [
        ("pods/shop_api-*/api/*.log", 3),
        ("pods/shop_api-*/proxy/*.log", 1),
        ("pods/test_api-*/api/*.log", 1),
        ("pods/shop_report-*/job/*.log", 2),
        ("pods/kube-system_kube-proxy-*/main/*.log", 1),
        ("pods/kube-system_kube-scheduler-node1_*/main/*.log", 1),
    ];
    assert_streams(&site, &daemon, &expected.map(|(name, files)| (name, files * text.len())));
}

#[test]
fn a_crash_loop_is_a_shift_that_names_its_pod_also_after_a_restart() {
    let site = Site::new();
    let stream = site.path("pods/shop_api-*/api/*.log");
    let (healthy, crashing) = ("shop_api-5c9d7f8b6d-bbbbb", "shop_api-5c9d7f8b6d-k2x9z");
    let config = site.configure("rules: [{regex: '_(?<app>[a-z]+)-5c9', labels: {app: $app}}]");
    let text = sample(1, 400_000);
    site.write(&pod_file(healthy, "api", 0), &cri(&text));
    let daemon = site.start(&["--config", &config]);
    daemon.wait_for_bytes(&stream, text.len());
    for run in 0..12 {
        site.write(&pod_file(crashing, "api", run), &cri(&flood(10_000)));
    }
    let pod =
        |daemon: &Daemon| detail(daemon, &stream)["shifts"][0]["pod"].as_str().map(str::to_owned);
    assert_eq!(eventually("a shift", || pod(&daemon)), "api-5c9d7f8b6d-k2x9z");
    assert_eq!(daemon.scrape().value("deltamon_shifts_total", &[("app", "api")]), Some(1.0));
    site.write(&pod_file(healthy, "api", 0), &cri(b"a line\n"));
    daemon.stop();
    assert_eq!(pod(&site.start(&[])).unwrap(), "api-5c9d7f8b6d-k2x9z");
}
