//! Real programs that fail in real time, beside a daemon with its default settings.

use std::fs;
use std::io::{Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};
use std::thread;
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, kill_process_group};
use serde_json::Value;

use super::host::*;
use crate::export::rig::peers::Peer;
use crate::support::command::utf8;
use crate::support::daemon::eventually;

const DEADLINE: Duration = Duration::from_secs(180);
const BETWEEN_REQUESTS: Duration = Duration::from_millis(300);

const WORKER: &str = r#"
def connect(settings):
    return settings["database_url"]

print("starting the worker", flush=True)
connect({})
"#;

/// Is killed with its children when dropped.
struct Program(Child);

impl Program {
    fn start(command: &mut Command) -> Self {
        let child = command.stdin(Stdio::null()).process_group(0).spawn();
        Self(child.unwrap_or_else(|error| panic!("cannot run {command:?}: {error}")))
    }
}

impl Drop for Program {
    fn drop(&mut self) {
        kill_process_group(Pid::from_child(&self.0), Signal::KILL).ok();
        self.0.wait().ok();
    }
}

fn start_nginx(host: &Host, backend: &str) -> (Program, SocketAddr) {
    // nginx cannot be asked for any free port.
    let address = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
    let temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"]
        .map(|name| format!("{name}_temp_path {name};"))
        .concat();
    let config = format!(
        "daemon off; master_process off; pid nginx.pid; error_log logs/error.log; events {{}}
         http {{
             access_log logs/access.log; {temporary}
             server {{ listen {address}; location / {{ proxy_pass http://{backend}; }} }}
         }}"
    );
    fs::write(host.site.root.join("nginx.conf"), config).unwrap();
    let flags = ["-p", utf8(&host.site.root), "-c", "nginx.conf", "-e", "logs/error.log"];
    let nginx = Program::start(Command::new("nginx").args(flags));
    eventually("nginx to listen", || TcpStream::connect(address).ok());
    (nginx, address)
}

/// One request, at a visitor's pace.
fn visit(nginx: SocketAddr, expected_status: &str) {
    let page = ["", "about.html", "goods.html"][fastrand::usize(..3)];
    let (mut connection, mut answer) = (TcpStream::connect(nginx).unwrap(), String::new());
    write!(connection, "GET /{page} HTTP/1.0\r\nUser-Agent: curl/8.5.0\r\n\r\n").unwrap();
    connection.read_to_string(&mut answer).unwrap();
    assert_eq!(answer.split(' ').nth(1), Some(expected_status), "{answer}");
    thread::sleep(BETWEEN_REQUESTS.mul_f64(0.5 + fastrand::f64()));
}

#[test]
#[ignore = "needs nginx"]
fn a_dead_backend_and_a_crash_loop_notify_within_three_minutes_with_their_causes() {
    let host = Host::new();
    let pages = [("index.html", "shop"), ("about.html", "about us"), ("goods.html", "kettles")];
    let backend = Peer::start("python3 -u -m http.server 0 --bind 127.0.0.1", &pages, " port ");
    let (_nginx, address) = start_nginx(&host, &backend.address);
    host.site.write("worker.log", b"");
    let daemon = host.start("", &[]);
    (0..30).for_each(|_| visit(address, "200"));

    drop(backend);
    fs::write(host.site.root.join("worker.py"), WORKER).unwrap();
    let script = "while :; do python3 worker.py >>logs/worker.log 2>&1; sleep 2.5; done";
    let _worker =
        Program::start(Command::new("sh").args(["-c", script]).current_dir(&host.site.root));

    let (began, mut messages) = (Instant::now(), Vec::<Value>::new());
    while messages.len() < 3 {
        assert!(began.elapsed() < DEADLINE, "only these came: {messages:#?}");
        visit(address, "502");
        if let Some(message) = host.receiver.message_if_any() {
            println!("after {:.0?}: {}", began.elapsed(), message["text"]);
            messages.push(message);
        }
    }
    for (log, cause) in [
        ("access.log", "\"GET /"),
        ("error.log", "connect() failed"),
        ("worker.log", "KeyError: 'database_url'"),
    ] {
        let log = host.site.path(log);
        let message = messages.iter().find(|message| message["stream"] == utf8(&log)).unwrap();
        assert_eq!([&message["event"], &message["severity"]], ["shift", "warning"]);
        assert_shows(message, cause);
        if log.ends_with("access.log") {
            assert_is_a_502(message);
        }
    }
    host.assert_no_more_messages(daemon);
}

/// Whether or not masking leaves the status readable.
fn assert_is_a_502(message: &Value) {
    assert!(!message["examples"][0].as_str().unwrap().contains("\" 200 "), "{message:#}");
    assert!(message["summary"].as_str().unwrap().contains("5xx"), "{message:#}");
}
