//! The daemon as a service: signals, and what it tells the service manager.

use std::net::TcpListener;
use std::os::linux::net::SocketAddrExt;
use std::os::unix::net::{SocketAddr, UnixDatagram};
use std::time::Duration;

use rustix::process::Signal;

use super::site::*;
use crate::support::command::{run, utf8};
use crate::support::daemon::{Daemon, eventually};

const WATCHDOG: &str = "WATCHDOG=1\n";

fn receive(manager: &UnixDatagram) -> String {
    manager.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
    let mut message = [0; 256];
    let length = manager.recv(&mut message).unwrap();
    String::from_utf8_lossy(&message[..length]).into_owned()
}

#[test]
fn tells_the_manager_of_readiness_reloads_and_stopping() {
    let site = Site::new();
    let path = site.root.join("notify");
    for (name, address) in [
        (utf8(&path).to_owned(), SocketAddr::from_pathname(&path)),
        (format!("@{}", utf8(&path)), SocketAddr::from_abstract_name(utf8(&path))),
    ] {
        let manager = UnixDatagram::bind_addr(&address.unwrap()).unwrap();
        let mut command = Daemon::command();
        command.env("NOTIFY_SOCKET", name).args(["--config", &site.configure("from: end")]);
        let daemon = Daemon::spawn(site.equip(&mut command));
        assert_eq!(receive(&manager), "READY=1\n");
        // A reload that fails must end too, or the manager would wait for ever.
        for config in ["from: start", "from: nowhere"] {
            site.configure(config);
            daemon.signal(Signal::HUP);
            assert!(receive(&manager).starts_with("RELOADING=1\nMONOTONIC_USEC="));
            assert_eq!(receive(&manager), "READY=1\n");
        }
        daemon.stop();
        assert_eq!(receive(&manager), "STOPPING=1\n");
    }
}

#[test]
fn feeds_the_watchdog() {
    let site = Site::new();
    let path = site.root.join("notify");
    let manager = UnixDatagram::bind(&path).unwrap();
    let _daemon = Daemon::spawn(
        site.equip(&mut Daemon::command())
            .env("NOTIFY_SOCKET", path)
            .env("WATCHDOG_USEC", "600000"),
    );
    assert_eq!([(); 4].map(|()| receive(&manager)), ["READY=1\n", WATCHDOG, WATCHDOG, WATCHDOG]);
}

#[test]
#[ignore = "needs strace"]
fn a_stuck_worker_starves_the_watchdog_and_holds_up_no_other_stream() {
    let site = Site::new();
    let path = site.root.join("notify");
    let manager = UnixDatagram::bind(&path).unwrap();
    let stuck = site.path("stuck.log");
    let mut command =
        sabotaged(&["-P", utf8(&stuck), "-e", "inject=pread64:delay_enter=8s:when=1"]);
    command.env("NOTIFY_SOCKET", path).env("WATCHDOG_USEC", "900000");
    let daemon =
        Daemon::spawn(site.equip(&mut command).args(["--config", &site.configure("workers: 2")]));
    let drain = || {
        manager.set_nonblocking(true).unwrap();
        std::iter::from_fn(|| manager.recv(&mut [0; 256]).ok()).count()
    };
    append(&stuck, b"line\n");
    eventually("/healthz to fail", || (daemon.request("/healthz").0 == 503).then_some(()));
    drain();
    daemon.wait_for_bytes(site.write("other.log", b"line\n"), 5);
    // The messages are counted first, so any that it sees were sent while the worker was stuck.
    eventually("the worker to come back", || {
        let (messages, is_stuck) = (drain(), daemon.request("/healthz").0 == 503);
        assert!(messages == 0 || !is_stuck, "the watchdog was fed");
        (!is_stuck).then_some(())
    });
    eventually("the watchdog to be fed again", || (drain() > 0).then_some(()));
}

#[test]
fn sigint_stops_it_cleanly_with_its_state_saved() {
    let site = Site::new();
    let log = site.write("app.log", b"line\n");
    let daemon = site.start(&[]);
    daemon.wait_for_bytes(&log, 5);
    daemon.signal(Signal::INT);
    assert!(daemon.wait().0.success());
    truncate(&log);
    site.start(&[]).wait_for_bytes(log, 5);
}

#[test]
fn a_port_in_use_is_one_line() {
    let site = Site::new();
    site.write("binary", &noise(1, 5000));
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = taken.local_addr().unwrap().to_string();
    run(&["--no-state", "--listen", &address, "--watch", utf8(&site.logs)]).fails(1, "in use");
}

#[test]
fn sigterm_is_answered_while_a_reload_is_stuck() {
    let site = Site::new();
    let config = site.configure("from: end");
    let daemon = site.start(&["--config", &config]);
    std::fs::remove_file(&config).unwrap();
    rustix::fs::mkfifoat(rustix::fs::CWD, &config, rustix::fs::Mode::RWXU).unwrap();
    daemon.signal(Signal::HUP);
    // This opens once the daemon reads, and it reads for as long as this stays open.
    let _writer = std::fs::File::options().write(true).open(&config).unwrap();
    daemon.stop();
}
