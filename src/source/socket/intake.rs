//! What one listener's clients and datagrams share: its options, and the way to its streams.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::io;
use std::sync::Arc;
use std::time::Instant;

use parking_lot::Mutex;

use super::framing::Framing;
use super::header::Header;
use super::sender::{Peer, Senders, Split};
use super::{Endpoint, Limits};
use crate::decode::Format;
use crate::health::{Counter, Limit};
use crate::source::tasks::Control;
use crate::source::{Batch, Origin, OriginKind, Outlet};

/// How much a socket may give before the others have their turn.
pub const TURN_BYTES: usize = 64 << 10;
/// At a stop, what the kernel has taken in is still read; a sender that keeps on is cut off here.
pub const CLOSING_TURNS: usize = 256;

/// The messages of one turn, by stream.
pub type Batches = BTreeMap<Arc<str>, Batch>;

/// What a reload can change without closing the socket.
#[derive(Clone, Copy)]
pub struct Options {
    pub format: Format,
    pub split: Split,
    pub limits: Limits,
}

impl Options {
    pub fn framing(&self) -> Framing {
        match self.format {
            Format::Raw => Framing::Raw,
            Format::Auto | Format::Syslog => Framing::Syslog,
            Format::Text | Format::Docker | Format::Cri | Format::Fasta => Framing::Lines,
        }
    }

    /// For one connection or datagram, whose syslog framing is already gone.
    pub fn new_origin(&self) -> Origin {
        let format = if self.format == Format::Syslog { Format::Text } else { self.format };
        Origin::new(OriginKind::Sender, format)
    }
}

pub struct Intake {
    /// As in the settings.
    pub endpoint: Endpoint,
    /// That of the listener's own stream, with the port that it really got.
    pub name: Arc<str>,
    pub senders: Mutex<Senders>,
    pub outlet: Outlet,
    pub control: Control,
}

impl Intake {
    pub fn options(&self) -> Options {
        let settings = self.control.settings();
        let listener = settings.sockets.iter().find(|listener| listener.endpoint == self.endpoint);
        Options {
            format: listener.and_then(|listener| listener.format).unwrap_or(settings.format),
            split: listener.map_or(Split::None, |listener| listener.split),
            limits: settings.limits,
        }
    }

    pub fn report_limit(&self, limit: Limit, why: impl Display) {
        self.outlet.health.count_and_warn(Counter::Refused(limit), 1, &self.name, why);
    }

    pub fn report_failure(&self, error: io::Error) {
        let why = format_args!("cannot receive: {error}");
        self.outlet.health.count_and_warn(Counter::ReadErrors, 1, &self.name, why);
    }

    /// The stream of a message, or `None` if senders aren't told apart or nothing tells this one's.
    pub fn route(&self, message: &[u8], peer: Peer, options: &Options) -> Option<Arc<str>> {
        let sender = match options.split {
            Split::None => return None,
            // A socket that takes both IPv4 and IPv6 gives the one in the form of the other.
            Split::Peer => peer.address.map(|address| address.to_canonical().to_string()),
            split => {
                let header = Header::read(message)?;
                self.senders.lock().name(split, &header, peer)
            }
        };
        let own = sender.and_then(|sender| {
            let limit = options.limits.streams_per_socket;
            let stream = self.senders.lock().stream(&self.name, sender, limit, Instant::now());
            if stream.is_none() {
                let why =
                    "senders have streams (limits.streams_per_socket), so others share this one";
                self.report_limit(Limit::Streams, format_args!("{limit} {why}"));
            }
            stream
        });
        Some(own.unwrap_or_else(|| self.name.clone()))
    }

    pub async fn send(&self, batches: Batches) {
        for (stream, batch) in batches {
            // A sender that is refused a stream is measured with the rest of the socket.
            if let Err(batch) = self.outlet.send(&stream, batch).await
                && stream != self.name
            {
                let _ = self.outlet.send(&self.name, batch).await;
            }
        }
    }
}
