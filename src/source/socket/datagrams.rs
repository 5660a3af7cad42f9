//! Serves a UDP or Unix datagram socket.

use std::fs::File;
use std::io::{self, BufRead, BufReader, ErrorKind};
use std::net::SocketAddr;
use std::time::Duration;

use rustix::net::{RecvFlags, recvfrom};
use socket2::Socket;
use tokio::io::Interest;
use tokio::io::unix::AsyncFd;
use tokio::task::yield_now;
use tokio::time::{Instant, sleep, sleep_until};

use super::framing;
use super::intake::{Batches, CLOSING_TURNS, Intake, Options, TURN_BYTES};
use super::sender::Peer;
use crate::decode::{self, Format};
use crate::health::{Counter, Limit};
use crate::text;

/// Drops need a full buffer, so they are looked up only this long after something was received.
const DROPS_DELAY: Duration = Duration::from_millis(500);
const PAUSE_AFTER_FAILURE: Duration = Duration::from_secs(1);
/// Each counts for this much of a turn at least, so that a flood of empty ones ends its turn too.
const MIN_DATAGRAM_COST: usize = 64;
/// In the kernel's table of UDP sockets.
const INODE_COLUMN: usize = 9;

pub async fn serve(socket: &AsyncFd<Socket>, intake: &Intake) {
    let mut buffer = Vec::new();
    let mut drops = Drops::of(socket.get_ref());
    let mut drops_due: Option<Instant> = None;
    loop {
        tokio::select! {
            biased;
            () = intake.control.stopped() => break,
            () = sleep_until(drops_due.unwrap_or_else(Instant::now)), if drops_due.is_some() => {
                drops_due = None;
                if let Some(count @ 1..) = drops.as_mut().map(Drops::take) {
                    let why = format!("the kernel dropped {count} datagrams: raise receive_buffer");
                    let health = &intake.outlet.health;
                    health.count_and_warn(Counter::KernelDrops, count.into(), &intake.name, why);
                }
            }
            turn = socket.async_io(Interest::READABLE, |socket| receive(socket, &mut buffer, intake)) => {
                match turn {
                    Ok(batches) => intake.send(batches).await,
                    Err(error) => {
                        intake.report_failure(error);
                        sleep(PAUSE_AFTER_FAILURE).await;
                    }
                }
                drops_due.get_or_insert_with(|| Instant::now() + DROPS_DELAY);
                yield_now().await;
            }
        }
    }
    for _ in 0..CLOSING_TURNS {
        let Ok(batches) = receive(socket.get_ref(), &mut buffer, intake) else { break };
        intake.send(batches).await;
    }
}

/// One turn's datagrams. Fails only if there was none.
fn receive(socket: &Socket, buffer: &mut Vec<u8>, intake: &Intake) -> io::Result<Batches> {
    let options = intake.options();
    let limit = options.limits.datagram_size;
    if buffer.len() != limit {
        *buffer = vec![0; limit];
    }
    let (mut batches, mut cost) = (Batches::new(), 0);
    while cost < TURN_BYTES {
        let (length, sent, from) =
            match recvfrom(socket, &mut buffer[..], RecvFlags::TRUNC).map_err(io::Error::from) {
                Ok(received) => received,
                Err(error) if error.kind() == ErrorKind::WouldBlock && cost > 0 => break,
                Err(error) if cost > 0 => {
                    intake.report_failure(error);
                    break;
                }
                Err(error) => return Err(error),
            };
        cost += length.max(MIN_DATAGRAM_COST);
        if sent > limit {
            let limit = text::size(limit as u64);
            let why = format!("a datagram longer than {limit} (limits.datagram_size) was cut");
            intake.report_limit(Limit::DatagramSize, why);
        }
        if length > 0 {
            let address = from.and_then(|from| Some(SocketAddr::try_from(from).ok()?.ip()));
            let peer = Peer { address, sends_nul: buffer[length - 1] == 0 };
            add(&buffer[..length], peer, &mut batches, intake, &options);
        }
    }
    Ok(batches)
}

/// Each datagram is decoded by itself, so nothing is kept of its sender, and none affects another.
fn add(datagram: &[u8], peer: Peer, batches: &mut Batches, intake: &Intake, options: &Options) {
    let transcoded = (options.format != Format::Raw && decode::may_be_utf16(datagram))
        .then(|| decode::whole(Format::Text, datagram));
    let (text, ending) =
        framing::datagram(options.framing(), transcoded.as_deref().unwrap_or(datagram));
    let stream = intake.route(text, peer, options).unwrap_or_else(|| intake.name.clone());
    batches.entry(stream).or_default().chunks.push((options.new_origin(), [text, ending].concat()));
}

/// The kernel's count of datagrams that found a UDP socket's buffer full.
struct Drops {
    table: &'static str,
    inode: String,
    reported: u32,
}

impl Drops {
    /// `None` for a Unix socket, whose senders wait instead.
    fn of(socket: &Socket) -> Option<Self> {
        // Under /proc/self, because a hardened unit hides /proc/net.
        let ipv4 = socket.local_addr().ok()?.as_socket()?.is_ipv4();
        let table = if ipv4 { "/proc/self/net/udp" } else { "/proc/self/net/udp6" };
        Some(Self { table, inode: rustix::fs::fstat(socket).ok()?.st_ino.to_string(), reported: 0 })
    }

    /// How many were dropped since the last call.
    fn take(&mut self) -> u32 {
        let total = self.total().unwrap_or(self.reported);
        total.wrapping_sub(std::mem::replace(&mut self.reported, total))
    }

    fn total(&self) -> Option<u32> {
        let mut rows = BufReader::new(File::open(self.table).ok()?).lines().map_while(Result::ok);
        let row = rows.find(|row| row.split_whitespace().nth(INODE_COLUMN) == Some(&self.inode))?;
        row.split_whitespace().next_back()?.parse().ok()
    }
}
