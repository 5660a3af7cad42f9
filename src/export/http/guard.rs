//! What protects the server: its TLS, its users and its headers.

use anyhow::Context;
use hyper::HeaderMap;
use tokio_rustls::TlsAcceptor;

use super::{WebConfig, auth, tls};

/// A web config, loaded and ready to enforce.
pub struct Guard {
    pub(super) tls: Option<TlsAcceptor>,
    pub(super) users: auth::Users,
    pub(super) headers: HeaderMap,
}

impl Guard {
    pub fn load(config: &WebConfig) -> anyhow::Result<Self> {
        let tls = config.tls().map(tls::acceptor).transpose().context("tls_server_config")?;
        Ok(Self { tls, users: auth::Users::new(config.users()), headers: config.headers() })
    }
}
