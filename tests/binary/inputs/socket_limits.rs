//! Each limit on sockets, tried from above.

use std::fs;
use std::io::{Read, Write};
use std::net::{TcpStream, UdpSocket};
use std::os::unix::net::UnixDatagram;

use rustix::process::Signal;

use super::{Setup, listener, refused};
use crate::support::daemon::{Daemon, eventually};

fn peak_memory_bytes(daemon: &Daemon) -> usize {
    let status = fs::read_to_string(format!("/proc/{}/status", daemon.pid())).unwrap();
    let line = status.lines().find(|line| line.starts_with("VmHWM:")).unwrap();
    line.split_whitespace().nth(1).unwrap().parse::<usize>().unwrap() << 10
}

#[test]
fn a_line_of_100_mb_is_measured_whole_in_bounded_memory() {
    let daemon = Daemon::start(["--tcp", "127.0.0.1:0"]);
    let (stream, address) = listener(&daemon, "tcp");
    let mut client = TcpStream::connect(address).unwrap();
    let megabyte = vec![b'x'; 1_000_000];
    (0..100).for_each(|_| client.write_all(&megabyte).unwrap());
    client.write_all(b"\nnext\n").unwrap();
    assert_eq!(refused(&daemon.wait_for_bytes(stream, 100_000_006), "line_length"), 1.0);
    assert!(peak_memory_bytes(&daemon) < 64 << 20);
    daemon.wait_for_log("limits.line_length");
}

#[test]
fn an_absurd_declared_length_swallows_nothing() {
    let daemon = Daemon::start(["--tcp", "127.0.0.1:0"]);
    let (stream, address) = listener(&daemon, "tcp");
    let wire = "16777217 <13>one\n99999999999999999999 <13>two\n";
    let mut client = TcpStream::connect(address).unwrap();
    client.write_all(format!("{wire}9 <13>three").as_bytes()).unwrap();
    assert_eq!(refused(&daemon.wait_for_bytes(stream, wire.len() + 10), "frame_length"), 2.0);
    assert_eq!(daemon.stop().matches("declares more than").count(), 1);
}

#[test]
fn clients_past_the_limit_are_refused_until_one_leaves() {
    let setup = Setup::new("sockets: [{tcp: 'localhost:0'}]\nlimits: {connections: 3}");
    let daemon = setup.start();
    let (stream, address) = listener(&daemon, "tcp");
    let connect = || TcpStream::connect(&address).unwrap();
    let mut admitted = vec![connect(), connect(), connect()];
    for _ in 0..5 {
        assert_eq!(connect().read(&mut [0]).unwrap(), 0);
    }
    admitted.iter_mut().for_each(|client| client.write_all(b"in\n").unwrap());
    assert_eq!(refused(&daemon.wait_for_bytes(&stream, 9), "connections"), 5.0);

    admitted.pop().unwrap().write_all(b"bye").unwrap();
    daemon.wait_for_bytes(&stream, 13);
    connect().write_all(b"new\n").unwrap();
    daemon.wait_for_bytes(&stream, 17);
    assert_eq!(daemon.stop().matches("limits.connections").count(), 1);
}

#[test]
fn a_datagram_past_the_limit_is_cut() {
    let setup = Setup::new("sockets: [{unixgram: socket}]\nlimits: {datagram_size: 2KiB}");
    let daemon = setup.start();
    let (stream, path) = listener(&daemon, "unixgram");
    for length in [2048, 0, 2049, 60_000] {
        UnixDatagram::unbound().unwrap().send_to(&vec![b'x'; length], &path).unwrap();
    }
    assert_eq!(refused(&daemon.wait_for_bytes(stream, 3 * 2049), "datagram_size"), 2.0);
    assert_eq!(daemon.stop().matches("limits.datagram_size").count(), 1);
}

#[test]
fn the_largest_udp_datagram_fits() {
    let daemon = Daemon::start(["--udp", "127.0.0.1:0"]);
    let (stream, address) = listener(&daemon, "udp");
    UdpSocket::bind("127.0.0.1:0").unwrap().send_to(&vec![b'x'; 65_507], address).unwrap();
    assert_eq!(refused(&daemon.wait_for_bytes(stream, 65_508), "datagram_size"), 0.0);
}

#[test]
fn senders_past_either_limit_on_streams_share_the_sockets_stream() {
    for limits in ["streams_per_socket: 4", "streams: 5"] {
        let setup = Setup::new(format!(
            "sockets: [{{tcp: 'localhost:0', split: host}}]\nlimits: {{{limits}}}"
        ));
        let daemon = setup.start();
        let (stream, address) = listener(&daemon, "tcp");
        let messages: Vec<String> =
            (1000..3000).map(|host| format!("<13>1 - h{host} a - - - x\n")).collect();
        TcpStream::connect(address).unwrap().write_all(messages.concat().as_bytes()).unwrap();
        daemon.wait_for_bytes(&stream, 1996 * messages[0].len());
        let metrics = daemon.wait_until("five streams", |metrics| metrics.streams().len() == 5);
        assert!(refused(&metrics, "streams") > 0.0);
    }
}

#[test]
fn every_udp_datagram_is_measured_or_counted_as_dropped() {
    let setup = Setup::new("sockets: [{udp: 'localhost:0', receive_buffer: 8KiB}]");
    let daemon = setup.start();
    let (stream, address) = listener(&daemon, "udp");
    let client = UdpSocket::bind("127.0.0.1:0").unwrap();
    daemon.signal(Signal::STOP);
    let status = format!("/proc/{}/status", daemon.pid());
    eventually("the daemon to pause", || {
        fs::read_to_string(&status).unwrap().contains("(stopped)").then_some(())
    });
    for _ in 0..300 {
        client.send_to(&[b'x'; 99], &address).unwrap();
    }
    daemon.signal(Signal::CONT);
    daemon.wait_until("every datagram to be accounted for", |metrics| {
        let dropped = metrics.value("deltamon_kernel_drops_total", &[]).unwrap();
        dropped > 200.0
            && metrics.of("deltamon_bytes_total", &stream) == Some((300.0 - dropped) * 100.0)
    });
    daemon.wait_for_log("raise receive_buffer");
}
