//! Alerts, as version 2 of Alertmanager's API takes them.

use std::collections::BTreeMap;
use std::time::{Duration, SystemTime};

use serde::Serialize;

use super::inert::inert;
use super::wording::Wording;
use crate::client::{self, Post, Url};
use crate::export::json::{Time, to_bytes};
use crate::export::notify::alerts::{Alert, Batch, Labels};
use crate::export::page_address::PageUrl;
use crate::text::printable;

const ROUTE: &str = "/api/v2/alerts";
/// An alert that is not renewed ends after this long, which is time enough for a restart.
const LEASE: Duration = Duration::from_secs(300);
/// Longer than the default `group_wait`, or nobody would hear of it.
const LIFE_OF_TEST: Duration = Duration::from_secs(60);

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Postable {
    /// Exact, since routes and silences match them.
    labels: Labels,
    /// Disarmed, since templates put them into chats.
    annotations: BTreeMap<&'static str, String>,
    starts_at: Time,
    ends_at: Time,
    #[serde(rename = "generatorURL", skip_serializing_if = "Option::is_none")]
    generator_url: Option<String>,
}

/// Takes Alertmanager's base URL, or that of the route.
pub fn endpoint(url: &Url) -> Result<Url, client::Error> {
    let path = url.path().trim_end_matches('/');
    if path.ends_with("/api/v1/alerts") {
        return Err(client::Error::Url("Alertmanager's API v1 is gone: leave out /api/v1/alerts"));
    }
    let base = path.strip_suffix(ROUTE).or(path.strip_suffix("/api/v2")).unwrap_or(path);
    url.with_target(&format!("{base}{ROUTE}"), url.query())
}

pub fn alerts(batch: &Batch, host: &str, page: Option<&PageUrl>) -> Post {
    let alerts = batch.alerts.iter().map(|(labels, alert)| Postable {
        labels: labels.clone(),
        annotations: annotations(alert, host),
        starts_at: Time(alert.began),
        ends_at: Time(alert.resolved.unwrap_or_else(|| SystemTime::now().max(alert.began) + LEASE)),
        generator_url: page.map(|page| page.link(Some(&alert.stream))),
    });
    post(alerts, host)
}

pub fn test(host: &str, link: Option<String>) -> Post {
    let labels = [("alertname", "DeltamonTest"), ("severity", "info")];
    let now = SystemTime::now();
    let alert = Postable {
        labels: labels.map(|(name, value)| (name.to_owned(), value.to_owned())).into(),
        annotations: [("summary", Wording::of_test(host).text(inert))].into(),
        starts_at: Time(now),
        ends_at: Time(now + LIFE_OF_TEST),
        generator_url: link,
    };
    post([alert], host)
}

fn annotations(Alert { stream, shift, .. }: &Alert, host: &str) -> BTreeMap<&'static str, String> {
    let quote = |text: &str| inert(&printable(text.as_bytes()));
    let examples: Vec<String> = shift.examples.iter().map(|line| quote(line)).collect();
    let pod = shift.pod.as_deref().map(|pod| format!(", from the pod {}", quote(pod)));
    let (pod, summary) = (pod.unwrap_or_default(), shift.summary());
    let mut description = format!("Shift in {} on {}{pod}. {summary}", quote(stream), quote(host));
    let mut annotations = BTreeMap::from([("summary", summary)]);
    if let Some(first) = examples.first() {
        // Most templates show the description, and know nothing of `examples`.
        description += &format!("\nFor example: {first}");
        annotations.insert("examples", examples.join("\n"));
    }
    annotations.insert("description", description);
    annotations
}

/// Adds what every alert has.
fn post(alerts: impl IntoIterator<Item = Postable>, host: &str) -> Post {
    let complete = |mut alert: Postable| {
        alert.labels.extend([("instance".into(), host.into()), ("job".into(), "deltamon".into())]);
        alert.annotations.extend(alert.generator_url.clone().map(|url| ("status_page", url)));
        alert
    };
    Post::json(to_bytes(&alerts.into_iter().map(complete).collect::<Vec<_>>()))
}
