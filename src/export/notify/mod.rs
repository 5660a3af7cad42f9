//! Tells people of shifts: in the log, and through a webhook.
//!
//! A `receiver` is a URL and a `format`. Most take *messages*: `groups` makes one `notice` of an
//! incident's beginning and one of its end, and `webhook` queues them. Alertmanager takes *state*:
//! `alerts` keeps what is firing, and `alertmanager` sends that again and again. Both post through a
//! `courier`, which decides what an answer means.

mod alertmanager;
mod alerts;
mod courier;
mod dispatcher;
mod excerpt;
mod format;
mod groups;
mod notice;
mod receiver;
mod webhook;

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use tracing::{info, warn};

use super::{Settings, Snapshots};
use crate::detect::{Change, Event, Severity};
use crate::health::Health;
use crate::stream::Snapshot;
use crate::text::printable;
use alertmanager::Alertmanager;
use courier::Destination;
use dispatcher::Dispatcher;
pub use format::Format as WebhookFormat;
pub use receiver::{Receiver, WebhookUrl};
use webhook::Webhook;

const SHUTDOWN_GRACE: Duration = Duration::from_secs(2);

pub struct Notifier {
    /// As it was at the start.
    listen: SocketAddr,
    webhook: Arc<Webhook>,
    dispatcher: Arc<Dispatcher>,
    alertmanager: Arc<Alertmanager>,
}

impl Notifier {
    pub fn start(settings: &Settings, snapshots: Arc<Snapshots>, health: Arc<Health>) -> Self {
        let alertmanager = Arc::new(Alertmanager::new(Arc::clone(&snapshots), Arc::clone(&health)));
        let webhook = Arc::new(Webhook::new(health));
        let dispatcher = Arc::new(Dispatcher::new(Arc::clone(&webhook), snapshots));
        let notifier = Self { listen: settings.listen, webhook, dispatcher, alertmanager };
        notifier.reload(settings);
        notifier
    }

    /// Messages that are still queued go to the new receiver, in its format.
    pub fn reload(&self, settings: &Settings) {
        let page = settings.page_address(self.listen).url;
        let destination = settings.webhook.clone().map(|receiver| Destination { receiver, page });
        let takes_alerts = |it: &Destination| it.receiver.format() == WebhookFormat::Alertmanager;
        self.alertmanager.set_destination(destination.clone().filter(takes_alerts));
        self.webhook.set_destination(destination.filter(|it| !takes_alerts(it)));
    }

    /// Call once, when the saved streams are published and none has been read from.
    pub fn restore(&self) {
        self.dispatcher.restore();
        self.alertmanager.restore();
    }

    /// A shift that notifies must be published already. Never waits for the network.
    pub fn announce(&self, stream: &Snapshot, event: &Event) {
        log(&stream.name, event);
        self.dispatcher.take(stream, event);
        self.alertmanager.take(stream, event);
    }

    /// Blocks for a moment, if anything is still to be sent.
    pub fn finish(&self) {
        self.dispatcher.flush();
        self.webhook.drain(SHUTDOWN_GRACE);
        self.alertmanager.finish(SHUTDOWN_GRACE);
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
