//! Runs discovery on a thread of its own, where a slow file system holds up nothing else.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use async_trait::async_trait;
use tokio::sync::{oneshot, watch};

use super::assignment::{SavedLog, Shared};
use super::discovery::{Discovery, Found};
use crate::source::{Cursors, Outlet, Settings, Source};
use crate::state::Store;

/// The pause after a scan is nine times its length, within these bounds or else as long as the scan.
const MIN_PAUSE: Duration = Duration::from_millis(50);
const MAX_PAUSE: Duration = Duration::from_millis(500);

/// New settings, and whom to tell once a scan has applied them.
type Reload = (Arc<Settings>, oneshot::Sender<()>);

pub struct Files {
    /// Dropping it ends the thread.
    reloads: Option<mpsc::Sender<Reload>>,
    shared: Arc<Shared>,
    /// For the sources that read what a scan finds besides logs.
    pub found: watch::Receiver<Found>,
}

impl Files {
    pub fn new(outlet: Outlet, store: Option<Arc<Store>>, saved: Vec<SavedLog>) -> Result<Self> {
        let heartbeat = outlet.health.new_heartbeat();
        let last_save = store.as_deref().and_then(Store::last_save);
        let mut discovery = Discovery::new(outlet, store, saved, last_save)?;
        let (shared, found) = (Arc::clone(&discovery.shared), discovery.found.subscribe());
        let (reloads, inbox) = mpsc::channel::<Reload>();
        let keep_scanning = move || {
            let mut reload = inbox.recv().map_err(RecvTimeoutError::from);
            while !matches!(reload, Err(RecvTimeoutError::Disconnected)) {
                let (began, (settings, reply)) = (Instant::now(), reload.ok().unzip());
                // A panic there has been printed, and the next scan starts afresh.
                let scan = AssertUnwindSafe(|| discovery.scan(settings));
                let _ = heartbeat.during(|| catch_unwind(scan));
                // Dropping it is the answer.
                drop(reply);
                let took = began.elapsed();
                reload = inbox.recv_timeout((took * 9).clamp(MIN_PAUSE, MAX_PAUSE.max(took)));
                if matches!(reload, Err(RecvTimeoutError::Timeout)) {
                    discovery.shared.requests.wait(discovery.next_scan());
                    reload = inbox.recv_timeout(Duration::ZERO);
                }
            }
        };
        let thread = thread::Builder::new().name("discovery".to_owned());
        thread.spawn(keep_scanning).context("cannot start a thread")?;
        Ok(Self { reloads: Some(reloads), shared, found })
    }
}

#[async_trait(?Send)]
impl Source for Files {
    async fn configure(&mut self, settings: &Arc<Settings>) -> Result<()> {
        let (reply, scanned) = oneshot::channel();
        let reloads = self.reloads.as_ref().context("discovery has stopped")?;
        reloads.send((Arc::clone(settings), reply)).ok().context("discovery has failed")?;
        self.shared.requests.wake();
        let _ = scanned.await;
        Ok(())
    }

    /// Files are not pushed: a stream knows from its assignments whether they are watched.
    fn feeds(&self, _: &str, _: &Cursors) -> Option<String> {
        None
    }

    /// It does not wait, since a scan of a dead network mount may never end.
    async fn stop(&mut self) {
        self.reloads = None;
        self.shared.requests.wake();
    }
}
