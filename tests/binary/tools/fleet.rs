//! `merge` and `ncd` against running daemons, and the examples in `docs/fleet.md`.

use std::fs;
use std::net::TcpListener;
use std::process::Command;

use serde_json::json;

use super::{Folder, assert_near, figures, number};
use crate::export::rig::certificates::Certificates;
use crate::export::rig::http::query;
use crate::support::command::{corpus, run_with, utf8};
use crate::support::daemon::{Daemon, eventually};
use crate::support::logs::{crlf, sample, utf16};

const MANUAL: &str = include_str!("../../../docs/fleet.md");

/// A daemon that has read all of `name`, and the URL of its sketch.
fn host(folder: &Folder, name: &str) -> (Daemon, String) {
    let log = folder.0.path().canonicalize().unwrap().join(name);
    let daemon = Daemon::start(["--from", "start", "--watch", utf8(&log)]);
    daemon.wait_for_bytes(&log, folder.read(name).len());
    let url = daemon.url(&format!("/api/v1/sketch?{}", query("stream", utf8(&log))));
    (daemon, url)
}

fn three_hosts_merge_to_the_whole(log: &[u8]) {
    let (first, rest) = log.split_at(log.len() / 3);
    let (second, third) = rest.split_at(rest.len() / 2);
    let folder = Folder::with(&[("a", first), ("b", second), ("c", third), ("whole", log)]);
    let hosts = ["a", "b", "c"].map(|name| host(&folder, name));
    let urls = hosts.each_ref().map(|(_, url)| url.as_str()).join(" ");
    let merged = folder.json(&format!("merge --json {urls}"));
    let exact = number(&folder.json("estimate --json --exact whole"), "delta");
    assert_near(number(&merged, "delta"), exact, 0.03 * exact);
    assert_eq!(figures(&merged), figures(&folder.json("merge --json c b a")));
    assert_eq!(folder.json(&format!("ncd --json a {}", hosts[0].1))["ncd"], 0.0);
}

#[test]
fn three_hosts_merge_to_the_whole_log() {
    three_hosts_merge_to_the_whole(&sample(1, 900_000));
}

#[test]
#[ignore = "needs the corpus"]
fn three_hosts_merge_to_a_whole_real_log() {
    three_hosts_merge_to_the_whole(&fs::read(corpus().join("logs/bgl.log")).unwrap());
}

#[test]
fn a_host_without_a_sketch_is_named_and_the_result_is_partial() {
    let folder = Folder::with(&[("a", &sample(1, 20_000))]);
    let (daemon, url) = host(&folder, "a");
    let silent = TcpListener::bind("127.0.0.1:0").unwrap();
    for (bad, reason) in [
        (format!("http://{}/", silent.local_addr().unwrap()), "timed out"),
        (daemon.url("/api/v1/sketch?stream=other"), "404 Not Found"),
        (daemon.url("/healthz"), "the answer is not a sketch"),
    ] {
        let outcome = folder.run(&format!("merge --json --timeout 4s {bad} {url}"));
        outcome.fails(1, &format!("{bad}: {reason}"));
        let line = &outcome.json()[0];
        assert_eq!((&line["partial"], &line["missing"]), (&json!(true), &json!([bad])));
        assert_eq!(figures(line), figures(&folder.json("estimate --json a")));
    }
}

#[test]
fn hosts_are_fetched_side_by_side() {
    let folder = Folder::with(&[("a", b"abc")]);
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let urls = format!(" http://{}/", listener.local_addr().unwrap()).repeat(20);
    // No request ends until all have arrived, so fetching in turn would have to time out.
    let server = std::thread::spawn(move || listener.incoming().take(20).collect::<Vec<_>>().len());
    let outcome = folder.run(&format!("merge a{urls}"));
    assert_eq!((server.join().unwrap(), outcome.stderr.lines().count()), (20, 20));
    assert!(!outcome.stderr.contains("timed out"), "{outcome:#?}");
    assert!(outcome.stdout.contains("without 20 of the 21 inputs"), "{outcome:#?}");
}

#[test]
fn a_password_in_a_mistaken_argument_is_not_repeated() {
    let folder = Folder::with(&[]);
    for arguments in [
        "merge htps://ops:sesame@127.0.0.1/",
        "merge http://ops:sesame/open@127.0.0.1/",
        "htps://ops:sesame@127.0.0.1/",
        "--stdin http://ops:sesame@127.0.0.1/",
        "ncd --output http://ops:sesame@127.0.0.1/",
    ] {
        let outcome = folder.run(arguments);
        outcome.fails(2, "***@127.0.0.1");
        assert!(!outcome.stderr.contains("sesame"), "{outcome:#?}");
    }
}

#[test]
#[ignore = "needs openssl"]
fn a_daemon_is_reached_through_tls_and_a_password() {
    let certificates = Certificates::new();
    let (certificate, key) = (certificates.path("server.crt"), certificates.path("server.key"));
    let hash = bcrypt::hash("sesame /@%", 4).unwrap();
    let web = format!(
        "tls_server_config: {{cert_file: {certificate:?}, key_file: {key:?}}}\n\
         basic_auth_users: {{ops: '{hash}'}}"
    );
    let folder = Folder::with(&[
        ("a", &sample(1, 20_000)),
        ("web.yml", web.as_bytes()),
        ("ca", &utf16(&crlf(&fs::read(certificates.path("ca.crt")).unwrap()))),
        ("password", &utf16(b"sesame /@%\r\n")),
    ]);
    let mut command = Daemon::command();
    command.args(["--no-state", "--watch", "a", "--web.config.file", "web.yml"]);
    let daemon = Daemon::spawn(command.current_dir(&folder.0));
    let stream = query("stream", utf8(&folder.0.path().canonicalize().unwrap().join("a")));
    let url = |login: &str| format!("https://{login}@{}/api/v1/sketch?{stream}", daemon.address());

    let by_file = format!("ncd --json --ca-file ca --password-file password a {}", url("ops"));
    eventually("the whole sketch", || {
        folder.run(&by_file).json().pop().filter(|line| line["ncd"] == 0.0)
    });
    let merged = folder.json(&format!("merge --json --ca-file ca {}", url("ops:sesame%20%2F@%25")));
    assert_eq!(merged["parts"][0]["input"], url("ops:***"));
    for (flags, reason) in [("--ca-file=ca", "401 Unauthorized"), ("--json", "certificate")] {
        let outcome = folder.run(&format!("merge {flags} a {}", url("ops:sesame")));
        outcome.fails(1, reason);
        assert!(!format!("{outcome:?}").contains("sesame"), "{outcome:#?}");
    }
}

#[test]
fn a_stream_has_as_many_series_as_the_manual_says() {
    let folder = Folder::with(&[("a", &sample(1, 400_000))]);
    let metrics = host(&folder, "a").0.wait_until("learning to end", |metrics| {
        metrics.value("deltamon_learning_progress_ratio", &[]) == Some(1.0)
    });
    let series = metrics.text.lines().filter(|line| line.contains("stream=\"")).count();
    assert!(MANUAL.contains(&format!("| Series | {series} |")), "{series} series");
}

#[test]
#[ignore = "needs promtool"]
fn the_manuals_rule_finds_the_odd_host_among_enough_busy_peers() {
    let blocks = MANUAL.split("```yaml\n").skip(1);
    let blocks: Vec<&str> = blocks.map(|block| block.split("```").next().unwrap()).collect();
    let host = |stream: &str, instance: usize, ratio: f64, bytes_a_minute: u32| {
        let labels = format!("{{job=\"deltamon\",stream=\"{stream}\",instance=\"{instance}\"}}");
        [
            json!({"series": format!("deltamon_window_delta_ratio{labels}"), "values": format!("{ratio}x120")}),
            json!({"series": format!("deltamon_process_bytes_total{labels}"), "values": format!("0+{bytes_a_minute}x120")}),
        ]
    };
    let mut series = Vec::new();
    for (instance, ratio) in [0.01, 0.05, 0.04, 0.06, 0.05, 0.2].into_iter().enumerate() {
        series.extend(host("busy", instance, ratio, 50_000));
        series.extend(host("quiet", instance, ratio, 100));
        series.extend(
            (instance < 3).then(|| host("few", instance, ratio, 50_000)).into_iter().flatten(),
        );
    }
    let odd = [0, 5].map(|instance| json!({"labels": format!("{{instance=\"{instance}\",stream=\"busy\"}}"), "value": 1}));
    let firing = "count by (instance, stream) (ALERTS{alertstate=\"firing\"})";
    let test = json!({"rule_files": ["peers.yml"], "tests": [{
        "interval": "1m",
        "input_series": series,
        "promql_expr_test": [{"expr": firing, "eval_time": "100m", "exp_samples": odd}],
    }]});
    let folder = Folder::with(&[
        ("prometheus.yml", blocks[0].as_bytes()),
        ("peers.yml", blocks[1].as_bytes()),
        ("test.yml", test.to_string().as_bytes()),
    ]);
    for arguments in ["check config --syntax-only prometheus.yml", "test rules test.yml"] {
        run_with(Command::new("promtool").args(arguments.split(' ')).current_dir(&folder.0), b"")
            .ok();
    }
}
