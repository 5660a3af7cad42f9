//! Starts the daemon's parts in order, answers signals, and stops them in order.

use std::future::poll_fn;
use std::io::{self, Write};
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::task::Poll;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use tokio::signal::unix::{Signal, SignalKind, signal};
use tokio::task::spawn_blocking;
use tokio::time::{sleep, timeout};
use tracing::{error, info, warn};

use super::registry::Registry;
use super::reload_request::Requester;
use super::{logging, systemd};
use crate::config::Settings;
use crate::export::{BoundServer, Exports, Server};
use crate::health::{Counter, Health, SkipReason};
use crate::source::file::Files;
use crate::source::journal::Journals;
use crate::source::socket::Sockets;
use crate::source::{self, Feed, Fifos, Inboxes, Outlet, STDIN_STREAM, Source, Stdin, Wakeup};
use crate::state::Store;
use crate::stream::{Outputs, Snapshot};
use crate::text::{grouped, path_label};

/// For reloading, rendering and checking passwords. They outlive the time between scrapes.
const BLOCKING_THREADS: usize = 8;
const BLOCKING_KEEP_ALIVE: Duration = Duration::from_secs(120);
/// How long a stop waits for its sources, and then for its streams.
const STOP_TIMEOUT: Duration = Duration::from_secs(10);
/// Files are skipped in bursts, which are logged together.
const GATHER_SKIPS: Duration = Duration::from_millis(100);
/// How often to try to make room, while logs are over the limit on streams.
const ROOM_PERIOD: Duration = Duration::from_millis(400);
const PATHS_IN_GREETING: usize = 5;

type Loader = Arc<dyn Fn() -> Result<Settings> + Send + Sync>;

/// Runs until a signal, or the end of standard input, says to stop. SIGHUP calls `reload`.
pub fn run(
    settings: Settings,
    reload: impl Fn() -> Result<Settings> + Send + Sync + 'static,
) -> Result<()> {
    logging::start(settings.log_level);
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .max_blocking_threads(BLOCKING_THREADS)
        .thread_keep_alive(BLOCKING_KEEP_ALIVE)
        .build()
        .context("cannot start the runtime")?;
    let outcome = runtime.block_on(serve(settings, Arc::new(reload)));
    // A read from a dead network mount must not keep us from leaving.
    runtime.shutdown_background();
    outcome
}

async fn serve(settings: Settings, load: Loader) -> Result<()> {
    let hangup = signal(SignalKind::hangup())?;
    // Unhandled, a limit on file size would kill us. Handled, it only fails one save.
    let _file_too_large = signal(SignalKind::from_raw(rustix::process::Signal::XFSZ.as_raw()))?;
    let mut daemon = Daemon::start(settings).await?;
    // Only now: until here nothing needs saving, and a start that hangs can be interrupted.
    let (mut terminate, mut interrupt) =
        (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
    daemon.greet();
    systemd::ready();
    // Outside the daemon's loop, so that they are answered while a reload or its scan is stuck.
    let outcome = tokio::select! {
        _ = terminate.recv() => Ok(()),
        _ = interrupt.recv() => Ok(()),
        outcome = daemon.work(hangup, &load) => outcome,
    };
    systemd::stopping();
    daemon.stop().await;
    outcome
}

/// In the order in which they are configured: FIFOs and journals read what `Files` has found.
fn sources(
    outlet: &Outlet,
    store: Option<Arc<Store>>,
    streams: &Registry,
) -> Result<Vec<Box<dyn Source>>> {
    let files = Files::new(outlet.clone(), store.clone(), streams.restore()?)?;
    let found = files.found.clone();
    Ok(vec![
        Box::new(Sockets::new(outlet.clone())),
        Box::new(files),
        Box::new(Fifos::new(outlet.clone(), found.clone())),
        Box::new(Journals::new(outlet.clone(), found, store)?),
        Box::new(Stdin::new(outlet.clone())),
    ])
}

struct Daemon {
    settings: Settings,
    source_settings: Arc<source::Settings>,
    sources: Vec<Box<dyn Source>>,
    streams: Arc<Registry>,
    exports: Arc<Exports>,
    server: Option<Arc<Server>>,
    health: Arc<Health>,
    has_store: bool,
}

impl Daemon {
    async fn start(settings: Settings) -> Result<Self> {
        let health = Arc::<Health>::default();
        let open = |directory| Store::open(directory, Arc::clone(&health));
        let store = settings.state_dir.as_deref().map(open).transpose()?.flatten();
        let bound = bind(&settings)?;
        let exports = Arc::new(Exports::new(&settings.export, Arc::clone(&health)));
        let outputs =
            Outputs { store: store.clone(), publisher: exports.clone(), health: health.clone() };
        let streams = Arc::new(Registry::new(outputs));
        streams.configure(&settings.streams, settings.max_streams);
        let mut daemon = Self {
            has_store: store.is_some(),
            // This reads all state before any is written, in case some is from a newer version.
            sources: sources(&Outlet::new(streams.clone(), health.clone()), store, &streams)?,
            source_settings: Arc::new(settings.sources.clone()),
            settings,
            streams: streams.clone(),
            exports: exports.clone(),
            server: None,
            health: health.clone(),
        };
        daemon.configure_sources(0..daemon.sources.len()).await?;
        streams.prepare();
        exports.notifier.restore();
        streams.start_workers(daemon.settings.worker_count())?;
        tokio::spawn(systemd::run_watchdog(health.clone()));
        tokio::spawn(follow_skips(health.clone(), streams.clone()));
        // Last, so that the first scrape has every stream.
        let fetch_sketch = Arc::new(move |name: &str| streams.sketch_bytes(name));
        daemon.server =
            bound.map(|it| Arc::new(it.serve(exports.snapshots.clone(), health, fetch_sketch)));
        Ok(daemon)
    }

    /// Configures the sources in `range`, and tells each pushed stream whether any still feeds it.
    async fn configure_sources(&mut self, range: Range<usize>) -> Result<()> {
        for source in &mut self.sources[range] {
            source.configure(&self.source_settings).await?;
        }
        for inbox in self.streams.all() {
            let mut mail = inbox.mail.lock();
            if mail.feed != Feed::Never {
                let name =
                    self.sources.iter().find_map(|source| source.feeds(&inbox.name, &mail.cursors));
                let feed = name.map_or(Feed::Closed, Feed::Open);
                if std::mem::replace(&mut mail.feed, feed) != mail.feed {
                    (inbox.wake)(false);
                }
            }
        }
        Ok(())
    }

    fn greet(&self) {
        self.health.skipped.log_news();
        let watch = &self.settings.sources.files.watch;
        if !watch.is_empty() {
            let (shown, more) = watch.split_at(watch.len().min(PATHS_IN_GREETING));
            let mut paths: Vec<String> = shown.iter().map(|path| path_label(path)).collect();
            paths.extend((!more.is_empty()).then(|| format!("and {} more", more.len())));
            let skipped: usize = self.health.skipped.counts().iter().sum();
            info!(streams = self.streams.permits.used(), skipped, "watching {}", paths.join(", "));
        }
        if let Some(directory) = self.settings.state_dir.as_deref().filter(|_| self.has_store) {
            info!("keeping state in {}", path_label(directory));
        }
        if let Some(url) = self.server.as_deref().and_then(Server::metrics_only_url) {
            info!("serving only metrics and health at {url}");
        }
        match self.server.as_deref().map(Server::url) {
            Some(url) => info!("serving metrics at {url}/metrics and the status page at {url}/"),
            None => info!("ready"),
        }
    }

    /// Returns when a source has ended.
    async fn work(&mut self, mut hangup: Signal, load: &Loader) -> Result<()> {
        loop {
            tokio::select! {
                _ = hangup.recv() => self.reload(load).await,
                (index, wakeup) = next_wakeup(&mut self.sources) => match wakeup {
                    Wakeup::Outdated => self.configure_sources(index..index + 1).await?,
                    Wakeup::Ended(outcome) => return outcome,
                },
            }
        }
    }

    async fn reload(&mut self, load: &Loader) {
        let requester = Requester::find().await;
        systemd::reloading();
        let outcome = self.try_reload(Arc::clone(load)).await;
        self.health.last_reload_failed.store(outcome.is_err(), Relaxed);
        self.health.count(Counter::Reloads, 1);
        match &outcome {
            Ok(()) => info!("reloaded the settings"),
            Err(error) => error!("keeping the old settings: {error:#}"),
        }
        systemd::ready();
        if let Some(requester) = requester {
            requester.answer(&outcome).await;
        }
    }

    async fn try_reload(&mut self, load: Loader) -> Result<()> {
        let server = self.server.clone();
        // Both read files, which may hang.
        let read = move || -> Result<Settings> {
            let settings = load()?;
            server.iter().try_for_each(|server| server.reload(&settings.export))?;
            Ok(settings)
        };
        let mut settings = spawn_blocking(read).await??;
        for keys in settings.keep_fixed(&self.settings) {
            warn!("a change to {keys} needs a restart");
        }
        self.exports.notifier.reload(&settings.export);
        self.streams.configure(&settings.streams, settings.max_streams);
        (self.source_settings, self.settings) = (Arc::new(settings.sources.clone()), settings);
        self.configure_sources(0..self.sources.len()).await
    }

    async fn stop(mut self) {
        let stop_sources = async {
            for source in &mut self.sources {
                source.stop().await;
            }
        };
        if timeout(STOP_TIMEOUT, stop_sources).await.is_err() {
            warn!("stopping before all that was received is measured");
        }
        self.streams.stop(Instant::now() + STOP_TIMEOUT);
        if let Some(stdin) =
            self.settings.sources.stdin.and_then(|_| self.streams.snapshot(STDIN_STREAM))
        {
            // With standard error closed there is nobody left to tell.
            let _ = writeln!(io::stderr(), "{}", summary(&stdin));
        }
        self.exports.notifier.finish();
    }
}

fn bind(settings: &Settings) -> Result<Option<BoundServer>> {
    let is_in_use = |error: &io::Error| error.kind() == io::ErrorKind::AddrInUse;
    match BoundServer::bind(&settings.export) {
        Err(error) if settings.listen_optional && error.downcast_ref().is_some_and(is_in_use) => {
            warn!("going on without metrics: {error:#}");
            Ok(None)
        }
        bound => bound.map(Some),
    }
}

/// With the index of its source.
async fn next_wakeup(sources: &mut [Box<dyn Source>]) -> (usize, Wakeup) {
    let mut wakeups: Vec<_> = sources.iter_mut().map(|source| source.wakeup()).collect();
    poll_fn(|context| {
        let polls = wakeups.iter_mut().map(|wakeup| wakeup.as_mut().poll(context)).enumerate();
        let mut polls = polls.map(|(index, poll)| poll.map(|wakeup| (index, wakeup)));
        polls.find(Poll::is_ready).unwrap_or(Poll::Pending)
    })
    .await
}

/// Logs what is newly skipped, and makes room for logs that are over the limit on streams.
async fn follow_skips(health: Arc<Health>, streams: Arc<Registry>) {
    loop {
        let is_over_limit = health.skipped.counts()[SkipReason::Limit as usize] > 0;
        let wait = if is_over_limit { ROOM_PERIOD } else { Duration::MAX };
        let has_news = timeout(wait, health.skipped.changed()).await.is_ok();
        sleep(GATHER_SKIPS).await;
        let (health, streams) = (Arc::clone(&health), Arc::clone(&streams));
        // It can only fail by a panic, which has been printed.
        let _ = spawn_blocking(move || {
            if has_news {
                health.skipped.log_news();
            }
            if is_over_limit {
                streams.make_room();
            }
        })
        .await;
    }
}

fn summary(stream @ Snapshot { name, detector, .. }: &Snapshot) -> String {
    let estimate = stream.estimate();
    let shifts: u64 = detector.shifts_total.iter().sum();
    format!(
        "{name}: {} bytes, δ {:.1} (at most {:.1}), best k {}, {shifts} {}",
        grouped(estimate.bytes),
        estimate.delta,
        estimate.upper_bound,
        estimate.best_k,
        if shifts == 1 { "shift" } else { "shifts" },
    )
}
