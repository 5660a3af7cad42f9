//! Feeds one journal's entries to their streams, each exactly once.
//!
//! One cursor feeds many streams, which are saved at different moments. So the journal's own saved
//! position only moves on once all of them are saved, and each stream has a mark of its own. After
//! a crash the journal is read again from its position, and a stream skips up to its mark.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use anyhow::Result;
use tokio::sync::watch;
use tokio::time::{Instant, sleep, sleep_until};
use tracing::{info, warn};

use super::marks::Marks;
use crate::daemon::{Batch, Intake, Settings};
use crate::decode::Format;
use crate::export::{Board, Counter, Limit, SkipReason, Skipped};
use crate::source::Phase;
use crate::source::file::{RECENT_BYTES, Start};
use crate::source::journal::{Cursor, Denied, Entry, Journal, Reader, own_unit};
use crate::text;

const FIRST_PAUSE: Duration = Duration::from_millis(500);
const LONGEST_PAUSE: Duration = Duration::from_secs(30);
/// A journalctl that has nothing to say for this long is taken to be well.
const SETTLING: Duration = Duration::from_secs(5);

#[derive(Clone, Copy)]
pub struct Options {
    from: Start,
    /// A journal made after this is read from its first entry, as a new file is.
    watched_since: SystemTime,
    save_interval: Duration,
    max_message: usize,
}

impl Options {
    pub fn new(settings: &Settings, watched_since: SystemTime) -> Self {
        Self {
            from: settings.files.from,
            watched_since,
            save_interval: settings.state.save_interval,
            max_message: settings.inputs.limits.line_length,
        }
    }
}

pub struct Follower {
    journal: Journal,
    name: String,
    own_unit: Option<String>,
    options: watch::Receiver<Options>,
    marks: Arc<Marks>,
    intake: Intake,
    board: Arc<Board>,
    /// Whether it is known where to begin.
    placed: bool,
    /// The last entry that has been dealt with; `None` before the journal's first.
    position: Option<Cursor>,
    /// The last entry that is only to be learnt from.
    history_end: Option<Cursor>,
    /// Entries from before this time are a backlog. `None` once a later one has come.
    backlog_end: Option<SystemTime>,
    commit_due: Option<Instant>,
    /// The trouble that has been logged, so that it is logged once.
    trouble: Option<String>,
    logged_cut: bool,
}

/// What a run of journalctl repeats, and must not be measured again.
struct Repeats {
    /// Where the run was asked to start. It gives that entry too, and at times earlier ones.
    start: Option<Cursor>,
    caught_up: bool,
    /// For each stream met in this run, its mark while that is still ahead.
    ahead: HashMap<String, Option<Cursor>>,
}

impl Follower {
    pub fn new(
        journal: Journal,
        options: watch::Receiver<Options>,
        marks: Arc<Marks>,
        intake: Intake,
        board: Arc<Board>,
    ) -> Self {
        Self {
            name: journal.to_string(),
            journal,
            own_unit: own_unit(),
            options,
            marks,
            intake,
            board,
            placed: false,
            position: None,
            history_end: None,
            backlog_end: Some(SystemTime::now()),
            commit_due: None,
            trouble: None,
            logged_cut: false,
        }
    }

    /// Runs until the sender of the options is dropped.
    pub async fn run(mut self) {
        let mut pause = FIRST_PAUSE;
        loop {
            let started = Instant::now();
            let outcome = self.follow().await;
            if outcome.is_ok() || started.elapsed() > LONGEST_PAUSE {
                pause = FIRST_PAUSE;
            }
            // systemd stops a whole unit at once, so journalctl may end just before we are told to.
            if self.unless_stopped(sleep(pause)).await.is_none() {
                break;
            }
            if let Err(error) = outcome {
                self.board.count(Counter::ReadErrors, 1);
                self.complain(&error);
                pause = LONGEST_PAUSE.min(pause * 2);
            }
        }
        if self.commit_due.is_some() {
            self.commit().await;
        }
        self.intake.set_unreadable(&self.name, None);
    }

    async fn unless_stopped<T>(&self, work: impl Future<Output = T>) -> Option<T> {
        let mut options = self.options.clone();
        tokio::select! {
            biased;
            () = async { while options.changed().await.is_ok() {} } => None,
            result = work => Some(result),
        }
    }

    /// One run of journalctl.
    async fn follow(&mut self) -> Result<()> {
        let options = *self.options.borrow();
        let denied = self.journal.denied();
        let is_whole = denied.is_none();
        match denied {
            Some(denied) if denied.partly => self.complain(&denied.into()),
            Some(denied) => return Err(denied.into()),
            None => {}
        }
        if !self.placed && !self.place(options).await? {
            return Ok(());
        }
        let mut reader =
            Reader::follow(&self.journal, self.position.as_ref(), options.max_message)?;
        let mut repeats =
            Repeats { start: self.position.clone(), caught_up: false, ahead: HashMap::new() };
        let mut well_at = (is_whole && self.trouble.is_some()).then(|| Instant::now() + SETTLING);
        loop {
            let (commit_due, now) = (self.commit_due, Instant::now());
            let step = async {
                tokio::select! {
                    biased;
                    () = sleep_until(commit_due.unwrap_or(now)), if commit_due.is_some() => Step::Commit,
                    () = sleep_until(well_at.unwrap_or(now)), if well_at.is_some() => Step::Well,
                    reading = reader.next() => Step::Read(reading),
                }
            };
            match self.unless_stopped(step).await {
                Some(Step::Commit) => self.commit().await,
                Some(Step::Well) => {
                    (self.trouble, well_at) = (None, None);
                    self.intake.set_unreadable(&self.name, None);
                    info!("{} can be read now", self.name);
                }
                Some(Step::Read(Ok(Some(entries)))) => self.feed(entries, &mut repeats).await,

                Some(Step::Read(Err(error))) => return Err(error),
                Some(Step::Read(Ok(None))) | None => return Ok(()),
            }
        }
    }

    /// Decides where to begin, and saves that before any stream can be. False if told to stop.
    async fn place(&mut self, options: Options) -> Result<bool> {
        if let Some(saved) = self.intake.committed(&self.name) {
            self.position = Cursor::parse(&saved);
        } else {
            let past_bytes = match options.from {
                _ if self.journal.is_newer_than(options.watched_since) => None,
                Start::Beginning => None,
                Start::Recent => Some(RECENT_BYTES as usize),
                Start::End => Some(0),
            };
            if let Some(bytes) = past_bytes {
                let search = Reader::past(&self.journal, bytes, options.max_message);
                let Some(past) = self.unless_stopped(search).await.transpose()? else {
                    return Ok(false);
                };
                (self.position, self.history_end) = (past.before, past.last);
            }
            self.commit().await;
        }
        self.placed = true;
        info!("following {}", self.name);
        Ok(true)
    }

    async fn feed(&mut self, entries: Vec<Entry>, repeats: &mut Repeats) {
        let mut batches: BTreeMap<(Age, String), (Vec<u8>, Cursor)> = BTreeMap::new();
        for mut entry in entries {
            let Some(cursor) = entry.cursor.take() else { continue };
            repeats.caught_up = repeats.caught_up
                || repeats.start.as_ref().is_none_or(|start| cursor.is_after(start));
            if !repeats.caught_up {
                continue;
            }
            self.history_end.take_if(|end| cursor.is_after(end));
            self.backlog_end.take_if(|end| entry.time() >= *end);
            if let Some(stream) = entry.stream(self.own_unit.as_deref())
                && self.is_new(&stream, &cursor, repeats)
            {
                let key = (self.age(), stream);
                let (lines, last) =
                    batches.entry(key).or_insert_with(|| (Vec::new(), cursor.clone()));
                entry.write_line(lines);
                last.clone_from(&cursor);
                if entry.cut {
                    self.note_cut();
                }
            }
            self.position = Some(cursor);
        }
        for ((age, stream), (lines, last)) in batches {
            let batch = Batch { phase: age.phase(), ..Batch::new(lines, Format::Raw) };
            // The intake logs and counts a stream that it refuses.
            let _ = self.marks.send(&stream, batch, &self.name, &last).await;
            let interval = self.options.borrow().save_interval;
            self.commit_due.get_or_insert_with(|| Instant::now() + interval);
        }
    }

    fn age(&self) -> Age {
        match (&self.history_end, self.backlog_end) {
            (Some(_), _) => Age::History,
            (None, Some(_)) => Age::Backlog,
            (None, None) => Age::Live,
        }
    }

    fn is_new(&self, stream: &str, cursor: &Cursor, repeats: &mut Repeats) -> bool {
        let mark = repeats.ahead.entry(stream.to_owned()).or_insert_with(|| {
            let mark = self.marks.get(stream, &self.name);
            mark.filter(|mark| repeats.start.as_ref().is_none_or(|start| mark.is_after(start)))
        });
        mark.take_if(|mark| cursor.is_after(mark));
        mark.is_none()
    }

    async fn commit(&mut self) {
        self.commit_due = None;
        let position = self.position.as_ref().map(Cursor::to_string).unwrap_or_default();
        self.intake.commit(&self.name, &position).await;
    }

    fn note_cut(&mut self) {
        self.board.count(Counter::Refused(Limit::LineLength), 1);
        if !std::mem::replace(&mut self.logged_cut, true) {
            let limit = text::size(self.options.borrow().max_message as u64);
            warn!(
                "{}: a message is longer than {limit} (limits.line_length), and was cut",
                self.name
            );
        }
    }

    fn complain(&mut self, error: &anyhow::Error) {
        let detail = format!("{error:#}");
        if self.trouble.as_ref() == Some(&detail) {
            return;
        }
        warn!("cannot read {}: {detail}", self.name);
        let reason =
            if error.is::<Denied>() { SkipReason::Permission } else { SkipReason::Unreadable };
        let skipped = Skipped { path: self.name.clone(), reason, detail: detail.clone() };
        self.intake.set_unreadable(&self.name, Some(skipped));
        self.trouble = Some(detail);
    }
}

/// In the journal's order, which batches must keep.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Age {
    History,
    Backlog,
    Live,
}

impl Age {
    fn phase(self) -> Phase {
        match self {
            Self::History => Phase::History(None),
            Self::Backlog => Phase::Backlog(None),
            Self::Live => Phase::Present,
        }
    }
}

enum Step {
    Commit,
    Well,
    Read(Result<Option<Vec<Entry>>>),
}
