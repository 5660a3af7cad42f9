//! Serves a TCP or Unix stream socket: one task a client, which hands over whole lines only.

use std::io::{self, ErrorKind, Read};
use std::mem;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use socket2::{Socket, TcpKeepalive};
use tokio::io::Interest;
use tokio::io::unix::AsyncFd;
use tokio::task::{JoinSet, yield_now};
use tokio::time::sleep;

use super::bind;
use super::framing::{Event, Framer, MAX_DECLARED_BYTES};
use super::service::{
    CLOSING_TURNS, Connections, Options, Outlet, Parcel, Sink, TURN_BYTES, Trouble,
};
use crate::decode::{self, Decoder, Format};

/// A client that vanished without a word gives up its place some minutes after this.
const KEEPALIVE: Duration = Duration::from_secs(300);
/// Out of descriptors, `accept` fails at once, again and again.
const PAUSE_AFTER_FAILURE: Duration = Duration::from_millis(200);

pub async fn serve<S: Sink>(
    socket: &AsyncFd<Socket>,
    outlet: Arc<Outlet<S>>,
    connections: Connections,
) {
    let mut clients = JoinSet::new();
    let admit = |client: Socket, clients: &mut JoinSet<()>| {
        let limit = outlet.options().limits.connections;
        let Some(place) = Place::take(&connections, limit) else {
            return outlet.report(Trouble::Connections(limit));
        };
        let outlet = outlet.clone();
        clients.spawn(async move {
            // A reset is how many clients say goodbye.
            if let Err(error) = read_client(client, &outlet).await
                && error.kind() != ErrorKind::ConnectionReset
            {
                outlet.report(Trouble::Failure(error));
            }
            drop(place);
        });
    };
    loop {
        tokio::select! {
            biased;
            () = outlet.stopping() => break,
            Some(_) = clients.join_next() => {}
            accepted = socket.async_io(Interest::READABLE, Socket::accept) => match accepted {
                Ok((client, _)) => {
                    admit(client, &mut clients);
                    // Lets short-lived clients leave before more are counted against the limit.
                    yield_now().await;
                }
                Err(error) if error.kind() == ErrorKind::ConnectionAborted => {}
                Err(error) => {
                    outlet.report(Trouble::Failure(error));
                    sleep(PAUSE_AFTER_FAILURE).await;
                }
            },
        }
    }
    let waiting = std::iter::from_fn(|| socket.get_ref().accept().ok());
    for (client, _) in waiting.take(outlet.options().limits.connections) {
        admit(client, &mut clients);
    }
    while clients.join_next().await.is_some() {}
}

async fn read_client<S: Sink>(socket: Socket, outlet: &Outlet<S>) -> io::Result<()> {
    socket.set_nonblocking(true)?;
    if !socket.local_addr()?.is_unix() {
        socket.set_tcp_keepalive(&TcpKeepalive::new().with_time(KEEPALIVE))?;
    }
    let socket = bind::register(socket)?;
    let options = outlet.options();
    let mut messages = Messages::new(&options);
    let mut client = Client {
        outlet,
        stream: outlet.name.clone(),
        lines: Vec::new(),
        decoder: options.decoder(),
        parcel: Parcel::default(),
    };

    let mut closing_turns = 0..CLOSING_TURNS;
    let outcome = loop {
        let mut turn = |socket: &Socket| {
            read_once(socket, |bytes| messages.push(bytes, &mut client.collector()))
        };
        let read = tokio::select! {
            biased;
            () = outlet.stopping() => {
                Ok(closing_turns.next().and_then(|_| turn(socket.get_ref()).ok()).unwrap_or(0))
            }
            read = socket.async_io(Interest::READABLE, &mut turn) => read,
        };
        if !matches!(read, Ok(1..)) {
            break read.map(drop);
        }
        client.decode();
        outlet.deliver(mem::take(&mut client.parcel)).await;
        yield_now().await;
    };
    messages.finish(&mut client.collector());
    client.leave_stream();
    outlet.deliver(client.parcel).await;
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

struct Client<'a, S> {
    outlet: &'a Outlet<S>,
    /// Lines without a header, such as a stack trace's, follow the message before them.
    stream: Arc<str>,
    /// For `stream`, and not yet decoded.
    lines: Vec<u8>,
    decoder: Decoder,
    parcel: Parcel,
}

impl<S: Sink> Client<'_, S> {
    fn collector(&mut self) -> impl FnMut(Event) {
        let options = self.outlet.options();
        move |event| match event {
            Event::Text { text, ending, starts } => {
                if starts
                    && let Some(stream) = self.outlet.route(text, &options)
                    && stream != self.stream
                {
                    self.leave_stream();
                    self.stream = stream;
                }
                self.lines.extend_from_slice(text);
                self.lines.extend_from_slice(ending);
            }
            Event::LongLine => self.outlet.report(Trouble::LineLength(options.limits.line_length)),
            Event::LongFrame => self.outlet.report(Trouble::FrameLength(MAX_DECLARED_BYTES)),
        }
    }

    fn decode(&mut self) {
        if !self.lines.is_empty() {
            self.parcel.of(&self.stream).push(&mut self.decoder, &mem::take(&mut self.lines));
        }
    }

    /// What the decoder holds back belongs to the stream that it was sent to.
    fn leave_stream(&mut self) {
        self.decode();
        let fresh = Decoder::new(self.decoder.format());
        self.parcel.of(&self.stream).finish(mem::replace(&mut self.decoder, fresh));
    }
}

/// One of the places that `limits.connections` allows.
struct Place(Connections);

impl Place {
    fn take(connections: &Connections, limit: usize) -> Option<Self> {
        let place = Self(connections.clone());
        (connections.fetch_add(1, Ordering::Relaxed) < limit).then_some(place)
    }
}

impl Drop for Place {
    fn drop(&mut self) {
        self.0.fetch_sub(1, Ordering::Relaxed);
    }
}
