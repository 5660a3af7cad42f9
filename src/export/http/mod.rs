//! The HTTP server.

mod auth;
mod body;
mod connections;
mod guard;
mod routes;
mod tls;
mod web_config;

use std::net::{SocketAddr, TcpListener};
use std::sync::Arc;

use anyhow::Context;
use tokio::sync::watch;
use tokio::task::JoinHandle;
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
    /// As configured: the port may be 0.
    listen: SocketAddr,
    address: SocketAddr,
    guard: watch::Sender<Arc<Guard>>,
    page: watch::Sender<PageAddress>,
    task: JoinHandle<()>,
}

/// A server that has its port, and whose clients wait until it is told to serve.
pub struct BoundServer {
    listen: SocketAddr,
    address: SocketAddr,
    listener: tokio::net::TcpListener,
    guard: Guard,
    page: PageAddress,
}

impl BoundServer {
    /// Must be called within a tokio runtime.
    pub fn bind(settings: &Settings) -> anyhow::Result<Self> {
        let (listen, guard) = (settings.listen, Guard::load(&settings.web)?);
        let listener = bind(listen).with_context(|| format!("cannot listen on {listen}"))?;
        let address = listener.local_addr()?;
        warn_if_exposed(address, &settings.web);
        Ok(Self { listen, address, listener, guard, page: settings.page_address(address) })
    }

    pub fn serve(
        self,
        snapshots: Arc<Snapshots>,
        health: Arc<Health>,
        fetch_sketch: FetchSketch,
    ) -> Server {
        let Self { listen, address, listener, guard, page } = self;
        let (guard, guards) = watch::channel(Arc::new(guard));
        let (page, page_address) = watch::channel(page);
        let on_loopback = is_loopback(address);
        let routes = Routes {
            snapshots,
            health: Arc::clone(&health),
            fetch_sketch,
            on_loopback,
            page_address,
        };
        let task = tokio::spawn(connections::accept(listener, guards, Arc::new(routes), health));
        Server { listen, address, guard, page, task }
    }
}

impl Server {
    pub fn url(&self) -> String {
        let scheme = if self.guard.borrow().tls.is_some() { "https" } else { "http" };
        format!("{scheme}://{}", self.address)
    }

    /// Takes new certificates and users, or on an error keeps the old.
    pub fn reload(&self, settings: &Settings) -> anyhow::Result<()> {
        self.guard.send_replace(Arc::new(Guard::load(&settings.web)?));
        self.page.send_replace(settings.page_address(self.address));
        if settings.listen != self.listen {
            warn!("a change of `listen` needs a restart; still listening on {}", self.address);
        }
        warn_if_exposed(self.address, &settings.web);
        Ok(())
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.task.abort();
    }
}

fn bind(address: SocketAddr) -> std::io::Result<tokio::net::TcpListener> {
    let listener = TcpListener::bind(address)?;
    listener.set_nonblocking(true)?;
    tokio::net::TcpListener::from_std(listener)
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
