//! Tells people of shifts: in the log, and through a webhook.

mod dispatcher;
mod groups;
mod message;
mod webhook;

use std::sync::Arc;
use std::time::Duration;

use tracing::{info, warn};

use super::{Settings, Snapshots};
use crate::detect::{Change, Event, Severity};
use crate::health::Health;
use crate::stream::Snapshot;
use crate::text::printable;
use dispatcher::Dispatcher;
use webhook::Webhook;
pub use webhook::WebhookUrl;

const SHUTDOWN_GRACE: Duration = Duration::from_secs(2);

pub struct Notifier {
    webhook: Arc<Webhook>,
    dispatcher: Arc<Dispatcher>,
}

impl Notifier {
    pub fn start(settings: &Settings, snapshots: Arc<Snapshots>, health: Arc<Health>) -> Self {
        let webhook = Arc::new(Webhook::new(health));
        let dispatcher = Arc::new(Dispatcher::new(Arc::clone(&webhook), snapshots));
        let notifier = Self { webhook, dispatcher };
        notifier.reload(settings);
        notifier
    }

    /// Messages that are still queued go to the new URL.
    pub fn reload(&self, settings: &Settings) {
        self.webhook.set_url(settings.webhook.clone());
    }

    /// Call once, when the saved streams are published and none has been read from.
    pub fn restore(&self) {
        self.dispatcher.restore();
    }

    /// A shift that notifies must be published already. Never waits for the network.
    pub fn announce(&self, stream: &Snapshot, event: &Event) {
        log(&stream.name, event);
        self.dispatcher.take(stream, event);
    }

    /// Blocks for a moment, if messages are still queued.
    pub fn finish(&self) {
        self.dispatcher.flush();
        self.webhook.drain(SHUTDOWN_GRACE);
    }
}

/// Example lines stay out: our log may have more readers than the one that they come from.
fn log(stream: &str, Event { change, shift }: &Event) {
    let stream = printable(stream.as_bytes());
    let (id, kind, score) = (shift.id, shift.kind.name(), format!("{:.1}", shift.score));
    let summary = shift.summary();
    let pod = shift.pod.as_deref().map(|pod| tracing::field::display(printable(pod.as_bytes())));
    match (change, shift.end) {
        (Change::Recovery, Some(end)) => {
            info!(%stream, id, %kind, %score, reason = %end.reason.name(), "shift ended");
        }
        (Change::Notify, _) if shift.severity == Some(Severity::Warning) => {
            warn!(%stream, pod, id, %kind, %score, "shift needs attention: {summary}");
        }
        (Change::Notify, _) => info!(%stream, pod, id, %kind, %score, "shift recurs: {summary}"),
        _ => {
            info!(%stream, pod, id, %kind, %score, offset = shift.start.offset, "shift began: {summary}")
        }
    }
}
