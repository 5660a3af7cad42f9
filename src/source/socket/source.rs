//! Keeps the configured listeners open.

use std::collections::BTreeMap;
use std::sync::Arc;

use anyhow::{Context, Result};
use async_trait::async_trait;
use parking_lot::Mutex;
use socket2::Socket;
use tokio::io::unix::AsyncFd;
use tracing::{info, warn};

use super::bind::{self, SocketFile};
use super::intake::Intake;
use super::sender::Senders;
use super::{Endpoint, Listener, clients, datagrams};
use crate::health::Skip;
use crate::limits::Quota;
use crate::source::tasks::Tasks;
use crate::source::{Batch, Cursors, Outlet, Settings, Source};
use crate::text;

pub struct Sockets {
    outlet: Outlet,
    /// `None` before the start.
    settings: Option<Arc<Settings>>,
    /// For the clients of all listeners together.
    connections: Arc<Quota>,
    open: BTreeMap<Endpoint, OpenSocket>,
    tasks: Tasks<Endpoint>,
}

struct OpenSocket {
    name: Arc<str>,
    socket: Arc<AsyncFd<Socket>>,
    _file: Option<SocketFile>,
}

impl Sockets {
    pub fn new(outlet: Outlet) -> Self {
        let (settings, connections, open) = Default::default();
        Self { outlet, settings, connections, open, tasks: Tasks::new() }
    }

    fn listen(&mut self, listener: &Listener, settings: &Arc<Settings>) -> std::io::Result<()> {
        let (socket, bound) = bind::bind(&listener.endpoint)?;
        let file = bound.path().map(SocketFile::new).transpose()?;
        bind::adjust(&socket, listener)?;
        let (name, socket) =
            (Arc::<str>::from(bound.to_string()), Arc::new(bind::register(socket)?));
        info!("listening on {name}");
        let open = OpenSocket { name: Arc::clone(&name), socket: Arc::clone(&socket), _file: file };
        open.note_small_buffer(listener);
        let (endpoint, outlet) = (listener.endpoint.clone(), self.outlet.clone());
        let connections = Arc::clone(&self.connections);
        let senders = Mutex::new(self.senders_of(&name));
        self.open.insert(endpoint.clone(), open);
        self.tasks.start(endpoint.clone(), settings, async move |control| {
            let intake = Intake { endpoint, name, senders, outlet, control };
            intake.send([(Arc::clone(&intake.name), Batch::default())].into()).await;
            match bound.has_clients() {
                true => clients::serve(&socket, Arc::new(intake), connections).await,
                false => datagrams::serve(&socket, &intake).await,
            }
        });
        Ok(())
    }

    fn senders_of(&self, listener: &str) -> Senders {
        let sender = |stream: &str| Some(stream.strip_prefix(listener)?.strip_prefix('/')?.into());
        Senders::new(self.outlet.inboxes.all().iter().filter_map(|it| sender(&it.name)).collect())
    }
}

#[async_trait(?Send)]
impl Source for Sockets {
    /// A listener whose address stays keeps its socket. Its clients keep their format and limits.
    async fn configure(&mut self, settings: &Arc<Settings>) -> Result<()> {
        let earlier = self.settings.replace(Arc::clone(settings));
        for listener in earlier.iter().flat_map(|earlier| &earlier.sockets) {
            self.outlet.health.skipped.set(listener.endpoint.to_string(), None);
        }
        let is_wanted =
            |endpoint: &Endpoint| settings.sockets.iter().any(|it| it.endpoint == *endpoint);
        self.open.retain(|endpoint, _| is_wanted(endpoint));
        self.tasks.reload(settings, is_wanted).await;
        self.connections.set_limit(settings.limits.connections);
        for listener in &settings.sockets {
            let name = listener.endpoint.to_string();
            if let Some(open) = self.open.get(&listener.endpoint) {
                match bind::adjust(open.socket.get_ref(), listener) {
                    Ok(()) => open.note_small_buffer(listener),
                    Err(error) => warn!("cannot change the settings of {}: {error}", open.name),
                }
                continue;
            }
            match self.listen(listener, settings).context(format!("cannot listen on {name}")) {
                Err(error) if earlier.is_some() => {
                    let skip = Skip::Unreadable(format!("{error:#}; reload to try again"));
                    self.outlet.health.skipped.set(name, Some(skip));
                }
                outcome => outcome?,
            }
        }
        Ok(())
    }

    fn feeds(&self, stream: &str, _: &Cursors) -> Option<String> {
        let is_ours = |listener: &Listener| {
            let sender = stream.strip_prefix(&*self.open.get(&listener.endpoint)?.name)?;
            Some(sender.is_empty() || listener.split.may_name(sender.strip_prefix('/')?))
        };
        let mut listeners = self.settings.as_ref()?.sockets.iter();
        listeners.any(|listener| is_ours(listener) == Some(true)).then(|| stream.to_owned())
    }

    async fn stop(&mut self) {
        self.open.clear();
        self.tasks.stop(|_| true).await;
    }
}

impl OpenSocket {
    fn note_small_buffer(&self, listener: &Listener) {
        // Linux reports twice what it granted, the rest being for its own bookkeeping.
        let granted = self.socket.get_ref().recv_buffer_size().map(|doubled| doubled / 2);
        if let (Endpoint::Udp(_), Ok(granted)) = (&listener.endpoint, granted)
            && granted < listener.receive_buffer
        {
            let (granted, asked) = (text::size(granted as u64), listener.receive_buffer);
            info!(
                "{} has a receive buffer of only {granted}; for bursts, run sysctl net.core.rmem_max={asked}",
                self.name
            );
        }
    }
}
