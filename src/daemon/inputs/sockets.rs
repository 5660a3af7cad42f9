//! Keeps the configured listeners open, and counts and logs what their limits refuse.

use std::collections::{HashMap, HashSet};
use std::mem::{Discriminant, discriminant};
use std::sync::Arc;

use anyhow::Result;
use parking_lot::Mutex;
use tracing::{error, warn};

use crate::daemon::{Batch, Intake, Settings};
use crate::decode::Decoded;
use crate::export::{Board, Counter, Limit, SkipReason, Skipped};
use crate::source::socket::{Connections, Endpoint, Listener, Options, Service, Sink, Trouble};
use crate::text;

pub struct Sockets {
    services: HashMap<Endpoint, Service>,
    /// The listeners that the last reload could not open.
    failed: Vec<String>,
    connections: Connections,
    intake: Intake,
    board: Arc<Board>,
}

impl Sockets {
    pub fn start(settings: &Settings, intake: Intake, board: Arc<Board>) -> Result<Self> {
        let mut sockets = Self {
            services: HashMap::new(),
            failed: Vec::new(),
            connections: Connections::default(),
            intake,
            board,
        };
        for listener in &settings.inputs.sockets {
            sockets.open(listener, settings)?;
        }
        sockets.list_open();
        Ok(sockets)
    }

    /// A listener whose address stays keeps its socket and its clients.
    pub async fn reload(&mut self, settings: &Settings) {
        let listeners = &settings.inputs.sockets;
        let wanted: HashSet<_> = listeners.iter().map(|listener| &listener.endpoint).collect();
        let unwanted: Vec<_> =
            self.services.extract_if(|endpoint, _| !wanted.contains(endpoint)).collect();
        for (_, service) in unwanted {
            service.stop().await;
        }
        for name in self.failed.drain(..) {
            self.intake.set_unreadable(&name, None);
        }
        for listener in listeners {
            if let Some(service) = self.services.get(&listener.endpoint) {
                service.reload(listener, options(listener, settings));
            } else if let Err(error) = self.open(listener, settings) {
                error!("{error:#}");
                let (name, detail) =
                    (listener.endpoint.to_string(), format!("{error:#}; reload to try again"));
                let skipped =
                    Skipped { path: name.clone(), reason: SkipReason::Unreadable, detail };
                self.intake.set_unreadable(&name, Some(skipped));
                self.failed.push(name);
            }
        }
        self.list_open();
    }

    fn list_open(&self) {
        let describe = |service: &Service| (service.name().to_owned(), service.splits_senders());
        self.intake.set_open(|open| open.sockets = self.services.values().map(describe).collect());
    }

    pub async fn stop(self) {
        for service in self.services.into_values() {
            service.stop().await;
        }
    }

    fn open(&mut self, listener: &Listener, settings: &Settings) -> Result<()> {
        let sink = Streams {
            intake: self.intake.clone(),
            board: self.board.clone(),
            logged: Mutex::default(),
        };
        let service =
            Service::start(listener, options(listener, settings), &self.connections, sink)?;
        self.services.insert(listener.endpoint.clone(), service);
        Ok(())
    }
}

fn options(listener: &Listener, settings: &Settings) -> Options {
    Options {
        format: listener.format.unwrap_or(settings.format),
        split: listener.split,
        limits: settings.inputs.limits,
    }
}

struct Streams {
    intake: Intake,
    board: Arc<Board>,
    logged: Mutex<HashSet<Discriminant<Trouble>>>,
}

impl Sink for Streams {
    async fn deliver(&self, stream: &str, lines: Decoded) -> bool {
        self.intake.send(stream, Batch::decoded(lines)).await.is_ok()
    }

    fn report(&self, listener: &str, trouble: Trouble) {
        let (counter, count) = match trouble {
            Trouble::Connections(_) => (Counter::Refused(Limit::Connections), 1),
            Trouble::LineLength(_) => (Counter::Refused(Limit::LineLength), 1),
            Trouble::FrameLength(_) => (Counter::Refused(Limit::FrameLength), 1),
            Trouble::DatagramSize(_) => (Counter::Refused(Limit::DatagramSize), 1),
            Trouble::Senders(_) => (Counter::Refused(Limit::Streams), 1),
            Trouble::KernelDrops(count) => (Counter::KernelDrops, count.into()),
            Trouble::Failure(_) => (Counter::ReadErrors, 1),
        };
        if self.logged.lock().insert(discriminant(&trouble)) {
            warn!("{listener}: {}; from now on this is only counted", describe(&trouble));
        }
        self.board.count(counter, count);
    }
}

fn describe(trouble: &Trouble) -> String {
    let size = |bytes: &usize| text::size(*bytes as u64);
    match trouble {
        Trouble::Connections(limit) => {
            format!("refused a client, as {limit} are connected (limits.connections)")
        }
        Trouble::LineLength(limit) => {
            format!("a line longer than {} (limits.line_length) is measured in pieces", size(limit))
        }
        Trouble::FrameLength(limit) => {
            format!(
                "a syslog frame declares more than {}, and is read as a plain line",
                size(limit)
            )
        }
        Trouble::DatagramSize(limit) => {
            format!("a datagram longer than {} (limits.datagram_size) was cut", size(limit))
        }
        Trouble::Senders(limit) => {
            format!(
                "{limit} senders have streams (limits.streams_per_socket), so others share this one"
            )
        }
        Trouble::KernelDrops(count) => {
            format!("the kernel dropped {count} datagrams: raise receive_buffer")
        }
        Trouble::Failure(error) => format!("cannot receive: {error}"),
    }
}
