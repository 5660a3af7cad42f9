//! Metrics of the daemon as a whole.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use prometheus::core::{Collector, Desc};
use prometheus::proto::MetricFamily;

use super::family::{family, label};
use crate::export::Snapshots;
use crate::export::about::VERSION;
use crate::export::page_address::{PageAddress, PageUrl};
use crate::health::{Counter, Health, Limit, SkipReason};

const COUNTERS: [(Counter, &str, &str); 12] = [
    (Counter::Rotations, "deltamon_rotations_total", "Files that were replaced by a new one."),
    (
        Counter::Truncations,
        "deltamon_truncations_total",
        "Files that shrank or were rewritten in place.",
    ),
    (Counter::ReadErrors, "deltamon_read_errors_total", "Failures to read a source."),
    (
        Counter::LostBytes,
        "deltamon_lost_bytes_total",
        "Bytes that files are known to have held, and that were gone before they were read.",
    ),
    (
        Counter::LostFiles,
        "deltamon_lost_files_total",
        "Files that were gone, with no copy, before they were known to be read to their end.",
    ),
    (
        Counter::KernelDrops,
        "deltamon_kernel_drops_total",
        "UDP datagrams that the kernel dropped before they were read.",
    ),
    (
        Counter::StateErrors,
        "deltamon_state_errors_total",
        "Failures to save or load a stream's state.",
    ),
    (
        Counter::StreamFailures,
        "deltamon_stream_failures_total",
        "Internal faults while measuring a stream.",
    ),
    (Counter::Reloads, "deltamon_config_reloads_total", "Attempts to reload the configuration."),
    (
        Counter::WebhookDelivered,
        "deltamon_webhook_delivered_total",
        "Messages that the webhook accepted.",
    ),
    (
        Counter::WebhookRetries,
        "deltamon_webhook_retries_total",
        "Failed attempts after which a message was kept for another.",
    ),
    (
        Counter::WebhookLost,
        "deltamon_webhook_lost_total",
        "Messages that were refused, expired or pushed out of a full queue.",
    ),
];

pub(super) struct DaemonCollector {
    pub snapshots: Arc<Snapshots>,
    pub health: Arc<Health>,
    pub page: PageAddress,
}

impl Collector for DaemonCollector {
    /// Only a registry needs descriptions, and this collector joins none.
    fn desc(&self) -> Vec<&Desc> {
        Vec::new()
    }

    fn collect(&self) -> Vec<MetricFamily> {
        let Self { snapshots, health, page } = self;
        let total = |counter| health.total(counter) as f64;
        let single = |name, help, value: f64| family(name, help, [(Vec::new(), value)]);
        let skipped = health.skipped.counts();
        let kernel = deltamon::kernel().unwrap_or_default();
        let url = page.url.as_ref().map_or("", PageUrl::as_str);

        let mut families = vec![
            family(
                "deltamon_build_info",
                "Always 1; the labels give the version and the sketch's code path.",
                [(vec![label("kernel", kernel), label("version", VERSION)], 1.0)],
            ),
            family(
                "deltamon_status_page_info",
                "Always 1; the labels give the port's scheme, and the page's URL if it is known.",
                [(vec![label("scheme", page.scheme), label("url", url)], 1.0)],
            ),
            single("deltamon_streams", "Streams being measured.", snapshots.stream_count() as f64),
            single(
                "deltamon_stalled",
                "1 while a worker is stuck.",
                health.is_stalled.load(Relaxed).into(),
            ),
            single(
                "deltamon_config_last_reload_successful",
                "0 if the last reload was refused, and the old configuration kept.",
                (!health.last_reload_failed.load(Relaxed)).into(),
            ),
            family(
                "deltamon_skipped_files",
                "Files and sources that are not being measured.",
                SkipReason::ALL.map(|reason| {
                    (vec![label("reason", reason.name())], skipped[reason as usize] as f64)
                }),
            ),
            family(
                "deltamon_refused_total",
                "Times that a limit refused something.",
                Limit::NAMED.map(|(limit, name)| {
                    (vec![label("limit", name)], total(Counter::Refused(limit)))
                }),
            ),
        ];
        families.extend(COUNTERS.map(|(counter, name, help)| single(name, help, total(counter))));
        families
    }
}
