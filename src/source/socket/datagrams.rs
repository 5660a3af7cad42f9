//! Serves a UDP or Unix datagram socket.

use std::io::{self, ErrorKind};
use std::time::Duration;

use rustix::net::{RecvFlags, recv};
use socket2::Socket;
use tokio::io::Interest;
use tokio::io::unix::AsyncFd;
use tokio::task::yield_now;
use tokio::time::{Instant, sleep, sleep_until};

use super::drops::Drops;
use super::framing;
use super::service::{CLOSING_TURNS, Options, Outlet, Parcel, Sink, TURN_BYTES, Trouble};
use crate::decode::{self, Format};

/// Drops need a full buffer, so they are looked up only this long after something was received.
const DROPS_DELAY: Duration = Duration::from_millis(500);
const PAUSE_AFTER_FAILURE: Duration = Duration::from_secs(1);
/// Each counts for this much of a turn at least, so that a flood of empty ones ends its turn too.
const MIN_DATAGRAM_COST: usize = 64;

pub async fn serve<S: Sink>(socket: &AsyncFd<Socket>, outlet: &Outlet<S>) {
    let mut buffer = Vec::new();
    let mut drops = Drops::of(socket.get_ref());
    let mut drops_due: Option<Instant> = None;
    loop {
        tokio::select! {
            biased;
            () = outlet.stopping() => break,
            () = sleep_until(drops_due.unwrap_or_else(Instant::now)), if drops_due.is_some() => {
                drops_due = None;
                if let Some(count @ 1..) = drops.as_mut().map(Drops::take) {
                    outlet.report(Trouble::KernelDrops(count));
                }
            }
            turn = socket.async_io(Interest::READABLE, |socket| receive(socket, &mut buffer, outlet)) => {
                match turn {
                    Ok(parcel) => outlet.deliver(parcel).await,
                    Err(error) => {
                        outlet.report(Trouble::Failure(error));
                        sleep(PAUSE_AFTER_FAILURE).await;
                    }
                }
                drops_due.get_or_insert_with(|| Instant::now() + DROPS_DELAY);
                yield_now().await;
            }
        }
    }
    for _ in 0..CLOSING_TURNS {
        let Ok(parcel) = receive(socket.get_ref(), &mut buffer, outlet) else { break };
        outlet.deliver(parcel).await;
    }
}

/// One turn's datagrams. Fails only if there was none.
fn receive<S: Sink>(
    socket: &Socket,
    buffer: &mut Vec<u8>,
    outlet: &Outlet<S>,
) -> io::Result<Parcel> {
    let options = outlet.options();
    let limit = options.limits.datagram_size;
    if buffer.len() != limit {
        *buffer = vec![0; limit];
    }
    let (mut parcel, mut cost) = (Parcel::default(), 0);
    while cost < TURN_BYTES {
        let (length, sent) =
            match recv(socket, &mut buffer[..], RecvFlags::TRUNC).map_err(io::Error::from) {
                Ok(lengths) => lengths,
                Err(error) if error.kind() == ErrorKind::WouldBlock && cost > 0 => break,
                Err(error) if cost > 0 => {
                    outlet.report(Trouble::Failure(error));
                    break;
                }
                Err(error) => return Err(error),
            };
        cost += length.max(MIN_DATAGRAM_COST);
        if sent > limit {
            outlet.report(Trouble::DatagramSize(limit));
        }
        if length > 0 {
            add(&buffer[..length], &mut parcel, outlet, &options);
        }
    }
    Ok(parcel)
}

/// Each datagram is decoded by itself, so nothing is kept of its sender, and none affects another.
fn add<S: Sink>(datagram: &[u8], parcel: &mut Parcel, outlet: &Outlet<S>, options: &Options) {
    let transcoded = (options.format != Format::Raw && decode::may_be_utf16(datagram))
        .then(|| decode::whole(Format::Text, datagram));
    let (text, ending) =
        framing::datagram(options.framing(), transcoded.as_deref().unwrap_or(datagram));
    let lines = parcel.of(outlet.route(text, options).as_ref().unwrap_or(&outlet.name));
    let mut decoder = options.decoder();
    lines.push(&mut decoder, &[text, ending].concat());
    lines.finish(decoder);
}
