//! Clients that are too many, too large, too slow, or from the wrong place.

use std::io::{ErrorKind, Read, Write};
use std::net::TcpStream;
use std::time::{Duration, Instant};

use super::rig::http::{connect, request};
use super::rig::scene::Scene;
use crate::support::daemon::{Daemon, eventually};

fn wait_for_refusals(daemon: &Daemon, limit: &str, at_least: f64) {
    daemon.wait_until(limit, |metrics| {
        metrics.value("deltamon_refused_total", &[("limit", limit)]) >= Some(at_least)
    });
}

fn is_closed(socket: &mut TcpStream) -> bool {
    !matches!(socket.read_to_end(&mut Vec::new()), Err(error) if error.kind() == ErrorKind::WouldBlock)
}

#[test]
fn a_foreign_host_is_refused_wherever_log_text_is_shown() {
    let scene = Scene::start();
    let status = |path: &str, host: &str| {
        request(scene.daemon.address(), &format!("GET {path}"), &[&format!("Host: {host}")]).status
    };
    for host in
        ["example.com", "localhost.example.com:1", "127.0.0.1.example.com", "192.0.2.1", "["]
    {
        for path in ["/", "/api/v1/streams", "/api/v1/shifts", "/api/v1/sketch"] {
            assert_eq!(status(path, host), 403, "{path} as {host}");
        }
        assert_eq!([status("/metrics", host), status("/healthz", host)], [200; 2]);
    }
    for host in ["localhost", "LOCALHOST.:80", "logs.localhost", "127.0.0.1:9000", "[::1]:9000"] {
        assert_eq!(status("/api/v1/shifts", host), 200, "{host}");
    }
}

#[test]
fn a_request_over_the_limit_is_refused_counted_and_logged_once() {
    let scene = Scene::start();
    let status =
        |line: &str, headers: &[&str]| request(scene.daemon.address(), line, headers).status;
    let cookie = |bytes| format!("Cookie: {}", "a".repeat(bytes));
    assert_eq!(status("GET /healthz", &[&cookie(31 << 10)]), 200);
    assert_eq!(status("GET /healthz", &[&cookie(33 << 10)]), 431);
    assert_eq!(status("GET /healthz", &[&cookie(20 << 20)]), 431);
    assert_eq!(status("GET /healthz", &["Accept: */*"; 101]), 431);
    assert_eq!(status(&format!("GET /{}", "a".repeat(33 << 10)), &[]), 431);
    assert_eq!(status("POST /metrics", &["Content-Length: 1000000000000"]), 405);
    wait_for_refusals(&scene.daemon, "http_request_size", 4.0);
    assert_eq!(scene.daemon.stop().matches("refused an HTTP request").count(), 1);
}

#[test]
fn idle_clients_make_room_for_a_scrape() {
    let scene = Scene::start().settled();
    let descriptors = || scene.daemon.scrape().value("process_open_fds", &[]).unwrap();
    let before = descriptors();
    let mut idle: Vec<_> = (0..120).map(|_| connect(scene.daemon.address())).collect();
    assert!(descriptors() <= before + 70.0);
    wait_for_refusals(&scene.daemon, "http_connections", 56.0);
    assert!(is_closed(&mut idle[0]));
    assert_eq!(scene.daemon.stop().matches("HTTP connections").count(), 1);
}

#[test]
fn a_client_that_never_finishes_its_request_is_cut_off() {
    let scene = Scene::start();
    let started = Instant::now();
    let [mut silent, mut dripping] = [(); 2].map(|()| connect(scene.daemon.address()));
    dripping.write_all(b"GET /metrics HTTP/1.1\r\nX-Slow: ").unwrap();
    dripping.set_read_timeout(Some(Duration::from_millis(200))).unwrap();
    eventually("the daemon to hang up", || {
        assert_eq!(scene.daemon.get("/healthz"), "ok\n");
        (dripping.write_all(b"z").is_err() || is_closed(&mut dripping)).then_some(())
    });
    assert!(started.elapsed() >= Duration::from_secs(10));
    assert!(is_closed(&mut silent));
}

#[test]
fn clients_that_never_read_hold_up_nobody() {
    let mut scene = Scene::start().settled();
    let deaf = [(); 4].map(|()| {
        let mut socket = connect(scene.daemon.address());
        // Far more in answers than a socket's buffers hold.
        socket.write_all(&b"GET /metrics HTTP/1.1\r\n\r\n".repeat(1500)).unwrap();
        socket
    });
    scene.flood();
    assert_eq!(scene.daemon.scrape().value("deltamon_shift_active", &[]), Some(1.0));
    scene.daemon.stop();
    drop(deaf);
}
