//! Gathers what is not measured and why, says it once, and keeps the board's list true.

use std::collections::{BTreeMap, HashSet};
use std::path::{Path, PathBuf};
use std::time::Duration;

use parking_lot::Mutex;
use tokio::sync::Notify;
use tracing::{info, warn};

use crate::export::{Board, SkipReason, Skipped};
use crate::source::file::{Skip, permission_advice};
use crate::text::path_label;

/// Lines logged at a time about faults, and about files that are no logs.
const MAX_LINES: usize = 20;
/// Changes come in bursts.
const GATHER: Duration = Duration::from_millis(100);

#[derive(Default)]
pub struct Skips {
    lists: Mutex<Lists>,
    changed: Notify,
    refused: Notify,
}

#[derive(Default)]
struct Lists {
    /// What scanning left out.
    scanned: BTreeMap<PathBuf, Skip>,
    /// What turned out unfit when it was opened.
    opened: BTreeMap<PathBuf, Skip>,
    /// Sources other than files, which do their own logging.
    sources: BTreeMap<String, Skipped>,
    told: HashSet<(PathBuf, std::mem::Discriminant<Skip>)>,
    advice: String,
}

impl Skips {
    pub fn set_scanned(&self, scanned: &BTreeMap<PathBuf, Skip>) {
        let mut lists = self.lists.lock();
        if lists.scanned != *scanned {
            lists.scanned.clone_from(scanned);
            self.changed.notify_one();
        }
    }

    pub fn set_log(&self, key: &Path, skip: Option<Skip>) {
        let is_refused = skip == Some(Skip::TooManyStreams);
        set(&mut self.lists.lock().opened, key.to_owned(), skip);
        if is_refused {
            self.refused.notify_one();
        }
        self.changed.notify_one();
    }

    pub fn set_source(&self, source: &str, why: Option<Skipped>) {
        set(&mut self.lists.lock().sources, source.to_owned(), why);
        self.changed.notify_one();
    }

    pub async fn changed(&self) {
        self.changed.notified().await;
        tokio::time::sleep(GATHER).await;
    }

    /// Waits until some log is skipped because of the limit on streams.
    pub async fn over_limit(&self) {
        while !self.lists.lock().opened.values().any(|skip| *skip == Skip::TooManyStreams) {
            self.refused.notified().await;
        }
    }

    /// Returns how many are skipped.
    pub fn publish(&self, board: &Board) -> usize {
        let mut lists = self.lists.lock();
        let Lists { scanned, opened, sources, told, .. } = &mut *lists;
        let files = || scanned.iter().chain(&*opened);
        let identity =
            |(path, skip): (&PathBuf, &Skip)| (path.clone(), std::mem::discriminant(skip));
        let noteworthy = || {
            files().filter(|(_, skip)| {
                skip.is_fault() || matches!(skip, Skip::Binary(_) | Skip::Special(_))
            })
        };
        let news: Vec<(PathBuf, Skip)> = noteworthy()
            .filter(|&file| !told.contains(&identity(file)))
            .map(|(path, skip)| (path.clone(), skip.clone()))
            .collect();
        *told = noteworthy().map(identity).collect();
        let all: Vec<Skipped> = files()
            .map(|(path, skip)| exported(path, skip))
            .chain(sources.values().cloned())
            .collect();
        drop(lists);

        let count = all.len();
        board.set_skipped(all);
        self.tell(&news);
        count
    }

    fn tell(&self, news: &[(PathBuf, Skip)]) {
        let (faults, others): (Vec<_>, Vec<_>) = news.iter().partition(|(_, skip)| skip.is_fault());
        for (path, skip) in others.iter().take(MAX_LINES) {
            info!("skipping {}: {skip}", path_label(path));
        }
        for (path, skip) in faults.iter().take(MAX_LINES) {
            warn!("cannot read {}: {skip}", path_label(path));
        }
        if faults.len() > MAX_LINES {
            warn!("cannot read {} more; the status page lists them", faults.len() - MAX_LINES);
        }
        let denied: Vec<&Path> = faults
            .iter()
            .filter(|(_, skip)| *skip == Skip::Denied)
            .map(|(path, _)| path.as_path())
            .collect();
        if !denied.is_empty() {
            let advice = permission_advice(&denied);
            if std::mem::replace(&mut self.lists.lock().advice, advice.clone()) != advice {
                warn!("{advice}");
            }
        }
    }
}

fn set<K: Ord, V>(list: &mut BTreeMap<K, V>, key: K, value: Option<V>) {
    match value {
        Some(value) => list.insert(key, value),
        None => list.remove(&key),
    };
}

fn exported(path: &Path, skip: &Skip) -> Skipped {
    let reason = match skip {
        Skip::Denied | Skip::PlantedLink(_) | Skip::PlantedHardLink => SkipReason::Permission,
        Skip::Missing => SkipReason::Missing,
        Skip::Unreadable(_) => SkipReason::Unreadable,
        Skip::Binary(_) | Skip::Journal => SkipReason::Binary,
        Skip::Special(_) => SkipReason::Special,
        Skip::Rotated(_) | Skip::Duplicate(_) => SkipReason::Rotated,
        Skip::Excluded | Skip::NotIncluded | Skip::OwnState => SkipReason::Excluded,
        Skip::TooManyStreams | Skip::TooManyEntries(_) => SkipReason::Limit,
    };
    let remedy = if *skip == Skip::Denied { "; `deltamon check` says how to gain it" } else { "" };
    Skipped { path: path_label(path), reason, detail: format!("{skip}{remedy}") }
}
