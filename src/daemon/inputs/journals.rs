//! Keeps one follower running for each journal that should be read.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::SystemTime;

use tokio::sync::watch;
use tokio::task::JoinHandle;
use tracing::warn;

use super::follower::{Follower, Options};
use super::marks::Marks;
use crate::daemon::{Intake, Settings};
use crate::export::Board;
use crate::source::journal::Journal;

pub struct Journals {
    local: bool,
    directories: Vec<PathBuf>,
    options: Options,
    marks: Arc<Marks>,
    intake: Intake,
    board: Arc<Board>,
    running: BTreeMap<Journal, Running>,
}

struct Running {
    /// Dropping it tells the follower to stop.
    options: Option<watch::Sender<Options>>,
    task: JoinHandle<()>,
}

impl Journals {
    pub fn start(settings: &Settings, intake: Intake, board: Arc<Board>) -> Self {
        let mut journals = Self {
            local: settings.inputs.journal,
            directories: Vec::new(),
            options: Options::new(settings, SystemTime::now()),
            marks: Arc::new(Marks::new(intake.clone())),
            intake,
            board,
            running: BTreeMap::new(),
        };
        journals.reconcile();
        journals
    }

    pub fn reload(&mut self, settings: &Settings) {
        self.local = settings.inputs.journal;
        self.options = Options::new(settings, SystemTime::now());
        self.reconcile();
    }

    pub fn found(&mut self, directories: &[PathBuf]) {
        self.directories = directories.to_vec();
        self.reconcile();
    }

    pub async fn stop(self) {
        for (journal, running) in self.running {
            drop(running.options);
            if let Err(error) = running.task.await {
                warn!("reading {journal} had failed: {error}");
            }
        }
    }

    fn reconcile(&mut self) {
        let wanted = Journal::all(self.local, &self.directories);
        self.intake
            .set_open(|open| open.journals = wanted.iter().map(Journal::to_string).collect());
        self.running.retain(|journal, running| {
            running.options.take_if(|_| !wanted.contains(journal));
            running.options.is_some() || !running.task.is_finished()
        });
        for journal in wanted {
            if let Some(options) =
                self.running.get(&journal).and_then(|running| running.options.as_ref())
            {
                options.send_replace(self.options);
                continue;
            }
            let (options, receiver) = watch::channel(self.options);
            let follower = Follower::new(
                journal.clone(),
                receiver,
                self.marks.clone(),
                self.intake.clone(),
                self.board.clone(),
            );
            let earlier = self.running.remove(&journal);
            let task = tokio::spawn(async move {
                // A follower that is still stopping has yet to record where it got to.
                if let Some(earlier) = earlier {
                    let _ = earlier.task.await;
                }
                follower.run().await;
            });
            self.running.insert(journal, Running { options: Some(options), task });
        }
    }
}
