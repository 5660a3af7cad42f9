//! What these tests set up around the daemon.

pub mod browser;
pub mod certificates;
pub mod grafana;
pub mod http;
pub mod peers;
pub mod receiver;
pub mod scene;
