//! Real syslog senders.

use std::collections::BTreeSet;
use std::fs;
use std::io::Write;
use std::net::TcpStream;
use std::process::{Child, Command, Stdio};

use super::split::DEVICES;
use super::{Setup, assert_measures, listener};
use crate::support::command::{run_with, utf8};
use crate::support::daemon::{Daemon, eventually};
use crate::support::logs;

const ALL_SOCKETS: &str = "sockets:
- {tcp: 'localhost:0', split: app}
- {udp: 'localhost:0', split: app}
- {unix: stream, split: app}
- {unixgram: datagram, split: app}";

fn sample(bytes: usize) -> String {
    String::from_utf8(logs::sample(1, bytes)).unwrap()
}

#[test]
#[ignore = "needs logger (bsdutils)"]
fn logger_reaches_every_socket_in_every_framing() {
    let setup = Setup::new(ALL_SOCKETS);
    let daemon = setup.start();
    let text = sample(3000);
    for (scheme, transport) in
        [("tcp", "--tcp"), ("udp", "--udp"), ("unix", "--tcp"), ("unixgram", "--udp")]
    {
        let (stream, address) = listener(&daemon, scheme);
        let target = match address.strip_prefix("127.0.0.1:") {
            Some(port) => vec![transport, "--server", "127.0.0.1", "--port", port],
            None => vec![transport, "--socket", &address],
        };
        for (tag, options) in [
            ("old", &["--rfc3164"][..]),
            ("new", &["--rfc5424"]),
            ("counted", &["--rfc5424", "--octet-count"]),
            ("usual", &[]),
        ] {
            let mut logger = Command::new("logger");
            logger.args(&target).args(options).args(["--stderr", "--tag", tag]);
            // logger repeats each message, with its header, on standard error.
            let echo = run_with(&mut logger, text.as_bytes()).ok().stderr;
            let sent: String = echo
                .lines()
                .map(|line| format!("{}\n", &line[line.find('<').unwrap()..]))
                .collect();
            assert_eq!(sent.lines().count(), text.lines().count());
            assert_measures(&daemon, &format!("{stream}/{tag}"), sent.as_bytes());
        }
    }
}

struct Rsyslogd(Child);

impl Rsyslogd {
    fn start(setup: &Setup, config: String) -> Self {
        let mut command = Command::new("/usr/sbin/rsyslogd");
        command.args(["-n", "-iNONE", "-f"]).arg(setup.write("rsyslog.conf", config));
        Self(command.stdin(Stdio::null()).spawn().expect("rsyslogd"))
    }
}

impl Drop for Rsyslogd {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

#[test]
#[ignore = "needs rsyslogd (rsyslog)"]
fn rsyslogd_forwards_over_tcp_udp_and_a_unix_socket() {
    let setup = Setup::new(ALL_SOCKETS);
    let daemon = setup.start();
    let [tcp, udp, unixgram] = ["tcp", "udp", "unixgram"].map(|scheme| listener(&daemon, scheme));
    let port = |address: &str| address.rsplit_once(':').unwrap().1.to_owned();
    let text = sample(10_000);
    let config = format!(
        r#"global(workDirectory="{directory}" net.ipprotocol="ipv4-only")
module(load="imfile")
module(load="omuxsock")
template(name="old" type="string" string="<%PRI%>Oct 11 22:14:15 relay old: %msg%")
template(name="new" type="string" string="<%PRI%>1 2026-10-11T22:14:15Z relay new - - - %msg%\n")
input(type="imfile" file="{input}" tag="file" facility="local3" severity="info")
local3.* action(type="omfwd" target="127.0.0.1" port="{tcp}" protocol="tcp" template="old")
local3.* action(type="omfwd" target="127.0.0.1" port="{tcp}" protocol="tcp" TCP_Framing="octet-counted" template="new")
local3.* action(type="omfwd" target="127.0.0.1" port="{udp}" protocol="udp" template="old")
$OMUxSockSocket {socket}
local3.* :omuxsock:;new
"#,
        directory = utf8(setup.directory.path()),
        input = utf8(&setup.write("input.log", &text)),
        tcp = port(&tcp.1),
        udp = port(&udp.1),
        socket = unixgram.1,
    );
    let _rsyslogd = Rsyslogd::start(&setup, config);

    let with_header = |header: &str| {
        text.lines().map(|line| format!("<158>{header} {line}\n")).collect::<String>()
    };
    let (old, new) = (
        with_header("Oct 11 22:14:15 relay old:"),
        with_header("1 2026-10-11T22:14:15Z relay new - - -"),
    );
    for (stream, app, sent) in [
        (&tcp.0, "old", &old),
        (&tcp.0, "new", &new),
        (&udp.0, "old", &old),
        (&unixgram.0, "new", &new),
    ] {
        assert_measures(&daemon, &format!("{stream}/{app}"), sent.as_bytes());
    }
}

#[test]
#[ignore = "needs rsyslogd (rsyslog)"]
fn devices_keep_their_names_through_rsyslogd() {
    let formats = ["TraditionalForwardFormat", "ForwardFormat", "SyslogProtocol23Format"];
    for format in formats {
        let setup = Setup::new("sockets: [{udp: 'localhost:0', split: host_app}]");
        let daemon = setup.start();
        let (stream, address) = listener(&daemon, "udp");
        let (port, port_file) = (address.rsplit_once(':').unwrap().1, setup.path("port"));
        let config = format!(
            r#"global(net.ipprotocol="ipv4-only")
module(load="imtcp")
input(type="imtcp" address="127.0.0.1" port="0" listenPortFileName="{}" ruleset="relay")
ruleset(name="relay") {{
  action(type="omfwd" target="127.0.0.1" port="{port}" template="RSYSLOG_{format}")
}}
"#,
            utf8(&port_file)
        );
        let _rsyslogd = Rsyslogd::start(&setup, config);
        let relay: u16 =
            eventually("its port", || fs::read_to_string(&port_file).ok()?.trim().parse().ok());
        let mut client = eventually("the relay", || TcpStream::connect(("127.0.0.1", relay)).ok());
        for (message, _) in DEVICES {
            writeln!(client, "{message}").unwrap();
        }
        let wanted: BTreeSet<_> =
            DEVICES.iter().map(|(_, name)| format!("{stream}/{name}")).collect();
        let metrics = daemon.wait_until(format, |metrics| metrics.streams().len() > wanted.len());
        assert_eq!(metrics.streams()[1..], Vec::from_iter(wanted), "{format}");
    }
}

#[test]
#[ignore = "needs python3"]
fn pythons_handler_is_measured_while_it_stays_connected() {
    const PROGRAM: &str = r#"
import logging.handlers, socket, sys
log = logging.Logger("shop")
log.addHandler(logging.handlers.SysLogHandler(("127.0.0.1", int(sys.argv[1])), socktype=socket.SOCK_STREAM))
for message in sys.argv[2:]:
    log.warning(message)
sys.stdin.read()
"#;
    let daemon = Daemon::start(["--tcp", "127.0.0.1:0"]);
    let (stream, address) = listener(&daemon, "tcp");
    let messages = ["begun", "failed\n\nTraceback:\n  File job.py\n\nKeyError", "ok", "two\nlines"];
    let mut python = Command::new("python3");
    python.args(["-c", PROGRAM, address.rsplit_once(':').unwrap().1]).args(messages);
    let mut python = python.stdin(Stdio::piped()).spawn().expect("python3");
    let sent = messages.map(|message| format!("<12>{message}\n")).concat();
    assert_measures(&daemon, &stream, sent.as_bytes());
    // Waiting closes its standard input.
    assert!(python.wait().unwrap().success());
}
