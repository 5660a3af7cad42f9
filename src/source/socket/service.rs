//! One listener at work, and the way from its messages to their streams.

use std::collections::BTreeMap;
use std::io;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::time::Instant;

use anyhow::{Context, Result};
use parking_lot::Mutex;
use socket2::Socket;
use tokio::io::unix::AsyncFd;
use tokio::sync::watch;
use tokio::task::JoinHandle;
use tracing::{info, warn};

use super::bind::{self, SocketFile};
use super::framing::Framing;
use super::sender::{Senders, Split};
use super::{Endpoint, Limits, Listener, clients, datagrams};
use crate::decode::{Decoded, Decoder, Format};
use crate::text;

/// How much a socket may give before the others have their turn.
pub const TURN_BYTES: usize = 64 << 10;
/// At a stop, what the kernel has taken in is still read; a sender that keeps on is cut off here.
pub const CLOSING_TURNS: usize = 256;

/// Where a listener's messages go.
pub trait Sink: Send + Sync + 'static {
    /// Waits for room. False if there can be no such stream.
    fn deliver(&self, stream: &str, lines: Decoded) -> impl Future<Output = bool> + Send;

    fn report(&self, listener: &str, trouble: Trouble);
}

pub enum Trouble {
    Connections(usize),
    LineLength(usize),
    FrameLength(usize),
    DatagramSize(usize),
    Senders(usize),
    KernelDrops(u32),
    Failure(io::Error),
}

/// The number of clients, shared by all listeners.
pub type Connections = Arc<AtomicUsize>;

/// What a reload can change without closing the socket.
#[derive(Clone, Copy)]
pub struct Options {
    pub format: Format,
    pub split: Split,
    pub limits: Limits,
}

impl Options {
    pub(super) fn framing(&self) -> Framing {
        match self.format {
            Format::Raw => Framing::Raw,
            Format::Auto | Format::Syslog => Framing::Syslog,
            Format::Text | Format::Docker | Format::Cri | Format::Fasta => Framing::Lines,
        }
    }

    /// For what is left to undo of one connection or datagram, once its framing is gone.
    pub(super) fn decoder(&self) -> Decoder {
        Decoder::new(if self.format == Format::Syslog { Format::Text } else { self.format })
    }
}

pub struct Service {
    name: Arc<str>,
    socket: Arc<AsyncFd<Socket>>,
    file: Option<SocketFile>,
    /// Dropping it tells the listener and its clients to stop.
    options: watch::Sender<Options>,
    task: JoinHandle<()>,
}

impl Service {
    pub fn start(
        listener: &Listener,
        options: Options,
        connections: &Connections,
        sink: impl Sink,
    ) -> Result<Self> {
        let failed = || format!("cannot listen on {}", listener.endpoint);
        let (socket, endpoint) = bind::bind(&listener.endpoint).with_context(failed)?;
        let file = endpoint.path().map(SocketFile::new).transpose().with_context(failed)?;
        bind::adjust(&socket, listener).with_context(failed)?;
        let name: Arc<str> = endpoint.to_string().into();
        info!("listening on {name}");
        note_small_buffer(&socket, listener, &name);

        let socket = Arc::new(bind::register(socket).with_context(failed)?);
        let (options, receiver) = watch::channel(options);
        let outlet = Arc::new(Outlet {
            name: name.clone(),
            options: receiver,
            senders: Mutex::default(),
            sink,
        });
        let (shared, connections) = (socket.clone(), connections.clone());
        let task = tokio::spawn(async move {
            outlet.announce().await;
            if endpoint.has_clients() {
                clients::serve(&shared, outlet, connections).await;
            } else {
                datagrams::serve(&shared, &outlet).await;
            }
        });
        Ok(Self { name, socket, file, options, task })
    }

    /// That of its own stream. It has the port that was chosen, if any was asked for.
    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn splits_senders(&self) -> bool {
        self.options.borrow().split != Split::None
    }

    /// Clients that are connected keep their format and line length.
    pub fn reload(&self, listener: &Listener, options: Options) {
        self.options.send_replace(options);
        match bind::adjust(self.socket.get_ref(), listener) {
            Ok(()) => note_small_buffer(self.socket.get_ref(), listener, &self.name),
            Err(error) => warn!("cannot change the settings of {}: {error}", self.name),
        }
    }

    /// Delivers all that was received, half-written lines too, and closes the socket.
    pub async fn stop(self) {
        drop((self.file, self.options));
        if let Err(error) = self.task.await {
            warn!("{} had failed: {error}", self.name);
        }
    }
}

fn note_small_buffer(socket: &Socket, listener: &Listener, name: &str) {
    // Linux reports twice what it granted, the rest being for its own bookkeeping.
    if let (Endpoint::Udp(_), Ok(doubled)) = (&listener.endpoint, socket.recv_buffer_size())
        && doubled / 2 < listener.receive_buffer
    {
        let (granted, asked) = (text::size(doubled as u64 / 2), listener.receive_buffer);
        info!(
            "{name} has a receive buffer of only {granted}; for bursts, run sysctl net.core.rmem_max={asked}"
        );
    }
}

/// The messages of one turn, by stream.
#[derive(Default)]
pub struct Parcel(BTreeMap<Arc<str>, Decoded>);

impl Parcel {
    pub fn of(&mut self, stream: &Arc<str>) -> &mut Decoded {
        self.0.entry(stream.clone()).or_default()
    }
}

/// What a listener's clients share.
pub struct Outlet<S> {
    pub name: Arc<str>,
    options: watch::Receiver<Options>,
    senders: Mutex<Senders>,
    sink: S,
}

impl<S: Sink> Outlet<S> {
    pub fn options(&self) -> Options {
        *self.options.borrow()
    }

    pub fn report(&self, trouble: Trouble) {
        self.sink.report(&self.name, trouble);
    }

    /// Resolves when the listener is told to stop.
    pub async fn stopping(&self) {
        let mut options = self.options.clone();
        while options.changed().await.is_ok() {}
    }

    /// The stream of a syslog message, or `None` if it isn't one or senders aren't told apart.
    pub fn route(&self, message: &[u8], options: &Options) -> Option<Arc<str>> {
        if options.split == Split::None || !message.starts_with(b"<") {
            return None;
        }
        let own = options.split.sender(message).and_then(|sender| {
            let limit = options.limits.streams_per_socket;
            let mut senders = self.senders.lock();
            let stream = senders.stream(&self.name, sender, limit, Instant::now());
            if stream.is_none() {
                self.report(Trouble::Senders(limit));
            }
            stream
        });
        Some(own.unwrap_or_else(|| self.name.clone()))
    }

    pub async fn deliver(&self, parcel: Parcel) {
        for (stream, lines) in parcel.0.into_iter().filter(|(_, lines)| !lines.bytes.is_empty()) {
            // A sender that the daemon has no stream for is measured with the rest of the socket.
            let spare = (stream != self.name).then(|| lines.clone());
            if !self.sink.deliver(&stream, lines).await
                && let Some(lines) = spare
            {
                self.sink.deliver(&self.name, lines).await;
            }
        }
    }

    /// Makes the listener's stream exist before anything is sent to it.
    async fn announce(&self) {
        self.sink.deliver(&self.name, Decoded::default()).await;
    }
}
