//! `deltamon check`: what the daemon would do with these settings.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anstyle::Style;
use anyhow::{Context, Result, bail};

use super::style::{DIM, GREEN, YELLOW, paint};
use super::watch;
use crate::config::Settings;
use crate::export::{self, WebhookFormat};
use crate::health::{Skip, permission_advice};
use crate::source::STDIN_STREAM;
use crate::source::file::{Verdict, dry_run};
use crate::source::journal::{Journal, Reader, wants_local};
use crate::text::path_label;

/// Validate the settings, and list what would be watched or skipped, and why
///
/// It takes the daemon's flags. It listens on nothing and touches no state, so it is safe beside a
/// running daemon. Run it as the daemon's user, to see what that user can read.
#[derive(clap::Args)]
#[group(skip)]
pub struct Args {
    /// Also send one test message to the webhook, and fail unless it is accepted
    #[arg(long)]
    send_test: bool,

    #[command(flatten)]
    daemon: watch::Args,
}

pub fn run(args: Args) -> Result<ExitCode> {
    let settings = args.daemon.settings()?;
    settings.export.check()?;

    let mut report = Report::default();
    let journals = report.files(dry_run(
        &settings.sources,
        settings.state_dir.as_deref(),
        settings.max_streams,
    ));
    report.journals(&settings, &journals)?;
    report.other_sources(&settings);

    let mut out = io::BufWriter::new(io::stdout().lock());
    for line in report.lines.iter().chain(&destinations(&settings)) {
        writeln!(out, "{line}")?;
    }
    let Report { watched, skipped, faults, denied, .. } = report;
    writeln!(
        out,
        "\nThe settings are valid: {watched} to watch, {skipped} skipped, {faults} unreadable."
    )?;
    if !denied.is_empty() {
        let denied: Vec<&Path> = denied.iter().map(PathBuf::as_path).collect();
        writeln!(out, "{}", permission_advice(&denied))?;
    }
    if settings.sources.is_empty() {
        writeln!(out, "But there is {}.", watch::NO_SOURCE)?;
    }
    out.flush()?;
    if args.send_test {
        writeln!(out, "The webhook accepted a test message: {}", send_test(&settings.export)?)?;
        out.flush()?;
    }
    Ok(ExitCode::SUCCESS)
}

/// Returns the answer, if it is a good one.
fn send_test(settings: &export::Settings) -> Result<String> {
    let receiver = settings.webhook.as_ref().context(
        "--send-test needs a webhook: set webhook.url or webhook.url_file in the config file",
    )?;
    let page = settings.page_address(settings.listen).url;
    let reply = receiver.send_test(page.as_ref()).context("cannot send the test message")?;
    if reply.is_success() {
        return Ok(reply.describe());
    }
    let hint = match (receiver.format(), reply.status()) {
        (WebhookFormat::Deltamon, 400 | 422) => {
            " (a chat service or Alertmanager needs webhook.format)"
        }
        _ => "",
    };
    bail!("the webhook refused the test message: {}{hint}", reply.describe())
}

#[derive(Default)]
struct Report {
    lines: Vec<String>,
    watched: usize,
    skipped: usize,
    faults: usize,
    denied: Vec<PathBuf>,
}

impl Report {
    fn watch(&mut self, what: String) {
        self.watched += 1;
        self.lines.push(line(GREEN, "watch", &what));
    }

    fn skip(&mut self, what: String, is_fault: bool) {
        *(if is_fault { &mut self.faults } else { &mut self.skipped }) += 1;
        self.lines.push(line(if is_fault { YELLOW } else { DIM }, "skip", &what));
    }

    /// Returns the directories that hold a journal.
    fn files(&mut self, verdicts: Vec<(PathBuf, Verdict)>) -> Vec<PathBuf> {
        let (mut journals, mut groups) = (Vec::new(), BTreeMap::new());
        for (path, verdict) in verdicts {
            let label = path_label(&path);
            match verdict {
                Verdict::Watched { stream, .. } if stream == label => self.watch(label),
                Verdict::Watched { stream, why } => {
                    self.watch(format!("{label}, as {stream}"));
                    groups.extend(why.map(|why| (stream, why)));
                }
                Verdict::Journal => journals.push(path),
                Verdict::Skipped(skip) => {
                    self.skip(format!("{label}: {skip}"), skip.is_fault());
                    if skip == Skip::Denied {
                        self.denied.push(path);
                    }
                }
            }
        }
        let explain =
            |(stream, why): (String, &str)| line(DIM, "group", &format!("{stream}: {why}"));
        self.lines.extend(groups.into_iter().map(explain));
        journals
    }

    fn journals(&mut self, settings: &Settings, directories: &[PathBuf]) -> Result<()> {
        for journal in Journal::all(wants_local(&settings.sources), directories) {
            if let Some(denied) = journal.denied() {
                self.skip(format!("{journal}: {}", denied.skip), true);
                if !denied.is_partial {
                    continue;
                }
            }
            let runtime = tokio::runtime::Builder::new_current_thread().enable_io().build()?;
            match runtime.block_on(Reader::past(&journal, 0, settings.sources.limits.line_length)) {
                Ok(_) => self.watch(format!("{journal}, a stream per service")),
                Err(error) => self.skip(format!("{journal}: {error:#}"), true),
            }
        }
        Ok(())
    }

    fn other_sources(&mut self, settings: &Settings) {
        for listener in &settings.sources.sockets {
            self.watch(listener.endpoint.to_string());
        }
        if settings.sources.stdin.is_some() {
            self.watch(STDIN_STREAM.into());
        }
    }
}

fn destinations(settings: &Settings) -> Vec<String> {
    let state = settings.state_dir.as_deref().map_or_else(|| "none".into(), path_label);
    let webhook = settings.export.webhook.as_ref().map(|receiver| match receiver.format() {
        WebhookFormat::Deltamon => ("notify", "a webhook".into()),
        format => ("notify", format!("a webhook, in the format {format}")),
    });
    let page = settings.export.page_address(settings.export.listen).url;
    let metrics = settings.export.metrics_listen.map(|address| format!("{address}, only metrics"));
    let all = [("serve", settings.export.listen.to_string())]
        .into_iter()
        .chain(metrics.map(|metrics| ("serve", metrics)))
        .chain([("state", state)])
        .chain(webhook)
        .chain(page.map(|page| ("link", page.link(None))));
    all.map(|(verb, what)| line(Style::new(), verb, &what)).collect()
}

fn line(style: Style, verb: &str, what: &str) -> String {
    format!("{} {what}", paint(style, format!("{verb:<6}")))
}
