//! The other end of the webhook, and one request to it.

use std::fmt;
use std::str::FromStr;
use std::time::Duration;

use super::excerpt::{self, excerpt};
use super::format::Format;
use crate::client::{self, Answer, Client, Post, Url};
use crate::export::page_address::PageUrl;

const ATTEMPT_TIMEOUT: Duration = Duration::from_secs(10);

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

#[derive(Clone, Debug, PartialEq)]
pub struct Receiver {
    /// As configured. What the format adds to it is no secret.
    given: WebhookUrl,
    endpoint: WebhookUrl,
    format: Format,
}

impl Receiver {
    pub fn new(given: WebhookUrl, format: Format) -> Result<Self, client::Error> {
        Ok(Self { endpoint: WebhookUrl(format.endpoint(&given.0)?), given, format })
    }

    pub fn format(&self) -> Format {
        self.format
    }

    /// Makes one attempt.
    pub fn send_test(&self, page: Option<&PageUrl>) -> Result<Reply, client::Error> {
        self.post(&self.format.test(page))
    }

    /// Messages are rare, so each has a new connection, and the certificates of the day.
    pub(super) fn post(&self, post: &Post) -> Result<Reply, client::Error> {
        let answer = Client::new(ATTEMPT_TIMEOUT, None)?.post(&self.endpoint.0, post)?;
        Ok(Reply { answer, url: self.given.clone(), sent: post.body.clone() })
    }
}

/// A receiver's answer, and what must not be repeated from it.
pub struct Reply {
    answer: Answer,
    url: WebhookUrl,
    sent: Vec<u8>,
}

impl Reply {
    pub fn status(&self) -> u16 {
        self.answer.status().as_u16()
    }

    pub fn is_success(&self) -> bool {
        self.answer.status().is_success()
    }

    pub(super) fn retry_after(&self) -> Option<Duration> {
        self.answer.retry_after()
    }

    /// Such as `404 Not Found: no_service`. It reads the body, and is safe to log.
    pub fn describe(self) -> String {
        let status = client::describe_status(self.status());
        match excerpt(&self.answer.beginning(excerpt::READ), &self.url.0, &self.sent) {
            words if words.is_empty() => status,
            words => format!("{status}: {words}"),
        }
    }
}
