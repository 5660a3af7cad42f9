//! TLS and authentication, from `--web.config.file`.

use std::fs;
use std::io::{Read, Write};
use std::path::Path;

use tempfile::TempDir;

use super::rig::certificates::Certificates;
use super::rig::http::{agent, basic, connect, request};
use super::rig::peers::Prometheus;
use crate::support::command::{Outcome, run_with, utf8};
use crate::support::daemon::{Daemon, eventually};
use crate::support::logs::{crlf, utf16};

const TLS: &str = "tls_server_config:\n  cert_file: server.crt\n  key_file: server.key\n";

fn users(name: &str, password: &str) -> String {
    let hash = bcrypt::hash_with_result(password, 4).unwrap();
    format!("basic_auth_users:\n  {name}: {}\n", hash.format_for_version(bcrypt::Version::TwoY))
}

/// Writes `web.yml`, and returns the arguments of a daemon that uses it.
fn configure(directory: &Path, config: impl AsRef<[u8]>) -> [String; 5] {
    let (file, log) = (directory.join("web.yml"), directory.join("app.log"));
    fs::write(&file, config).unwrap();
    fs::write(&log, "a line\n").unwrap();
    ["--no-state", "--watch", utf8(&log), "--web.config.file", utf8(&file)].map(String::from)
}

fn refused(directory: &Path, config: &str) -> Outcome {
    run_with(Daemon::command().args(configure(directory, config)), b"")
}

#[test]
fn empty_sections_and_values_ask_for_nothing() {
    for config in [
        "tls_server_config: {}",
        "tls_server_config: {cert_file: '', key: '', client_auth_type: ''}",
        "tls_server_config: {cipher_suites: [], curve_preferences: [], client_allowed_sans: []}",
        "{http_server_config: {}, basic_auth_users: {}, rate_limit: {}}",
    ] {
        let directory = TempDir::new().unwrap();
        let daemon = Daemon::start(configure(directory.path(), config));
        assert_eq!(request(daemon.address(), "GET /metrics", &[]).status, 200, "{config}");
    }
    let half = "tls_server_config: {client_auth_type: RequireAndVerifyClientCert}";
    refused(TempDir::new().unwrap().path(), half).fails(1, "client_ca");
}

#[test]
fn every_route_needs_the_password_and_a_reload_changes_it() {
    let directory = TempDir::new().unwrap();
    let saved_on_windows = utf16(&crlf(users("ops", "first:pässword").as_bytes()));
    let daemon = Daemon::start(configure(directory.path(), saved_on_windows));
    let status = |header: &str| request(daemon.address(), "GET /metrics", &[header]).status;
    for path in ["/", "/metrics", "/healthz", "/api/v1/shifts", "/static/app.js", "/other"] {
        let reply = request(daemon.address(), &format!("GET {path}"), &[]);
        assert!(reply.status == 401 && reply.head.contains("www-authenticate: basic"), "{path}");
    }
    let first = basic("ops:first:pässword");
    assert_eq!([status(&first), status(&first)], [200; 2]);
    for wrong in ["ops:first", "ops:", "ops", "nobody:first:pässword"] {
        assert_eq!(status(&basic(wrong)), 401, "{wrong}");
    }
    assert_eq!(status("Authorization: Basic !"), 401);

    let mut kept_alive = connect(daemon.address());
    write!(kept_alive, "HEAD /healthz HTTP/1.1\r\n{first}\r\n\r\n").unwrap();
    kept_alive.read_exact(&mut [0]).unwrap();
    configure(directory.path(), users("ops", "second"));
    daemon.reload();
    assert_eq!([status(&basic("ops:second")), status(&first)], [200, 401]);
    write!(kept_alive, "GET /metrics HTTP/1.1\r\n{first}\r\n\r\n").ok();
    let mut rest = Vec::new();
    kept_alive.read_to_end(&mut rest).ok();
    assert!(!String::from_utf8_lossy(&rest).contains("deltamon_"));

    configure(directory.path(), "basic_auth_users: {ops: hunter2}");
    daemon.signal(rustix::process::Signal::HUP);
    daemon.wait_for_log("not a bcrypt hash");
    assert_eq!([status(&basic("ops:second")), status("Accept: */*")], [200, 401]);
    let log = daemon.stop();
    assert!(!["hunter2", "pässword", "$2y$"].iter().any(|secret| log.contains(secret)), "{log}");
}

#[test]
fn the_port_for_metrics_serves_nothing_else_and_takes_the_same_password() {
    let directory = TempDir::new().unwrap();
    let config = directory.path().join("config.yaml");
    fs::write(&config, "metrics_listen: 127.0.0.1:0").unwrap();
    let mut arguments = configure(directory.path(), "").to_vec();
    arguments.extend(["--config", utf8(&config)].map(String::from));
    let daemon = Daemon::start(arguments);
    let said = daemon.wait_for_log("serving only metrics");
    let port = said.rsplit_once("://").unwrap().1.parse().unwrap();
    let status = |port, path: &str| request(port, &format!("GET {path}"), &[]).status;

    let log = directory.path().join("app.log");
    daemon.wait_for_bytes(&log, "a line\n".len());
    let sketch = format!("/api/v1/sketch?stream={}", utf8(&log));
    for path in ["/", "/static/app.js", "/page/view", "/api/v1/streams", "/api/v1/shifts", &sketch]
    {
        assert_eq!([status(daemon.address(), path), status(port, path)], [200, 404], "{path}");
    }
    assert_eq!([status(port, "/metrics"), status(port, "/healthz")], [200; 2]);

    configure(directory.path(), users("ops", "first"));
    fs::write(&config, "").unwrap();
    daemon.reload();
    daemon.wait_for_log("`metrics_listen` needs a restart");
    assert_eq!(status(port, "/metrics"), 401);
    assert_eq!(request(port, "GET /metrics", &[&basic("ops:first")]).status, 200);
}

#[test]
fn what_cannot_be_honoured_is_refused_by_name() {
    let directory = TempDir::new().unwrap();
    fs::write(directory.path().join("huge.crt"), vec![b'a'; 2 << 20]).unwrap();
    let costly = users("ops", "x").replace("$04$", "$31$");
    for (config, complaint) in [
        ("rate_limit: {burst: 5}", "rate_limit"),
        ("basic_auth_user: {}", "basic_auth_user"),
        ("basic_auth_users: {ops: hunter2}", "ops: not a bcrypt hash"),
        ("basic_auth_users: hunter2", "basic_auth_users"),
        (&costly, "from 4 to 18"),
        ("http_server_config: {http2: true}", "HTTP/1.1 only"),
        ("http_server_config: {headers: {Server: x}}", "Server"),
        ("tls_server_config: {cipher_suites: [x]}", "cipher_suites"),
        ("tls_server_config: {client_allowed_sans: [x]}", "client_allowed_sans"),
        ("tls_server_config: {client_auth_type: RequestClientCert}", "RequireAndVerifyClientCert"),
        ("tls_server_config: {client_ca_file: ca.crt}", "does nothing without"),
        ("tls_server_config: {min_version: TLS10}", "TLS12"),
        ("tls_server_config: {min_version: TLS13, max_version: TLS12}", "above max_version"),
        ("tls_server_config: {key: hunter2}", "cert_file is missing"),
        ("tls_server_config: {cert: hunter2, key: hunter2}", "no certificate"),
        ("tls_server_config: {cert_file: huge.crt}", "limit of 1 MiB"),
        (TLS, "server.crt"),
    ] {
        let outcome = refused(directory.path(), config);
        outcome.fails(1, complaint);
        assert!(!outcome.stderr.contains("hunter2"), "{outcome:?}");
    }
}

#[test]
fn configured_headers_are_sent() {
    let directory = TempDir::new().unwrap();
    let config = "http_server_config:\n  http2: false\n  headers:\n    X-Frame-Options: deny\n    \
                  Content-Security-Policy: default-src 'self'\n";
    let daemon = Daemon::start(configure(directory.path(), config));
    let head = request(daemon.address(), "GET /", &[]).head;
    assert!(head.contains("x-frame-options: deny") && head.contains("policy: default-src 'self'"));
    assert_eq!(head.matches("content-security-policy").count(), 1);
}

#[test]
#[ignore = "needs openssl and prometheus"]
fn prometheus_scrapes_through_tls_with_a_password_or_a_client_certificate() {
    let certificates = Certificates::new();
    let directory = certificates.directory();
    let by_password = Daemon::start(configure(directory, users("prometheus", "sesame") + TLS));
    let verifying = "  client_auth_type: RequireAndVerifyClientCert\n  client_ca_file: ca.crt\n";
    let by_certificate = Daemon::start(configure(directory, format!("{TLS}{verifying}")));

    let strangers = Certificates::new();
    let trust = format!("ca_file: {:?}", certificates.path("ca.crt"));
    let login = |password| format!("basic_auth: {{username: prometheus, password: {password}}}");
    let identity = |issuer: &Certificates| {
        let (certificate, key) = (issuer.path("client.crt"), issuer.path("client.key"));
        format!("{trust}, cert_file: {certificate:?}, key_file: {key:?}")
    };
    let jobs = [
        ("password", &by_password, trust.clone(), login("sesame"), 1),
        ("wrong_password", &by_password, trust.clone(), login("barley"), 0),
        ("certificate", &by_certificate, identity(&certificates), String::new(), 1),
        ("wrong_certificate", &by_certificate, identity(&strangers), String::new(), 0),
        ("no_certificate", &by_certificate, trust.clone(), String::new(), 0),
    ];
    let configs = jobs.iter().map(|(job, daemon, tls, login, _)| {
        let targets = format!("static_configs: [targets: ['{}']]", daemon.address());
        format!("- {{job_name: {job}, scheme: https, {targets}, tls_config: {{{tls}}}, {login}}}\n")
    });
    let prometheus =
        Prometheus::start(&format!("scrape_configs:\n{}", String::from_iter(configs)), "");
    prometheus.wait_for("count(deltamon_bytes_total == 7) == 2");
    for (job, .., up) in jobs {
        prometheus.wait_for(&format!("max_over_time(up{{job='{job}'}}[1h]) == {up}"));
    }
}

#[test]
#[ignore = "needs openssl"]
fn a_reload_takes_a_renewed_certificate_and_a_stalled_handshake_is_cut_off() {
    let (old, new) = (Certificates::new(), Certificates::new());
    let daemon = Daemon::start(configure(old.directory(), TLS));
    let mut stalled = connect(daemon.address());
    let url = format!("https://{}/healthz", daemon.address());
    let is_from = |issuer: &Certificates| agent(issuer.trusted()).get(&url).call().is_ok();
    assert!(is_from(&old) && !is_from(&new));

    let renew = |name| fs::write(old.path(name), utf16(&crlf(&fs::read(new.path(name)).unwrap())));
    renew("server.crt").unwrap();
    daemon.signal(rustix::process::Signal::HUP);
    daemon.wait_for_log("cannot use cert_file");
    assert!(is_from(&old));
    renew("server.key").unwrap();
    daemon.signal(rustix::process::Signal::HUP);
    eventually("the new certificate", || is_from(&new).then_some(()));
    assert_eq!(stalled.read(&mut [0]).unwrap(), 0);
}

#[test]
fn a_hash_that_has_become_part_of_a_key_is_not_shown() {
    let secret = "madeUp.ForThisTest0123456789abcdefghijklmnopqrstuvwxyz";
    for users in
        ["{ops:HASH}", "{ops HASH}", "{HASH: ops}", "{ops:HASH: a, ops:HASH: b}", "[ops:HASH]"]
    {
        let folder = tempfile::tempdir().unwrap();
        let file = folder.path().join("web.yml");
        let users = users.replace("HASH", &format!("$2y$10${secret}"));
        std::fs::write(&file, format!("basic_auth_users: {users}")).unwrap();
        let [folder, file] = [folder.path(), &file].map(crate::support::command::utf8);
        let outcome = crate::support::command::run(&[
            "check",
            "--no-state",
            "--watch",
            folder,
            "--web.config.file",
            file,
        ]);
        assert!(
            !["madeUp", "ForThis"].iter().any(|part| outcome.stderr.contains(part)),
            "{}",
            outcome.stderr
        );
        outcome.fails(1, "basic_auth_users");
    }
}
