//! Where to serve, and whom to notify.

use std::net::{Ipv4Addr, SocketAddr};

use super::http::{Guard, WebConfig};
use super::notify::WebhookUrl;

#[derive(Clone, Debug, PartialEq)]
pub struct Settings {
    pub listen: SocketAddr,
    pub web: WebConfig,
    pub webhook: Option<WebhookUrl>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            listen: (Ipv4Addr::LOCALHOST, 10457).into(),
            web: WebConfig::default(),
            webhook: None,
        }
    }
}

impl Settings {
    /// Loads the certificates that the settings name, and binds nothing.
    pub fn check(&self) -> anyhow::Result<()> {
        Guard::load(&self.web).map(drop)
    }
}
