//! Delivers messages in order, on a thread of its own, from a bounded queue.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::{Condvar, Mutex};
use tracing::warn;

use super::courier::{Courier, Destination, Outcome};
use super::notice::Notice;
use crate::health::{Counter, Health, WarnOnce};

const MAX_QUEUED: usize = 256;
const GIVE_UP_AFTER: Duration = Duration::from_secs(3600);

/// It gets its format only as it is sent, since a reload may change that.
struct Message {
    notice: Notice,
    queued: Instant,
}

#[derive(Default)]
struct Outbox {
    destination: Option<Destination>,
    queue: VecDeque<Message>,
    /// The delivering thread lives only while there are messages.
    delivering: bool,
    /// Ends the pause between attempts: the receiver has changed, or the daemon is stopping.
    hurry: bool,
}

pub(super) struct Webhook {
    outbox: Mutex<Outbox>,
    changed: Condvar,
    health: Arc<Health>,
    courier: Courier,
    overflowing: WarnOnce,
}

impl Webhook {
    pub fn new(health: Arc<Health>) -> Self {
        Self {
            outbox: Mutex::default(),
            changed: Condvar::new(),
            courier: Courier::new(Arc::clone(&health)),
            health,
            overflowing: WarnOnce::new(),
        }
    }

    pub fn set_destination(&self, destination: Option<Destination>) {
        let mut outbox = self.outbox.lock();
        outbox.hurry = outbox.delivering && Destination::differ(&outbox.destination, &destination);
        outbox.destination = destination;
        self.changed.notify_all();
    }

    pub fn send(self: &Arc<Self>, notice: Notice) {
        let mut outbox = self.outbox.lock();
        if outbox.destination.is_none() {
            return;
        }
        if outbox.queue.len() >= MAX_QUEUED {
            outbox.queue.pop_front();
            self.health.count(Counter::WebhookLost, 1);
            self.overflowing.warn(format_args!(
                "more than {MAX_QUEUED} webhook messages are waiting: dropping the oldest"
            ));
        }
        outbox.queue.push_back(Message { notice, queued: Instant::now() });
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
        while let Some(message) = self.next_message() {
            self.health.count(self.deliver(&message), 1);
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
    fn deliver(&self, message: &Message) -> Counter {
        while message.queued.elapsed() < GIVE_UP_AFTER {
            let destination = self.outbox.lock().destination.clone();
            let Some(Destination { receiver, page }) = destination else { break };
            let Some(post) = receiver.format().message(&message.notice, page.as_ref()) else {
                break;
            };
            let pause = match self.courier.post(&receiver, &post) {
                Outcome::Accepted => return Counter::WebhookDelivered,
                Outcome::Refused(why) => {
                    warn!("the webhook refused a message: {why}");
                    break;
                }
                Outcome::TryAgainIn(pause) => pause,
            };
            let mut outbox = self.outbox.lock();
            self.changed.wait_while_for(&mut outbox, |outbox| !outbox.hurry, pause);
            outbox.hurry = false;
        }
        Counter::WebhookLost
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::export::{Receiver, WebhookFormat};

    #[test]
    fn a_full_queue_drops_its_oldest_and_counts_them() {
        let health = Arc::new(Health::default());
        let webhook = Arc::new(Webhook::new(Arc::clone(&health)));
        let url = "http://127.0.0.1/".parse().unwrap();
        let receiver = Receiver::new(url, WebhookFormat::Deltamon).unwrap();
        webhook.set_destination(Some(Destination { receiver, page: None }));
        // As if an earlier message were stuck on its way: nothing is sent.
        webhook.outbox.lock().delivering = true;
        for number in 0..1000 {
            webhook.send(Notice::of_line(&[&number.to_string()], "retrying"));
        }
        assert_eq!(health.total(Counter::WebhookLost), 744);
        let queue = &webhook.outbox.lock().queue;
        assert_eq!((queue.len(), &*queue[0].notice.stream), (MAX_QUEUED, "744"));
    }
}
