//! Metrics, API, status page and alert delivery, all from [`Snapshots`] of the streams.

mod about;
mod api;
mod http;
mod json;
mod metrics;
mod notify;
mod page;
mod page_address;
mod publisher;
mod settings;
mod snapshots;

pub use self::http::{BoundServer, Server, WebConfig};
pub use self::json::ShiftFields;
pub use self::notify::{Receiver, WebhookFormat, WebhookUrl};
pub use self::page_address::PageUrl;
pub use self::publisher::Exports;
pub use self::settings::Settings;
use self::snapshots::Snapshots;
