//! Delivers messages in order, on a thread of its own, from a bounded queue.

use std::collections::VecDeque;
use std::fmt;
use std::str::FromStr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::{Condvar, Mutex};
use tracing::{info, warn};

use crate::client::{self, Client, Url};
use crate::health::{Counter, Health, WarnOnce};
use crate::limits::Backoff;

const MAX_QUEUED: usize = 256;
const ATTEMPT_TIMEOUT: Duration = Duration::from_secs(10);
const RETRY: Backoff = Backoff::new(Duration::from_secs(1), Duration::from_secs(60));
const GIVE_UP_AFTER: Duration = Duration::from_secs(3600);

/// Chat services put the token in the path, so all of the URL is a secret.
#[derive(Clone, PartialEq)]
pub struct WebhookUrl(Url);

impl FromStr for WebhookUrl {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        text.parse().map(Self).map_err(|error: client::Error| error.to_string())
    }
}

impl fmt::Debug for WebhookUrl {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("<secret>")
    }
}

struct Message {
    body: Vec<u8>,
    queued: Instant,
}

#[derive(Default)]
struct Outbox {
    url: Option<WebhookUrl>,
    queue: VecDeque<Message>,
    /// The delivering thread lives only while there are messages.
    delivering: bool,
    /// Ends the pause between attempts: the URL has changed, or the daemon is stopping.
    hurry: bool,
}

pub(super) struct Webhook {
    outbox: Mutex<Outbox>,
    changed: Condvar,
    health: Arc<Health>,
    failing: WarnOnce,
    overflowing: WarnOnce,
}

impl Webhook {
    pub fn new(health: Arc<Health>) -> Self {
        Self {
            outbox: Mutex::default(),
            changed: Condvar::new(),
            health,
            failing: WarnOnce::new(),
            overflowing: WarnOnce::new(),
        }
    }

    pub fn set_url(&self, url: Option<WebhookUrl>) {
        let mut outbox = self.outbox.lock();
        outbox.hurry = outbox.delivering && outbox.url != url;
        outbox.url = url;
        self.changed.notify_all();
    }

    pub fn send(self: &Arc<Self>, body: Vec<u8>) {
        let mut outbox = self.outbox.lock();
        if outbox.url.is_none() {
            return;
        }
        if outbox.queue.len() >= MAX_QUEUED {
            outbox.queue.pop_front();
            self.health.count(Counter::WebhookLost, 1);
            self.overflowing.warn(format_args!(
                "more than {MAX_QUEUED} webhook messages are waiting: dropping the oldest"
            ));
        }
        outbox.queue.push_back(Message { body, queued: Instant::now() });
        if !outbox.delivering {
            let webhook = Arc::clone(self);
            let thread = std::thread::Builder::new().name("webhook".into());
            match thread.spawn(move || webhook.deliver_all()) {
                Ok(_) => outbox.delivering = true,
                Err(error) => warn!("cannot start to deliver a webhook message: {error}"),
            }
        }
    }

    pub fn drain(&self, grace: Duration) {
        let mut outbox = self.outbox.lock();
        outbox.hurry = true;
        self.changed.notify_all();
        self.changed.wait_while_for(&mut outbox, |outbox| outbox.delivering, grace);
        if outbox.delivering {
            warn!(undelivered = outbox.queue.len() + 1, "stopping before the webhook has answered");
        }
    }

    fn deliver_all(&self) {
        let mut client = None;
        while let Some(message) = self.next_message() {
            self.health.count(self.deliver(&message, &mut client), 1);
        }
    }

    fn next_message(&self) -> Option<Message> {
        let mut outbox = self.outbox.lock();
        let message = outbox.queue.pop_front();
        if message.is_none() {
            outbox.delivering = false;
            self.overflowing.clear();
            self.changed.notify_all();
        }
        message
    }

    /// Tries until the message is delivered or lost, and says which.
    fn deliver(&self, message: &Message, client: &mut Option<Client>) -> Counter {
        let mut backoff = RETRY;
        while message.queued.elapsed() < GIVE_UP_AFTER {
            let Some(url) = self.outbox.lock().url.clone() else { break };
            let outcome = post(client, &url, &message.body);
            self.log_change(&outcome);
            match outcome {
                Ok(()) => return Counter::WebhookDelivered,
                Err(error) if is_final(&error) => break,
                Err(_) => self.health.count(Counter::WebhookRetries, 1),
            }
            let mut outbox = self.outbox.lock();
            self.changed.wait_while_for(&mut outbox, |outbox| !outbox.hurry, backoff.fail());
            outbox.hurry = false;
        }
        Counter::WebhookLost
    }

    fn log_change(&self, outcome: &Result<(), client::Error>) {
        match outcome {
            Err(error) if is_final(error) => warn!("the webhook refused a message: {error}"),
            Err(error) => {
                self.failing.warn(format_args!("the webhook failed, and will be retried: {error}"))
            }
            Ok(()) if self.failing.clear() => info!("the webhook works again"),
            Ok(()) => {}
        }
    }
}

fn post(client: &mut Option<Client>, url: &WebhookUrl, body: &[u8]) -> Result<(), client::Error> {
    match client {
        Some(client) => client,
        None => client.insert(Client::new(ATTEMPT_TIMEOUT, None)?),
    }
    .post_json(&url.0, body)
}

/// Whether the receiver has said that the same request will never do.
fn is_final(error: &client::Error) -> bool {
    matches!(error, client::Error::Status(status) if !matches!(status, 408 | 429 | 500..))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_full_queue_drops_its_oldest_and_counts_them() {
        let health = Arc::new(Health::default());
        let webhook = Arc::new(Webhook::new(Arc::clone(&health)));
        webhook.set_url(Some("http://127.0.0.1/".parse().unwrap()));
        // As if an earlier message were stuck on its way: nothing is sent.
        webhook.outbox.lock().delivering = true;
        for number in 0..1000 {
            webhook.send(number.to_string().into_bytes());
        }
        assert_eq!(health.total(Counter::WebhookLost), 744);
        let queue = &webhook.outbox.lock().queue;
        assert_eq!((queue.len(), &*queue[0].body), (MAX_QUEUED, &b"744"[..]));
    }

    #[test]
    fn only_what_may_pass_is_retried() {
        let finals =
            [301, 400, 404, 408, 429, 500, 503].map(|it| is_final(&client::Error::Status(it)));
        assert_eq!(finals, [true, true, true, false, false, false, false]);
    }
}
