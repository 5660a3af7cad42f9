//! The file that says from where each journal must be read again after a restart.

use std::sync::Arc;

use anyhow::Result;
use parking_lot::Mutex;

use crate::source::Cursors;
use crate::state::{CURSORS_KEY, Reader, Store, Writer, records};

pub struct SavedCursors {
    store: Option<Arc<Store>>,
    /// With whether the file is out of date, as it is when it has an earlier format.
    cursors: Mutex<(Cursors, bool)>,
}

impl SavedCursors {
    pub fn load(store: Option<Arc<Store>>) -> Result<Self> {
        let restore = |file: &mut Reader| file.read(|records::Cursors(cursors)| Ok(cursors));
        let saved = store.as_ref().map(|store| store.load(CURSORS_KEY, restore)).transpose()?;
        let cursors = saved.flatten().map(|saved| (saved.value, saved.needs_saving));
        Ok(Self { store, cursors: Mutex::new(cursors.unwrap_or_default()) })
    }

    pub fn get(&self, journal: &str) -> Option<String> {
        self.cursors.lock().0.get(journal).cloned()
    }

    /// Adds `changes`, and writes the file if it is out of date then.
    pub fn save(&self, changes: Cursors) {
        let (cursors, needs_saving) = &mut *self.cursors.lock();
        for (journal, cursor) in changes {
            *needs_saving |= cursors.insert(journal, cursor.clone()) != Some(cursor);
        }
        if let Some(store) = self.store.as_ref().filter(|_| *needs_saving) {
            let file = Writer::single(CURSORS_KEY, &records::Cursors(cursors.clone()));
            *needs_saving = !store.save(CURSORS_KEY, file);
        }
    }
}
