//! How far each stream has got in each journal that feeds it.
//!
//! The marks are saved with the stream's sketch, as lines of a cursor, a space and the journal.

use tokio::sync::Mutex;

use crate::daemon::{Batch, Intake, Refused};
use crate::source::journal::Cursor;

pub struct Marks {
    intake: Intake,
    /// Keeps one journal from writing back another's older mark.
    sending: Mutex<()>,
}

impl Marks {
    pub fn new(intake: Intake) -> Self {
        Self { intake, sending: Mutex::new(()) }
    }

    /// The last entry of `journal` that `stream` has measured.
    pub fn get(&self, stream: &str, journal: &str) -> Option<Cursor> {
        let marks = self.intake.cursor(stream)?;
        Cursor::parse(split(&marks).find(|(_, name)| *name == journal)?.0)
    }

    /// Sends a batch whose last entry is at `last` in `journal`.
    pub async fn send(
        &self,
        stream: &str,
        mut batch: Batch,
        journal: &str,
        last: &Cursor,
    ) -> Result<(), Refused> {
        let _alone = self.sending.lock().await;
        let marks = self.intake.cursor(stream).unwrap_or_default();
        let others = split(&marks).filter(|(_, name)| *name != journal);
        let others: String = others.map(|(cursor, name)| format!("{cursor} {name}\n")).collect();
        batch.cursor = Some(format!("{others}{last} {journal}\n"));
        self.intake.send(stream, batch).await
    }
}

/// Each cursor, with its journal.
pub fn split(marks: &str) -> impl Iterator<Item = (&str, &str)> {
    marks.lines().filter_map(|line| line.split_once(' '))
}
