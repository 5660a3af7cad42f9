//! The HTTP server.

mod auth;
mod body;
mod connections;
mod guard;
mod routes;
mod tls;
mod web_config;

use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr, TcpListener};
use std::sync::Arc;

use anyhow::Context;
use rustix::io::Errno;
use tokio::sync::watch;
use tokio::task::JoinSet;
use tracing::warn;

use super::page_address::PageAddress;
use super::{Settings, Snapshots};
use crate::health::Health;
pub use body::Pieces;
pub use guard::Guard;
use routes::{FetchSketch, Routes};
pub use web_config::WebConfig;

/// Serves until it is dropped.
pub struct Server {
    /// `listen` and `metrics_listen` as configured: a port may be 0.
    configured: (SocketAddr, Option<SocketAddr>),
    address: SocketAddr,
    metrics_address: Option<SocketAddr>,
    guard: watch::Sender<Arc<Guard>>,
    page: watch::Sender<PageAddress>,
    tasks: JoinSet<()>,
}

/// A server that has its ports, and whose clients wait until it is told to serve.
pub struct BoundServer {
    server: Server,
    listener: tokio::net::TcpListener,
    metrics_listener: Option<tokio::net::TcpListener>,
}

impl BoundServer {
    /// Must be called within a tokio runtime.
    pub fn bind(settings: &Settings) -> anyhow::Result<Self> {
        let guard = Guard::load(&settings.web)?;
        let (listener, address) = bind(settings.listen)?;
        let (metrics_listener, metrics_address) =
            settings.metrics_listen.map(bind).transpose().context("metrics_listen")?.unzip();
        warn_if_exposed(address, &settings.web);
        let server = Server {
            configured: (settings.listen, settings.metrics_listen),
            address,
            metrics_address,
            guard: watch::Sender::new(Arc::new(guard)),
            page: watch::Sender::new(settings.page_address(address)),
            tasks: JoinSet::new(),
        };
        Ok(Self { server, listener, metrics_listener })
    }

    pub fn serve(
        self,
        snapshots: Arc<Snapshots>,
        health: Arc<Health>,
        fetch_sketch: FetchSketch,
    ) -> Server {
        let Self { mut server, listener, metrics_listener } = self;
        let routes = Routes {
            snapshots,
            health,
            fetch_sketch,
            on_loopback: is_loopback(server.address),
            only_metrics: false,
            page_address: server.page.subscribe(),
        };
        if let Some(listener) = metrics_listener {
            server.accept(listener, Routes { only_metrics: true, ..routes.clone() });
        }
        server.accept(listener, routes);
        server
    }
}

impl Server {
    pub fn url(&self) -> String {
        self.url_of(self.address)
    }

    pub fn metrics_only_url(&self) -> Option<String> {
        self.metrics_address.map(|address| self.url_of(address))
    }

    /// Takes new certificates and users, or on an error keeps the old.
    pub fn reload(&self, settings: &Settings) -> anyhow::Result<()> {
        self.guard.send_replace(Arc::new(Guard::load(&settings.web)?));
        self.page.send_replace(settings.page_address(self.address));
        if settings.listen != self.configured.0 {
            warn!("a change of `listen` needs a restart; still listening on {}", self.address);
        }
        if settings.metrics_listen != self.configured.1 {
            warn!("a change of `metrics_listen` needs a restart");
        }
        warn_if_exposed(self.address, &settings.web);
        Ok(())
    }

    fn url_of(&self, address: SocketAddr) -> String {
        let scheme = if self.guard.borrow().tls.is_some() { "https" } else { "http" };
        format!("{scheme}://{address}")
    }

    fn accept(&mut self, listener: tokio::net::TcpListener, routes: Routes) {
        let (guards, health) = (self.guard.subscribe(), Arc::clone(&routes.health));
        self.tasks.spawn(connections::accept(listener, guards, Arc::new(routes), health));
    }
}

/// With the address that it got.
fn bind(address: SocketAddr) -> anyhow::Result<(tokio::net::TcpListener, SocketAddr)> {
    let attempt = || -> std::io::Result<_> {
        let listener = match TcpListener::bind(address) {
            // `[::]` means every interface, also where the kernel has no IPv6.
            Err(error)
                if address.ip() == Ipv6Addr::UNSPECIFIED
                    && Errno::from_io_error(&error) == Some(Errno::AFNOSUPPORT) =>
            {
                TcpListener::bind((Ipv4Addr::UNSPECIFIED, address.port()))
            }
            outcome => outcome,
        }?;
        listener.set_nonblocking(true)?;
        let bound = listener.local_addr()?;
        Ok((tokio::net::TcpListener::from_std(listener)?, bound))
    };
    attempt().with_context(|| format!("cannot listen on {address}"))
}

fn is_loopback(address: SocketAddr) -> bool {
    address.ip().to_canonical().is_loopback()
}

fn warn_if_exposed(address: SocketAddr, web: &WebConfig) {
    if let Some(risk) = exposure(address, web) {
        warn!("listening on {address}, beyond loopback, {risk}; see --web.config.file");
    }
}

fn exposure(address: SocketAddr, web: &WebConfig) -> Option<&'static str> {
    if is_loopback(address) || web.tls().is_some_and(web_config::Tls::verifies_clients) {
        None
    } else if web.users().is_empty() {
        Some("without authentication: whoever can connect sees file names and example lines")
    } else if web.tls().is_none() {
        Some("without TLS: passwords cross the network in the clear")
    } else {
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_an_unguarded_port_beyond_loopback_is_warned_of() {
        let users = format!("basic_auth_users: {{a: '{}'}}", bcrypt::hash("b", 4).unwrap());
        let tls = "tls_server_config: {cert_file: c, key_file: k}";
        let both = format!("{users}\n{tls}");
        let certificates = "tls_server_config: {client_auth_type: RequireAndVerifyClientCert}";
        for (address, config, warning) in [
            ("127.0.0.1:1", "{}", None),
            ("[::1]:1", "{}", None),
            ("[::ffff:127.0.0.1]:1", "{}", None),
            ("0.0.0.0:1", "{}", Some("without authentication")),
            ("[::]:1", tls, Some("without authentication")),
            ("192.0.2.1:1", &users, Some("without TLS")),
            ("0.0.0.0:1", &both, None),
            ("0.0.0.0:1", certificates, None),
        ] {
            let risk = exposure(address.parse().unwrap(), &serde_yaml::from_str(config).unwrap());
            assert_eq!(risk.and_then(|risk| risk.split(':').next()), warning, "{address} {config}");
        }
    }
}
