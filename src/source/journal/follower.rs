//! Feeds one journal's entries to their streams, each exactly once.
//!
//! One journal feeds many streams, which are saved at different moments. So each stream is saved
//! with the cursor of its own last entry, and the journal's saved cursor moves on only once all of
//! them are saved. After a crash the journal is read again from there, and each stream is spared
//! the entries up to its own cursor.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use tokio::task::spawn_blocking;
use tokio::time::{Instant, sleep, sleep_until};
use tracing::info;

use super::cursor::Cursor;
use super::entry::{Entry, own_unit};
use super::lag::Lag;
use super::location::Journal;
use super::reader::{NeedsAllBoots, Reader};
use super::saved::SavedCursors;
use crate::decode::Format;
use crate::health::{Counter, Limit, Skip};
use crate::limits::Backoff;
use crate::source::file::{RECENT_BYTES, Start};
use crate::source::tasks::Control;
use crate::source::{Batch, Cursors, Origin, OriginKind, Outlet, Phase};
use crate::text;

const FIRST_PAUSE: Duration = Duration::from_millis(500);
const LONGEST_PAUSE: Duration = Duration::from_secs(30);
/// A journalctl that runs for this long without failing is taken to work.
const PROBATION: Duration = Duration::from_secs(5);

pub struct Follower {
    journal: Journal,
    name: String,
    /// A journal made after this is read from its first entry, as a new file is.
    watched_since: SystemTime,
    own_unit: Option<String>,
    saved: Arc<SavedCursors>,
    outlet: Outlet,
    control: Control,
    /// Whether it is known where to begin.
    has_start: bool,
    /// The last entry that has been dealt with; `None` before the journal's first.
    position: Option<Cursor>,
    /// The last entry that is only to be learnt from.
    history_end: Option<Cursor>,
    /// Entries from before this time are a backlog. `None` once a later one has come.
    backlog_end: Option<SystemTime>,
    save_due: Option<Instant>,
    is_on_skip_list: bool,
    needs_all_boots: bool,
    lag: Arc<Lag>,
}

/// What a run of journalctl repeats, and must not be measured again.
struct Repeats {
    /// Where the run was asked to start. It gives that entry too, and at times earlier ones.
    start: Option<Cursor>,
    is_past_start: bool,
    /// For each stream met in this run, its own cursor while that is still ahead.
    ahead: HashMap<String, Option<Cursor>>,
}

impl Follower {
    pub fn new(
        journal: Journal,
        watched_since: SystemTime,
        saved: Arc<SavedCursors>,
        outlet: Outlet,
        control: Control,
    ) -> Self {
        Self {
            name: journal.to_string(),
            journal,
            watched_since,
            own_unit: own_unit(),
            saved,
            outlet,
            control,
            has_start: false,
            position: None,
            history_end: None,
            backlog_end: Some(SystemTime::now()),
            save_due: None,
            is_on_skip_list: false,
            needs_all_boots: false,
            lag: Arc::default(),
        }
    }

    pub async fn run(mut self) {
        let (lag, journal, outlet) =
            (Arc::clone(&self.lag), self.journal.clone(), self.outlet.clone());
        tokio::select! {
            () = self.follow_until_stopped() => {}
            never = lag.report(&journal, &outlet) => match never {},
        }
        lag.clear(&self.name, &outlet);
    }

    async fn follow_until_stopped(&mut self) {
        let mut backoff = Backoff::new(FIRST_PAUSE, LONGEST_PAUSE);
        loop {
            let started = Instant::now();
            let outcome = self.follow().await;
            if outcome.is_ok() || started.elapsed() > LONGEST_PAUSE {
                backoff.reset();
            }
            // systemd stops a whole unit at once, so journalctl may end just before we are told to.
            if self.control.unless_stopped(sleep(backoff.fail())).await.is_none() {
                break;
            }
            if let Err(skip) = outcome {
                self.outlet.health.count(Counter::ReadErrors, 1);
                self.set_skip(Some(skip));
            }
        }
        if self.save_due.is_some() {
            self.save().await;
        }
        self.set_skip(None);
    }

    /// One run of journalctl.
    async fn follow(&mut self) -> Result<(), Skip> {
        let mut proven_at = self.is_on_skip_list.then(|| Instant::now() + PROBATION);
        if let Some(denied) = self.journal.denied() {
            if !denied.is_partial {
                return Err(denied.skip);
            }
            self.set_skip(Some(denied.skip));
            proven_at = None;
        }
        if !self.has_start && !self.find_start().await? {
            return Ok(());
        }
        let (start, control) = (self.position.clone(), self.control.clone());
        let mut reader = Reader::follow(
            &self.journal,
            start.as_ref(),
            self.needs_all_boots,
            self.max_message(),
        )?;
        let mut repeats = Repeats { start, is_past_start: false, ahead: HashMap::new() };
        loop {
            let now = Instant::now();
            tokio::select! {
                biased;
                () = control.stopped() => return Ok(()),
                () = sleep_until(self.save_due.unwrap_or(now)), if self.save_due.is_some() => {
                    self.save().await;
                }
                () = sleep_until(proven_at.unwrap_or(now)), if proven_at.is_some() => {
                    proven_at = None;
                    self.set_skip(None);
                    info!("{} can be read now", self.name);
                }
                entries = reader.next() => match entries {
                    Ok(Some(entries)) => self.feed(entries, &mut repeats).await,
                    Ok(None) => return Ok(()),
                    Err(error) if error.is::<NeedsAllBoots>() && !self.needs_all_boots => {
                        self.needs_all_boots = true;
                        return Ok(());
                    }
                    Err(error) => return Err(error.into()),
                },
            }
        }
    }

    /// Decides where to begin, and saves that before any stream can be. False if told to stop.
    async fn find_start(&mut self) -> Result<bool, Skip> {
        if let Some(saved) = self.saved.get(&self.name) {
            self.position = Cursor::parse(&saved);
        } else {
            let past_bytes = match self.control.settings().files.from {
                _ if self.journal.is_newer_than(self.watched_since) => None,
                Start::Beginning => None,
                Start::Recent => Some(RECENT_BYTES as usize),
                Start::End => Some(0),
            };
            if let Some(bytes) = past_bytes {
                let search = Reader::past(&self.journal, bytes, self.max_message());
                let Some(past) = self.control.unless_stopped(search).await.transpose()? else {
                    return Ok(false);
                };
                (self.position, self.history_end) = (past.before, past.last);
            }
            self.save().await;
        }
        self.has_start = true;
        info!("following {}", self.name);
        Ok(true)
    }

    async fn feed(&mut self, entries: Vec<Entry>, repeats: &mut Repeats) {
        let (mut phase, mut batches) = (Phase::Present, BTreeMap::new());
        for mut entry in entries {
            let Some(cursor) = entry.cursor.take() else { continue };
            repeats.is_past_start = repeats.is_past_start
                || repeats.start.as_ref().is_none_or(|start| cursor.is_after(start));
            if !repeats.is_past_start {
                continue;
            }
            self.lag.note_entry(&cursor, entry.time());
            let next_phase = self.phase_of(&entry, &cursor);
            if next_phase != phase {
                self.send(std::mem::take(&mut batches), phase).await;
                phase = next_phase;
            }
            if let Some(stream) = entry.stream(self.own_unit.as_deref())
                && self.is_new(&stream, &cursor, repeats)
            {
                let (lines, last) =
                    batches.entry(stream).or_insert_with(|| (Vec::new(), cursor.clone()));
                entry.write_line(lines);
                last.clone_from(&cursor);
                if entry.cut {
                    self.report_cut();
                }
            }
            self.position = Some(cursor);
        }
        self.send(batches, phase).await;
    }

    /// For each stream, its lines and the cursor of the last.
    async fn send(&mut self, batches: BTreeMap<String, (Vec<u8>, Cursor)>, phase: Phase) {
        for (stream, (lines, last)) in batches {
            let cursors = Cursors::from([(self.name.clone(), last.to_string())]);
            let origin = Origin::new(OriginKind::Sender, Format::Raw);
            let bytes = lines.len();
            let batch = Batch { phase, cursors, ..Batch::new(origin, lines) };
            // The outlet reports a stream that it refuses.
            if self.outlet.send(&stream, batch).await.is_ok() {
                self.lag.note_sent(stream, bytes);
            }
            let interval = self.control.settings().journal_save_interval;
            self.save_due.get_or_insert_with(|| Instant::now() + interval);
        }
    }

    fn phase_of(&mut self, entry: &Entry, cursor: &Cursor) -> Phase {
        self.history_end.take_if(|end| cursor.is_after(end));
        self.backlog_end.take_if(|end| entry.time() >= *end);
        match (&self.history_end, self.backlog_end) {
            (Some(_), _) => Phase::History(None),
            (None, Some(_)) => Phase::Backlog(None),
            (None, None) => Phase::Present,
        }
    }

    fn is_new(&self, stream: &str, cursor: &Cursor, repeats: &mut Repeats) -> bool {
        let ahead = repeats.ahead.entry(stream.to_owned()).or_insert_with(|| {
            let own = Cursor::parse(&self.outlet.cursor(stream, &self.name)?);
            own.filter(|own| repeats.start.as_ref().is_none_or(|start| own.is_after(start)))
        });
        ahead.take_if(|own| cursor.is_after(own));
        ahead.is_none()
    }

    async fn save(&mut self) {
        self.save_due = None;
        if self.outlet.save_streams_of(&self.name).await {
            let position = self.position.as_ref().map(Cursor::to_string).unwrap_or_default();
            let (saved, cursor) = (Arc::clone(&self.saved), (self.name.clone(), position));
            // It can only fail by a panic, which has been printed.
            let _ = spawn_blocking(move || saved.save(Cursors::from([cursor]))).await;
        }
    }

    fn max_message(&self) -> usize {
        self.control.settings().limits.line_length
    }

    fn report_cut(&self) {
        let limit = text::size(self.max_message() as u64);
        let why = format!("a message is longer than {limit} (limits.line_length), and was cut");
        self.outlet.health.count_and_warn(Counter::Refused(Limit::LineLength), 1, &self.name, why);
    }

    fn set_skip(&mut self, skip: Option<Skip>) {
        self.is_on_skip_list = skip.is_some();
        self.outlet.health.skipped.set(&self.name, skip);
    }
}
