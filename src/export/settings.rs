//! Where to serve, and whom to notify.

use std::net::{Ipv4Addr, SocketAddr};

use super::http::{Guard, WebConfig};
use super::notify::Receiver;
use super::page_address::{PageAddress, PageUrl};

#[derive(Clone, Debug, PartialEq)]
pub struct Settings {
    pub listen: SocketAddr,
    /// A second port, with only the routes that show no log text.
    pub metrics_listen: Option<SocketAddr>,
    pub web: WebConfig,
    pub external_url: Option<PageUrl>,
    pub webhook: Option<Receiver>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            listen: (Ipv4Addr::LOCALHOST, 10457).into(),
            metrics_listen: None,
            web: WebConfig::default(),
            external_url: None,
            webhook: None,
        }
    }
}

impl Settings {
    /// Loads the certificates that the settings name, and binds nothing.
    pub fn check(&self) -> anyhow::Result<()> {
        Guard::load(&self.web).map(drop)
    }

    /// Where people find the status page of a daemon that listens on `bound`. That is not always
    /// `self.listen`, which a reload does not apply.
    pub fn page_address(&self, bound: SocketAddr) -> PageAddress {
        let scheme = if self.web.has_tls() { "https" } else { "http" };
        let url = self.external_url.clone().or_else(|| PageUrl::of_listener(scheme, bound));
        PageAddress { scheme, url }
    }
}
