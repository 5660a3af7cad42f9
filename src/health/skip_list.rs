//! The files and sources that are not being read just now, and the log lines about them.

use std::collections::{BTreeMap, HashSet};
use std::mem::{Discriminant, discriminant};
use std::path::{Path, PathBuf};

use parking_lot::Mutex;
use tokio::sync::Notify;
use tracing::{debug, info, warn};

use super::skip::{Skip, SkipReason, permission_advice};
use crate::sorting::Sort;
use crate::text::path_label;

/// The most lines that are logged at a time about faults, and about files that are no logs.
const MAX_LINES: usize = 20;

#[derive(Default)]
pub struct SkipList {
    lists: Mutex<Lists>,
    changed: Notify,
}

#[derive(Default)]
struct Lists {
    /// What the last scan for files left out.
    scanned: BTreeMap<PathBuf, Skip>,
    /// What was to be read, and could not be.
    failed: BTreeMap<PathBuf, Skip>,
    logged: HashSet<(PathBuf, Discriminant<Skip>)>,
    logged_advice: String,
}

impl Lists {
    fn all(&self) -> impl Iterator<Item = (&PathBuf, &Skip)> {
        self.scanned.iter().chain(&self.failed)
    }
}

impl SkipList {
    /// Lists a file or source as not being read, or with `None` takes it off the list.
    pub fn set(&self, name: impl AsRef<Path>, skip: Option<Skip>) {
        let failed = &mut self.lists.lock().failed;
        match skip {
            Some(skip) => failed.insert(name.as_ref().to_owned(), skip),
            None => failed.remove(name.as_ref()),
        };
        self.changed.notify_one();
    }

    /// Replaces what the last scan for files left out.
    pub fn set_scanned(&self, scanned: &BTreeMap<PathBuf, Skip>) {
        let mut lists = self.lists.lock();
        if lists.scanned != *scanned {
            lists.scanned.clone_from(scanned);
            self.changed.notify_one();
        }
    }

    /// How many are skipped, by `reason as usize`.
    pub fn counts(&self) -> [usize; SkipReason::ALL.len()] {
        let mut counts = [0; SkipReason::ALL.len()];
        self.lists.lock().all().for_each(|(_, skip)| counts[skip.reason() as usize] += 1);
        counts
    }

    /// The first `limit`, by reason and then by path.
    pub fn most_pressing(&self, limit: usize) -> Vec<(PathBuf, Skip)> {
        let lists = self.lists.lock();
        let mut all: Vec<_> = lists.all().collect();
        all.order_by_key(|&(path, skip)| (skip.reason(), path.as_os_str()));
        all.into_iter().take(limit).map(|(path, skip)| (path.clone(), skip.clone())).collect()
    }

    /// Waits until there may be something for [`Self::log_news`].
    pub async fn changed(&self) {
        self.changed.notified().await;
    }

    /// Logs each entry once for as long as it stays on the list.
    pub fn log_news(&self) {
        let (mut faults, mut others) = (Vec::new(), Vec::new());
        for (path, skip) in self.take_news() {
            match skip {
                _ if skip.is_fault() => faults.push((path, skip)),
                Skip::Binary(_) | Skip::Special(_) => others.push((path, skip)),
                _ => debug!("skipping {}: {skip}", path_label(&path)),
            }
        }
        for (index, (path, skip)) in others.iter().enumerate() {
            match index < MAX_LINES {
                true => info!("skipping {}: {skip}", path_label(path)),
                false => debug!("skipping {}: {skip}", path_label(path)),
            }
        }
        for (index, (path, skip)) in faults.iter().enumerate() {
            match index < MAX_LINES {
                true => warn!("cannot read {}: {skip}", path_label(path)),
                false => debug!("cannot read {}: {skip}", path_label(path)),
            }
        }
        if faults.len() > MAX_LINES {
            warn!("cannot read {} more; the status page lists them", faults.len() - MAX_LINES);
        }
        let denied = faults.iter().filter(|(_, skip)| *skip == Skip::Denied);
        let denied: Vec<&Path> = denied.map(|(path, _)| path.as_path()).collect();
        if !denied.is_empty() {
            let advice = permission_advice(&denied);
            if std::mem::replace(&mut self.lists.lock().logged_advice, advice.clone()) != advice {
                warn!("{advice}");
            }
        }
    }

    fn take_news(&self) -> Vec<(PathBuf, Skip)> {
        let mut lists = self.lists.lock();
        let (mut listed, mut news) = (HashSet::new(), Vec::new());
        for (path, skip) in lists.all() {
            let entry = (path.clone(), discriminant(skip));
            if !lists.logged.contains(&entry) {
                news.push((path.clone(), skip.clone()));
            }
            listed.insert(entry);
        }
        lists.logged = listed;
        news
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_list_shows_its_faults_first_and_counts_the_rest() {
        let list = SkipList::default();
        list.set_scanned(&(0..5000).map(|n| (format!("/a{n}").into(), Skip::Excluded)).collect());
        list.set("/z", Some(Skip::Denied));
        assert_eq!(
            list.most_pressing(2)[..],
            [("/z".into(), Skip::Denied), ("/a0".into(), Skip::Excluded)]
        );
        assert_eq!(list.counts()[SkipReason::Excluded as usize], 5000);
    }

    #[test]
    fn an_entry_is_news_once_until_it_has_left_the_list() {
        let list = SkipList::default();
        let steps = [
            Some(Skip::Denied),
            Some(Skip::Denied),
            Some(Skip::Missing),
            None,
            Some(Skip::Missing),
        ];
        let news = steps.map(|skip| {
            list.set("/a", skip);
            list.take_news().len()
        });
        assert_eq!(news, [1, 0, 1, 0, 1]);
    }
}
