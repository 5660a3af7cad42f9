//! Starts the daemon's parts in order, answers signals, and stops them in order.

use std::io;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use parking_lot::Mutex;
use tokio::signal::unix::{Signal, SignalKind, signal};
use tokio::sync::watch;
use tokio::task::spawn_blocking;
use tokio::time::timeout;
use tracing::{error, info, warn};

use super::core::Core;
use super::discovery::{Discovery, Found};
use super::fifos::Fifos;
use super::inputs::Inputs;
use super::job::{self, Bench};
use super::pulse::Pulse;
use super::{Intake, Settings, logging, seats, systemd};
use crate::export::{Board, Counter, Server};
use crate::state::Store;
use crate::text::path_label;

/// For scanning, reloading, rendering and checking passwords. They outlive the time between scans.
const BLOCKING_THREADS: usize = 8;
const BLOCKING_KEEP_ALIVE: Duration = Duration::from_secs(120);
/// How long a stop waits for stuck workers and for what is still to be measured.
const STOP_PATIENCE: Duration = Duration::from_secs(10);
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
    let outcome = runtime.block_on(serve(Arc::new(settings), Arc::new(reload)));
    // A scan of a dead network mount must not keep us from leaving.
    runtime.shutdown_background();
    outcome
}

async fn serve(settings: Arc<Settings>, load: Loader) -> Result<()> {
    let hangup = signal(SignalKind::hangup())?;
    // Handled, it turns a limit on file size from our death into an error of one save.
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

struct Daemon {
    core: Arc<Core>,
    server: Option<Arc<Server>>,
    scanner: Scanner,
    found: watch::Receiver<Found>,
    fifos: Fifos,
    inputs: Inputs,
}

#[derive(Clone)]
struct Scanner {
    discovery: Arc<Mutex<Discovery>>,
    pulse: Arc<Pulse>,
    found: watch::Sender<Found>,
}

impl Scanner {
    async fn scan(&self) {
        let Self { discovery, pulse, found } = self.clone();
        let scan = move || {
            let mut discovery = discovery.lock();
            found.send_replace(pulse.during(|| discovery.scan()));
        };
        // A panic there has been printed, and the next scan starts afresh.
        let _ = spawn_blocking(scan).await;
    }

    async fn keep_scanning(self, core: Arc<Core>) {
        loop {
            let last = self.found.borrow().clone();
            core.rescans.due(&last).await;
            self.scan().await;
        }
    }
}

impl Daemon {
    /// It never yields, so the first request is answered only when every stream has its place.
    async fn start(settings: Arc<Settings>) -> Result<Self> {
        let board = Arc::new(Board::default());
        let errors = Arc::clone(&board);
        let count_error = move || errors.count(Counter::StateErrors, 1);
        let store = settings
            .state
            .dir
            .as_deref()
            .map(|directory| Store::open(directory, count_error))
            .transpose()?;
        let core = Core::new(Arc::clone(&settings), board, store.flatten());
        let server = start_server(&core, &settings)?.map(Arc::new);

        // All state is read before any is written, in case some is from a newer version.
        job::restore(&core)?;
        let intake = Intake::new(Arc::clone(&core))?;
        let mut discovery = Discovery::new(Arc::clone(&core))?;
        intake.save_if_migrated();
        let mut inputs = Inputs::start(&settings, intake.clone(), Arc::clone(&core.board))?;

        let (sender, found) = watch::channel(discovery.scan());
        // Before the first turns, or their streams would take them for removed.
        let mut fifos = Fifos::new(Arc::clone(&core), intake);
        fifos.follow(&found.borrow().fifos);
        inputs.found_journals(&found.borrow().journals);
        let mut bench = Bench::new(&core);
        for slot in core.slots() {
            slot.job.lock().turn(&slot, &mut bench, None);
        }
        core.notifier.restore();
        core.wake_all();

        let scanner = Scanner {
            discovery: Arc::new(Mutex::new(discovery)),
            pulse: Arc::default(),
            found: sender,
        };
        let mut pulses = start_workers(&core, settings.worker_count())?;
        pulses.push(Arc::clone(&scanner.pulse));
        tokio::spawn(systemd::keep_watch(pulses, Arc::clone(&core.board)));
        tokio::spawn(scanner.clone().keep_scanning(Arc::clone(&core)));
        tokio::spawn(keep_publishing_skips(Arc::clone(&core)));
        tokio::spawn(seats::keep_making_room(Arc::clone(&core)));
        Ok(Self { core, server, scanner, found, fifos, inputs })
    }

    fn greet(&self) {
        let settings = self.core.settings();
        let skipped = self.core.skips.publish(&self.core.board);
        let watch = &settings.files.watch;
        if !watch.is_empty() {
            let mut paths: Vec<String> =
                watch.iter().take(PATHS_IN_GREETING).map(|path| path_label(path)).collect();
            paths.extend(
                (watch.len() > paths.len())
                    .then(|| format!("and {} more", watch.len() - paths.len())),
            );
            info!(streams = self.core.seats.used(), skipped, "watching {}", paths.join(", "));
        }
        if let Some(directory) = self.core.store.as_ref().and(settings.state.dir.as_deref()) {
            info!("keeping state in {}", path_label(directory));
        }
        match self.server.as_deref().map(Server::url) {
            Some(url) => info!("serving metrics at {url}/metrics and the status page at {url}/"),
            None => info!("ready"),
        }
    }

    /// Returns when standard input has ended.
    async fn work(&mut self, mut hangup: Signal, load: &Loader) -> Result<()> {
        loop {
            tokio::select! {
                _ = hangup.recv() => self.reload(load).await,
                Ok(()) = self.found.changed() => self.follow_findings(),
                outcome = self.inputs.ended() => return outcome,
            }
        }
    }

    fn follow_findings(&mut self) {
        let found = self.found.borrow_and_update().clone();
        self.fifos.follow(&found.fifos);
        self.inputs.found_journals(&found.journals);
    }

    async fn reload(&mut self, load: &Loader) {
        systemd::reloading();
        let outcome = self.try_reload(Arc::clone(load)).await;
        self.core.board.set_reload_ok(outcome.is_ok());
        match outcome {
            Ok(()) => info!("reloaded the settings"),
            Err(error) => error!("keeping the old settings: {error:#}"),
        }
        systemd::ready();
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
        for keys in settings.keep_fixed(&self.core.settings()) {
            warn!("a change to {keys} needs a restart");
        }
        let settings = Arc::new(settings);
        self.core.notifier.reload(&settings.export);
        self.core.configure(Arc::clone(&settings));
        self.inputs.reload(&settings).await;
        self.scanner.scan().await;
        Ok(())
    }

    async fn stop(self) {
        self.fifos.stop();
        if timeout(STOP_PATIENCE, self.inputs.stop()).await.is_err() {
            warn!("stopping before all that was received is measured");
        }
        let core = &self.core;
        core.pool.stop();
        let (mut bench, deadline) = (Bench::new(core), Instant::now() + STOP_PATIENCE);
        for slot in core.slots() {
            match slot.job.try_lock_until(deadline) {
                Some(mut job) => job.stop(&slot, &mut bench, deadline),
                None => warn!("not saving {}, which is stuck", slot.name),
            }
        }
        core.store.iter().for_each(|store| store.close());
        core.notifier.finish();
    }
}

fn start_server(core: &Arc<Core>, settings: &Settings) -> Result<Option<Server>> {
    let streams = Arc::clone(core);
    let fetch = Arc::new(move |name: &str| streams.saved_sketch(name));
    let is_busy = |error: &anyhow::Error| {
        error
            .downcast_ref()
            .is_some_and(|error: &io::Error| error.kind() == io::ErrorKind::AddrInUse)
    };
    match Server::start(&settings.export, Arc::clone(&core.board), fetch) {
        Err(error) if settings.listen_optional && is_busy(&error) => {
            warn!("going on without metrics: {error:#}");
            Ok(None)
        }
        server => server.map(Some),
    }
}

fn start_workers(core: &Arc<Core>, count: usize) -> Result<Vec<Arc<Pulse>>> {
    let start = |number: usize| {
        let pulse = Arc::new(Pulse::default());
        let (core, own) = (Arc::clone(core), Arc::clone(&pulse));
        let thread = std::thread::Builder::new().name(format!("worker-{number}"));
        thread
            .spawn(move || core.pool.serve(&own, &mut Bench::new(&core)))
            .context("cannot start a worker")?;
        Ok(pulse)
    };
    (0..count).map(start).collect()
}

async fn keep_publishing_skips(core: Arc<Core>) {
    loop {
        core.skips.changed().await;
        let core = Arc::clone(&core);
        // A panic there has been printed.
        let _ = spawn_blocking(move || core.skips.publish(&core.board)).await;
    }
}
