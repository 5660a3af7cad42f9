//! A stream for each sender on a socket.

use std::io::Write;
use std::net::{TcpStream, UdpSocket};
use std::os::unix::net::UnixDatagram;

use super::{Setup, assert_measures, listener};
use crate::support::command::{run, utf8};

/// Messages, and their streams under `split: host_app`.
pub const DEVICES: [(&str, &str); 8] = [
    ("<189>501: ios1: 000498: *Jan  5 2026 09:00:01.123 UTC: %LINK-3-UPDOWN: up", "ios1/LINK"),
    ("<189>nx1: 2026 Jan  5 09:00:01 UTC: %ETHPORT-5-IF_UP: up", "nx1/ETHPORT"),
    ("<166>Jan 05 2026 09:00:01 asa1 : %ASA-6-302013: Built", "asa1/ASA"),
    (r#"<189>date=2026-01-05 time=09:00:01 devname="fg1" devid="FG0" type="utm""#, "fg1/utm"),
    ("<190>Jan  5 09:00:01 2026 hp1 %%10IFNET/3/LINK_UPDOWN(l): up", "hp1/IFNET"),
    ("<14> Jan  5 09:00:01 hp2 00076 ports:  port 1 is up", "hp2/ports"),
    ("<30>Jan  5 09:00:01 ap1 02000000000a,U6-6.0.1+15: hostapd[7]: joined", "ap1/hostapd"),
    ("<30>Jan  5 09:00:01 rb1 system,info,account user ann logged in", "rb1/system"),
];

#[test]
fn devices_are_named_and_text_is_not() {
    let setup = Setup::new("sockets: [{udp: 'localhost:0', split: host_app}]");
    let daemon = setup.start();
    let (stream, address) = listener(&daemon, "udp");
    let client = UdpSocket::bind("127.0.0.1:0").unwrap();
    for (message, name) in DEVICES {
        client.send_to(message.as_bytes(), &address).unwrap();
        daemon.wait_for_bytes(format!("{stream}/{name}"), message.len() + 1);
    }
    let texts = [
        "<14>Jan  2 10:00:00 ann@example.org token=abc123 was accepted\0",
        "<134>Jan  2 10:00:00 abc123 was accepted\0",
    ];
    for text in texts {
        client.send_to(text.as_bytes(), &address).unwrap();
    }
    let metrics = daemon.wait_for_bytes(&stream, texts.concat().len());
    assert_eq!(metrics.streams().len(), DEVICES.len() + 1);
}

#[test]
fn a_message_of_several_lines_that_ends_in_nul_stays_in_its_stream() {
    let setup = Setup::new("sockets: [{tcp: 'localhost:0', split: app}]");
    let daemon = setup.start();
    let (stream, address) = listener(&daemon, "tcp");
    let mut client = TcpStream::connect(address).unwrap();
    let (shop, mail) = ("<11>shop[7]: failed\n\n<html>\nKeyError", "<14>mail[8]: sent");
    write!(client, "{shop}\0{mail}\0").unwrap();
    assert_measures(&daemon, &format!("{stream}/shop"), format!("{shop}\n").as_bytes());
    assert_measures(&daemon, &format!("{stream}/mail"), format!("{mail}\n").as_bytes());
}

#[test]
fn peers_are_told_apart_by_address_whatever_their_port_or_text() {
    let setup = Setup::new(
        "sockets: [{udp: '127.0.0.1:0', split: peer}, {tcp: '127.0.0.1:0', split: peer}]",
    );
    let daemon = setup.start();
    let (udp, tcp) = (listener(&daemon, "udp"), listener(&daemon, "tcp"));
    let texts = ["no header\n", "<13>Oct 11 22:14:15 web1 sshd: hello\n"];
    for text in texts {
        for peer in ["127.0.0.2", "127.0.0.3"] {
            UdpSocket::bind((peer, 0)).unwrap().send_to(text.as_bytes(), &udp.1).unwrap();
        }
        TcpStream::connect(&tcp.1).unwrap().write_all(text.as_bytes()).unwrap();
    }
    for (socket, peer) in [(&udp.0, "127.0.0.2"), (&udp.0, "127.0.0.3"), (&tcp.0, "127.0.0.1")] {
        daemon.wait_for_bytes(format!("{socket}/{peer}"), texts.concat().len());
    }
}

#[test]
fn a_unix_socket_has_no_peers() {
    let setup = Setup::new("sockets: [{unixgram: in.sock, split: peer}]");
    run(&["--config", utf8(&setup.path("config.yaml"))]).fails(1, "only for tcp and udp");
}

#[test]
fn a_host_that_has_a_stream_needs_no_tag_after_a_restart() {
    let setup = Setup::new("sockets: [{unixgram: in.sock, split: host}]");
    let mut sent = 0;
    for message in ["<14>Jan  5 09:00:01 attic sshd: hello\n", "<14>Jan  5 09:00:02 attic hello\n"]
    {
        let daemon = setup.start();
        let (stream, path) = listener(&daemon, "unixgram");
        sent += UnixDatagram::unbound().unwrap().send_to(message.as_bytes(), path).unwrap();
        daemon.wait_for_bytes(format!("{stream}/attic"), sent);
        daemon.stop();
    }
}
