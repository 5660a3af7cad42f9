//! Sockets within their limits.

use std::fs;
use std::io::Write;
use std::net::{TcpListener, TcpStream, UdpSocket};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::{UnixDatagram, UnixListener, UnixStream};
use std::thread;

use rustix::process::Signal;

use super::{Setup, assert_measures, listener};
use crate::support::command::{run, utf8};
use crate::support::daemon::Daemon;
use crate::support::logs;

#[test]
fn each_kind_of_socket_measures_what_estimate_does() {
    let setup = Setup::new("");
    let (unix, unixgram) = (setup.path("stream"), setup.path("datagram"));
    let daemon = Daemon::start([
        "--tcp",
        "127.0.0.1:0",
        "--udp",
        "localhost:0",
        "--unix",
        utf8(&unix),
        "--unixgram",
        utf8(&unixgram),
    ]);
    let [tcp, udp, unix, unixgram] =
        ["tcp", "udp", "unix", "unixgram"].map(|scheme| listener(&daemon, scheme));
    let (long, short) = (logs::sample(1, 1 << 20), logs::sample(2, 4000));

    TcpStream::connect(&tcp.1).unwrap().write_all(&logs::crlf(&long)).unwrap();
    UnixStream::connect(&unix.1).unwrap().write_all(long.trim_ascii_end()).unwrap();
    let (udp_client, unix_client) =
        (UdpSocket::bind("127.0.0.1:0").unwrap(), UnixDatagram::unbound().unwrap());
    for line in short.split_inclusive(|byte| *byte == b'\n') {
        udp_client.send_to(line.trim_ascii_end(), &udp.1).unwrap();
        unix_client.send_to(line, &unixgram.1).unwrap();
    }
    for (stream, text) in
        [(&tcp.0, &long), (&udp.0, &short), (&unix.0, &long), (&unixgram.0, &short)]
    {
        assert_measures(&daemon, stream, text);
    }
}

#[test]
fn each_client_may_have_its_own_encoding() {
    let daemon = Daemon::start(["--tcp", "127.0.0.1:0"]);
    let (stream, address) = listener(&daemon, "tcp");
    let mut sent = Vec::new();
    let with_bom = |text: &[u8]| [b"\xef\xbb\xbf", text].concat();
    for (seed, save) in (0..).zip([logs::utf16, logs::crlf, with_bom, logs::utf16]) {
        let text = logs::sample(seed, 100_000);
        TcpStream::connect(&address).unwrap().write_all(&save(&text)).unwrap();
        sent.extend(text);
        assert_measures(&daemon, &stream, &sent);
    }
}

#[test]
fn no_datagram_decides_how_another_is_decoded() {
    let setup = Setup::new("sockets: [{unixgram: in.sock}]");
    let (line, mut sent) = (b"a line of text\n", Vec::new());
    let part = b"2026-01-01T00:00:00Z stdout P a line of text".to_vec();
    let unmarked = line.iter().flat_map(|&byte| [byte, 0]).collect();
    for first in [logs::utf16(line), logs::docker(line), part, unmarked] {
        let daemon = setup.start();
        let (stream, path) = listener(&daemon, "unixgram");
        for datagram in [&first, &line.to_vec(), &logs::utf16(line), &logs::docker(line)] {
            UnixDatagram::unbound().unwrap().send_to(datagram, &path).unwrap();
            sent.extend(line);
        }
        assert_measures(&daemon, &stream, &sent);
        daemon.stop();
    }
}

#[test]
fn each_client_has_its_own_wrapper_and_split_lines() {
    let daemon = Daemon::start(["--tcp", "127.0.0.1:0"]);
    let (stream, address) = listener(&daemon, "tcp");
    let cri = |rest: &str| format!("2026-01-01T00:00:00Z stdout {rest}\n").into_bytes();
    let mut clients = [(); 3].map(|()| TcpStream::connect(&address).unwrap());
    let mut sent = String::new();
    for (client, bytes, measured) in [
        (0, b"a\nb\nc\nd\ne\n".to_vec(), "a\nb\nc\nd\ne\n"),
        (1, [cri("F one"), cri("P half ")].concat(), "one\n"),
        (2, [cri("F two"), cri("P left")].concat(), "two\n"),
        (1, cri("F and half"), "half and half\n"),
    ] {
        clients[client].write_all(&bytes).unwrap();
        sent += measured;
        assert_measures(&daemon, &stream, sent.as_bytes());
    }
    drop(clients);
    assert_measures(&daemon, &stream, (sent + "left\n").as_bytes());
    assert!(daemon.get("/api/v1/streams").contains(r#""format":"CRI""#));
}

#[test]
fn both_syslog_framings_give_the_same_stream() {
    let daemon = Daemon::start(["--tcp", "127.0.0.1:0"]);
    let (stream, address) = listener(&daemon, "tcp");
    let text = String::from_utf8(logs::sample(3, 100_000)).unwrap();
    let messages: Vec<String> =
        text.lines().map(|line| format!("<14>1 - web app - - - {line}")).collect();
    let mut random = fastrand::Rng::with_seed(3);
    let frame = |message: &String| {
        if random.bool() { format!("{} {message}", message.len()) } else { format!("{message}\n") }
    };
    let wire: String = messages.iter().map(frame).collect();

    let mut client = TcpStream::connect(address).unwrap();
    client.set_nodelay(true).unwrap();
    wire.as_bytes().chunks(37).for_each(|piece| client.write_all(piece).unwrap());
    assert_measures(&daemon, &stream, (messages.join("\n") + "\n").as_bytes());
}

#[test]
fn the_format_says_what_is_undone() {
    let text = b"5 <13>a\r\nsecond line\n";
    let docker = logs::docker(b"one\ntwo\n");
    for (format, sent, measured) in [
        ("raw", &text[..], text.len()),
        ("text", text, text.len() - 1),
        ("syslog", text, text.len() - 3),
        ("auto", &docker, 8),
    ] {
        let daemon = Daemon::start(["--tcp", "127.0.0.1:0", "--format", format]);
        let (stream, address) = listener(&daemon, "tcp");
        TcpStream::connect(address).unwrap().write_all(sent).unwrap();
        daemon.wait_for_bytes(stream, measured);
    }
}

#[test]
fn a_half_written_line_waits_and_blocks_nobody() {
    let daemon = Daemon::start(["--tcp", "127.0.0.1:0"]);
    let (stream, address) = listener(&daemon, "tcp");
    let (first, second) = (logs::sample(4, 3000), logs::sample(5, 3000));
    let _idle = TcpStream::connect(&address).unwrap();
    let mut slow = TcpStream::connect(&address).unwrap();
    slow.write_all(&second[..20]).unwrap();
    TcpStream::connect(&address).unwrap().write_all(&first).unwrap();
    assert_measures(&daemon, &stream, &first);
    slow.write_all(&second[20..]).unwrap();
    assert_measures(&daemon, &stream, &[first, second].concat());
}

#[test]
fn many_clients_share_one_stream_and_are_not_interleaved_mid_line() {
    let daemon = Daemon::start(["--tcp", "127.0.0.1:0"]);
    let (stream, address) = listener(&daemon, "tcp");
    // With one line for all, any order of whole lines gives the same text.
    let text = logs::sample(6, 1).repeat(200);
    thread::scope(|scope| {
        for piece in 5..25 {
            let (mut client, text) = (TcpStream::connect(&address).unwrap(), &text);
            client.set_nodelay(true).unwrap();
            scope.spawn(move || {
                text.chunks(piece).for_each(|bytes| client.write_all(bytes).unwrap())
            });
        }
    });
    assert_measures(&daemon, &stream, &text.repeat(20));
    assert_eq!(daemon.scrape().streams(), [stream]);
}

#[test]
fn senders_get_streams_by_host_or_application() {
    let setup = Setup::new(
        "sockets: [{tcp: 'localhost:0', split: host}, {udp: 'localhost:0', split: app}]",
    );
    let daemon = setup.start();
    let (tcp, udp) = (listener(&daemon, "tcp"), listener(&daemon, "udp"));
    let messages = [
        "no header\n",
        "<13>Oct 11 22:14:15 web1 java[7]: failed\n\tat Main.run\n",
        "<13>1 2026-10-11T22:14:15Z db1 sshd 9 - - hello\n",
    ];
    TcpStream::connect(&tcp.1).unwrap().write_all(messages.concat().as_bytes()).unwrap();
    for message in messages {
        UdpSocket::bind("127.0.0.1:0").unwrap().send_to(message.as_bytes(), &udp.1).unwrap();
    }
    for (message, (host, app)) in
        messages.iter().zip([("", ""), ("/web1", "/java"), ("/db1", "/sshd")])
    {
        daemon.wait_for_bytes(format!("{}{host}", tcp.0), message.len());
        daemon.wait_for_bytes(format!("{}{app}", udp.0), message.len());
    }
}

#[test]
fn a_stop_measures_all_that_was_received_and_a_restart_goes_on() {
    let setup = Setup::new("sockets: [{unix: stream}, {unixgram: datagram}]");
    let daemon = setup.start();
    let (unix, unixgram) = (listener(&daemon, "unix"), listener(&daemon, "unixgram"));
    let text = logs::sample(7, 50_000);
    daemon.signal(Signal::STOP);
    let mut client = UnixStream::connect(&unix.1).unwrap();
    client.write_all(text.trim_ascii_end()).unwrap();
    UnixDatagram::unbound().unwrap().send_to(b"queued", &unixgram.1).unwrap();
    daemon.signal(Signal::TERM);
    daemon.signal(Signal::CONT);
    assert!(daemon.wait().0.success());
    assert!(!setup.path("stream").exists() && !setup.path("datagram").exists());

    let daemon = setup.start();
    daemon.wait_for_bytes(&unixgram.0, 7);
    UnixStream::connect(&unix.1).unwrap().write_all(b"more\n").unwrap();
    assert_measures(&daemon, &unix.0, &[&text[..], b"more\n"].concat());
}

#[test]
fn a_stale_socket_file_is_replaced_and_a_live_one_refused() {
    let setup = Setup::new("");
    let _live = (
        UnixListener::bind(setup.path("stream")).unwrap(),
        UnixDatagram::bind(setup.path("datagram")).unwrap(),
    );
    for flag in ["--unix", "--unixgram"] {
        let start =
            |name| run(&["--no-state", "--listen", "127.0.0.1:0", flag, utf8(&setup.path(name))]);
        start("stream").fails(1, "in use by another process");
        start("datagram").fails(1, "in use by another process");
        start("config.yaml").fails(1, "not a socket");
    }

    let setup = Setup::new("sockets: [{unix: stream, mode: 606}, {unixgram: datagram}]");
    setup.start().kill();
    let daemon = setup.start();
    let (stream, path) = listener(&daemon, "unix");
    UnixStream::connect(&path).unwrap().write_all(b"hello\n").unwrap();
    daemon.wait_for_bytes(stream, 6);
    assert_eq!(fs::metadata(path).unwrap().permissions().mode() & 0o777, 0o606);
}

#[test]
fn a_port_in_use_gets_one_line() {
    let (tcp, udp) =
        (TcpListener::bind("127.0.0.1:0").unwrap(), UdpSocket::bind("127.0.0.1:0").unwrap());
    for (scheme, address) in
        [("tcp", tcp.local_addr().unwrap()), ("udp", udp.local_addr().unwrap())]
    {
        run(&[
            "--no-state",
            "--listen",
            "127.0.0.1:0",
            &format!("--{scheme}"),
            &address.to_string(),
        ])
        .fails(1, &format!("cannot listen on {scheme}://{address}: Address already in use"));
    }
}
