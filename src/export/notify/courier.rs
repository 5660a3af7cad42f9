//! Makes one attempt to deliver, and decides what is to follow it.

use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use tracing::info;

use super::receiver::Receiver;
use crate::client::Post;
use crate::export::page_address::PageUrl;
use crate::health::{Counter, Health, WarnOnce};
use crate::limits::Backoff;

const RETRY: Backoff = Backoff::new(Duration::from_secs(1), Duration::from_secs(60));
/// One wrong `Retry-After` must not cost every message that waits.
const MAX_RETRY_AFTER: Duration = Duration::from_secs(15 * 60);

/// Whom to tell, and the page to link to.
#[derive(Clone)]
pub struct Destination {
    pub receiver: Receiver,
    pub page: Option<PageUrl>,
}

impl Destination {
    /// Whether the receiver is another, so that a pause which the old one called for is void.
    pub fn differ(old: &Option<Self>, new: &Option<Self>) -> bool {
        old.as_ref().map(|it| &it.receiver) != new.as_ref().map(|it| &it.receiver)
    }
}

pub enum Outcome {
    Accepted,
    /// The same request will never do. This says why, and is safe to log.
    Refused(String),
    /// It has been counted and logged.
    TryAgainIn(Duration),
}

pub struct Courier {
    health: Arc<Health>,
    backoff: Mutex<Backoff>,
    failing: WarnOnce,
}

impl Courier {
    pub fn new(health: Arc<Health>) -> Self {
        Self { health, backoff: Mutex::new(RETRY), failing: WarnOnce::new() }
    }

    pub fn post(&self, receiver: &Receiver, post: &Post) -> Outcome {
        let outcome = match receiver.post(post) {
            Ok(reply) if reply.is_success() => {
                if self.failing.clear() {
                    info!("the webhook works again");
                }
                Outcome::Accepted
            }
            Ok(reply) => {
                let (status, asked) = (reply.status(), reply.retry_after());
                let why = format!("the server answered {}", reply.describe());
                if may_pass(status) {
                    return self.fail(&why, asked);
                }
                Outcome::Refused(why)
            }
            Err(error) => return self.fail(&error.to_string(), None),
        };
        self.backoff.lock().reset();
        outcome
    }

    fn fail(&self, why: &str, asked: Option<Duration>) -> Outcome {
        let pause = self.backoff.lock().fail().max(asked.unwrap_or_default().min(MAX_RETRY_AFTER));
        let seconds = pause.as_secs();
        self.failing
            .warn(format_args!("the webhook failed, and will be retried in {seconds} s: {why}"));
        self.health.count(Counter::WebhookRetries, 1);
        Outcome::TryAgainIn(pause)
    }
}

fn may_pass(status: u16) -> bool {
    matches!(status, 408 | 429 | 500..)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_may_pass_is_retried() {
        let retried = [301, 400, 404, 408, 429, 500, 503].map(may_pass);
        assert_eq!(retried, [false, false, false, true, true, true, true]);
    }

    #[test]
    fn the_receiver_can_lengthen_a_pause_up_to_a_limit_and_not_shorten_it() {
        let courier = Courier::new(Arc::default());
        let pauses = [0, 90, u64::MAX].map(|asked| {
            match courier.fail("busy", Some(Duration::from_secs(asked))) {
                Outcome::TryAgainIn(pause) => pause.as_secs(),
                _ => panic!("it is not retried"),
            }
        });
        assert_eq!(pauses, [1, 90, 900]);
    }
}
