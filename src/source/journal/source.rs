//! Keeps one follower running for each journal that should be read.

use std::path::Path;
use std::sync::Arc;
use std::time::SystemTime;

use anyhow::Result;
use async_trait::async_trait;
use tokio::sync::watch;
use tokio::time::sleep;

use super::follower::Follower;
use super::in_memory;
use super::location::{Journal, SCHEME};
use super::saved::SavedCursors;
use crate::source::file::Found;
use crate::source::tasks::Tasks;
use crate::source::{Cursors, Outlet, Settings, Source, Wakeup};
use crate::state::Store;

pub struct Journals {
    outlet: Outlet,
    found: watch::Receiver<Found>,
    saved: Arc<SavedCursors>,
    settings: Arc<Settings>,
    /// When the settings took effect.
    watched_since: SystemTime,
    tasks: Tasks<Journal>,
}

impl Journals {
    pub fn new(
        outlet: Outlet,
        found: watch::Receiver<Found>,
        store: Option<Arc<Store>>,
    ) -> Result<Self> {
        let saved = Arc::new(SavedCursors::load(store)?);
        let (settings, watched_since) = (Arc::default(), SystemTime::now());
        Ok(Self { outlet, found, saved, settings, watched_since, tasks: Tasks::new() })
    }

    /// A directory that is gone from a watched path is waited for, as a deleted log is.
    fn is_awaited(&self, journal: &str) -> bool {
        journal.strip_prefix(SCHEME).map(Path::new).is_some_and(|directory| {
            let mut watched = self.settings.files.watch.iter();
            watched.any(|root| directory.starts_with(root)) && !directory.exists()
        })
    }
}

#[async_trait(?Send)]
impl Source for Journals {
    async fn configure(&mut self, settings: &Arc<Settings>) -> Result<()> {
        if !Arc::ptr_eq(settings, &self.settings) {
            (self.settings, self.watched_since) = (Arc::clone(settings), SystemTime::now());
            // Brings the file to the present format, even if no journal moves on.
            self.saved.save(Cursors::new());
        }
        let wanted = Journal::all(
            in_memory::wants_local(settings),
            &self.found.borrow_and_update().journals,
        );
        self.tasks.reload(settings, |journal| wanted.contains(journal)).await;
        for journal in wanted {
            let (outlet, saved) = (self.outlet.clone(), Arc::clone(&self.saved));
            self.tasks.start(journal.clone(), settings, |control| {
                Follower::new(journal, self.watched_since, saved, outlet, control).run()
            });
        }
        Ok(())
    }

    async fn wakeup(&mut self) -> Wakeup {
        // No scan looks where a journal in memory would appear.
        let may_appear = !self.tasks.inputs().any(|journal| *journal == Journal::Local)
            && in_memory::is_wanted(&self.settings.files);
        let appearance = async {
            while !in_memory::wants_local(&self.settings) {
                sleep(self.settings.files.rescan).await;
            }
        };
        tokio::select! {
            () = Found::changed(&mut self.found) => {}
            () = appearance, if may_appear => {}
        }
        Wakeup::Outdated
    }

    fn feeds(&self, stream: &str, cursors: &Cursors) -> Option<String> {
        // A stream may have lost its cursors with a part of its saved state.
        let may_be_ours = cursors.is_empty() && stream.starts_with(SCHEME);
        let mut open = self.tasks.inputs();
        let is_fed = open.any(|journal| may_be_ours || cursors.contains_key(&journal.to_string()))
            || cursors.keys().any(|journal| self.is_awaited(journal));
        is_fed.then(|| stream.to_owned())
    }

    async fn stop(&mut self) {
        self.tasks.stop(|_| true).await;
    }
}
