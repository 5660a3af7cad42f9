//! Serves a TCP or Unix stream socket: one task a client, which hands over whole lines only.

use std::io::{self, ErrorKind, Read};
use std::mem;
use std::sync::Arc;
use std::time::Duration;

use socket2::{SockAddr, Socket, TcpKeepalive};
use tokio::io::Interest;
use tokio::io::unix::AsyncFd;
use tokio::task::{JoinSet, yield_now};
use tokio::time::sleep;

use super::bind;
use super::framing::{Event, Framer, MAX_DECLARED_BYTES};
use super::intake::{Batches, CLOSING_TURNS, Intake, Options, TURN_BYTES};
use super::sender::Peer;
use crate::decode::{self, Decoder, Format};
use crate::health::Limit;
use crate::limits::Quota;
use crate::source::Origin;
use crate::text;

/// A client that vanished without a word gives up its permit some minutes after this.
const KEEPALIVE: Duration = Duration::from_secs(300);
/// Out of descriptors, `accept` fails at once, again and again.
const PAUSE_AFTER_FAILURE: Duration = Duration::from_millis(200);

pub async fn serve(socket: &AsyncFd<Socket>, intake: Arc<Intake>, connections: Arc<Quota>) {
    let mut clients = JoinSet::new();
    let admit = |(client, from): (Socket, SockAddr), clients: &mut JoinSet<()>| {
        let Some(permit) = connections.take() else {
            let count = connections.used();
            let why = format!("refused a client, as {count} are connected (limits.connections)");
            return intake.report_limit(Limit::Connections, why);
        };
        let intake = intake.clone();
        clients.spawn(async move {
            // Many clients close their connection with a reset.
            if let Err(error) = read_client(client, &from, &intake).await
                && error.kind() != ErrorKind::ConnectionReset
            {
                intake.report_failure(error);
            }
            drop(permit);
        });
    };
    loop {
        tokio::select! {
            biased;
            () = intake.control.stopped() => break,
            Some(_) = clients.join_next() => {}
            accepted = socket.async_io(Interest::READABLE, Socket::accept) => match accepted {
                Ok(client) => {
                    admit(client, &mut clients);
                    // Lets short-lived clients leave before more are counted against the limit.
                    yield_now().await;
                }
                Err(error) if error.kind() == ErrorKind::ConnectionAborted => {}
                Err(error) => {
                    intake.report_failure(error);
                    sleep(PAUSE_AFTER_FAILURE).await;
                }
            },
        }
    }
    let waiting = std::iter::from_fn(|| socket.get_ref().accept().ok());
    for client in waiting.take(intake.options().limits.connections) {
        admit(client, &mut clients);
    }
    while clients.join_next().await.is_some() {}
}

async fn read_client(socket: Socket, from: &SockAddr, intake: &Intake) -> io::Result<()> {
    socket.set_nonblocking(true)?;
    if !socket.local_addr()?.is_unix() {
        socket.set_tcp_keepalive(&TcpKeepalive::new().with_time(KEEPALIVE))?;
    }
    let socket = bind::register(socket)?;
    let options = intake.options();
    let mut messages = Messages::new(&options);
    let mut client = Client {
        intake,
        peer: Peer { address: from.as_socket().map(|from| from.ip()), sends_nul: false },
        stream: intake.name.clone(),
        lines: Vec::new(),
        origin: options.new_origin(),
        batches: Batches::new(),
    };

    let mut closing_turns = 0..CLOSING_TURNS;
    let outcome = loop {
        let mut turn = |socket: &Socket| {
            read_once(socket, |bytes| {
                client.peer.sends_nul |= memchr::memchr(0, bytes).is_some();
                messages.push(bytes, &mut client.collector());
            })
        };
        let read = tokio::select! {
            biased;
            () = intake.control.stopped() => {
                Ok(closing_turns.next().and_then(|_| turn(socket.get_ref()).ok()).unwrap_or(0))
            }
            read = socket.async_io(Interest::READABLE, &mut turn) => read,
        };
        if !matches!(read, Ok(1..)) {
            break read.map(drop);
        }
        if !client.lines.is_empty() {
            client.add_chunk();
        }
        intake.send(mem::take(&mut client.batches)).await;
        yield_now().await;
    };
    messages.finish(&mut client.collector());
    client.add_chunk();
    drop(client.origin);
    intake.send(client.batches).await;
    outcome
}

/// Not async, so that the buffer is on the stack and an idle client holds none.
fn read_once(mut socket: &Socket, consume: impl FnOnce(&[u8])) -> io::Result<usize> {
    let mut buffer = [0; TURN_BYTES];
    let length = socket.read(&mut buffer)?;
    consume(&buffer[..length]);
    Ok(length)
}

/// A framer that also reads UTF-16, in which it could not find lines by itself.
struct Messages {
    framer: Framer,
    may_be_utf16: bool,
    utf16: Option<Decoder>,
}

impl Messages {
    fn new(options: &Options) -> Self {
        let framer = Framer::new(options.framing(), options.limits.line_length);
        Self { framer, may_be_utf16: options.format != Format::Raw, utf16: None }
    }

    fn push(&mut self, bytes: &[u8], emit: &mut impl FnMut(Event)) {
        if mem::take(&mut self.may_be_utf16) && decode::may_be_utf16(bytes) {
            self.utf16 = Some(Decoder::new(Format::Text));
        }
        match &mut self.utf16 {
            Some(decoder) => self.framer.push(decoder.push(bytes, &mut Vec::new(), None), emit),
            None => self.framer.push(bytes, emit),
        }
    }

    fn finish(mut self, emit: &mut impl FnMut(Event)) {
        if let Some(decoder) = &mut self.utf16 {
            self.framer.push(decoder.finish(&mut Vec::new(), None), emit);
        }
        self.framer.finish(emit);
    }
}

/// Sorts one client's messages into batches.
struct Client<'a> {
    intake: &'a Intake,
    peer: Peer,
    /// Lines without a header, such as a stack trace's, follow the message before them.
    stream: Arc<str>,
    /// A new one for each stream that it turns to: what a decoder holds back stays in its stream.
    origin: Origin,
    /// For `stream`, and not yet in a batch.
    lines: Vec<u8>,
    batches: Batches,
}

impl Client<'_> {
    fn collector(&mut self) -> impl FnMut(Event) {
        let options = self.intake.options();
        let size = |bytes: usize| text::size(bytes as u64);
        move |event| match event {
            Event::Text { text, ending, starts } => {
                if starts
                    && let Some(stream) = self.intake.route(text, self.peer, &options)
                    && stream != self.stream
                {
                    self.add_chunk();
                    self.stream = stream;
                    self.origin = Origin::new(self.origin.kind, self.origin.format);
                }
                self.lines.extend_from_slice(text);
                self.lines.extend_from_slice(ending);
            }
            Event::LongLine => {
                let limit = size(options.limits.line_length);
                let why = format!(
                    "a line longer than {limit} (limits.line_length) is measured in pieces"
                );
                self.intake.report_limit(Limit::LineLength, why);
            }
            Event::LongFrame => {
                let limit = size(MAX_DECLARED_BYTES);
                let why = format!(
                    "a syslog frame declares more than {limit}, and is read as a plain line"
                );
                self.intake.report_limit(Limit::FrameLength, why);
            }
        }
    }

    /// Even an empty one gives the stream a turn, in which it sees whether the origin has ended.
    fn add_chunk(&mut self) {
        let chunk = (self.origin.clone(), mem::take(&mut self.lines));
        self.batches.entry(self.stream.clone()).or_default().chunks.push(chunk);
    }
}
