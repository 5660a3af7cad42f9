//! The webhook's formats, what receivers answer, and links to the status page.

mod alertmanager;
mod answers;
mod formats;
mod ntfy;
mod send_test;

use crate::incidents::host::Host;
use crate::support::command::{Outcome, run};

const PAGE: &str = "https://logs.example/web-1";

/// Writes a config of a webhook, [`PAGE`] and `yaml`, and returns its path.
fn configure(host: &Host, format: &str, url: &str, yaml: &str) -> String {
    let webhook = format!("webhook: {{url: '{url}', format: {format}}}");
    host.site.configure(&format!("{webhook}\nexternal_url: {PAGE}/\n{yaml}"))
}

/// The URL of the host's own receiver, with a secret in it.
fn mock_url(host: &Host) -> String {
    format!("http://{}/s3cret", host.receiver.address())
}

fn link_to(stream: &std::path::Path) -> String {
    format!("{PAGE}/#{}", crate::export::rig::http::query("stream", stream.to_str().unwrap()))
}

fn send_test(config: &str) -> Outcome {
    run(&["check", "--no-state", "--send-test", "--config", config])
}
