//! The state directory: one file for each stream, replaced atomically.

use std::collections::BTreeSet;
use std::fs::{self, DirBuilder, File, OpenOptions, TryLockError};
use std::io::{self, Write};
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant, SystemTime};

use anyhow::{Context, Result, bail};
use parking_lot::{Condvar, Mutex};
use tracing::warn;

use super::flush::{self, STAGES, unless_gone};
use super::layout::Unusable;
use super::reader::{Loss, Report};
use super::{Invalid, Reader, STREAM_PREFIX, Writer, copies};
use crate::health::{Counter, Health, WarnOnce};
use crate::sorting::CollectSorted;
use crate::text::{path_label, printable};

/// A file above this size is not ours, and is not read into memory.
const MAX_FILE_BYTES: u64 = 1 << 30;

pub struct Store {
    directory: PathBuf,
    /// The directory itself is locked, which works even where nothing can be written.
    lock: File,
    queue: Mutex<Queue>,
    queued: Condvar,
    flusher: Mutex<Option<JoinHandle<()>>>,
    health: Arc<Health>,
    cannot_save: WarnOnce,
    /// The keys whose files were all damaged.
    lost: Mutex<BTreeSet<String>>,
}

#[derive(Default)]
struct Queue {
    keys: BTreeSet<String>,
    is_closing: bool,
}

pub struct Loaded<T> {
    pub name: String,
    pub value: T,
    /// The file is of an earlier format, or has lost a section.
    pub needs_saving: bool,
}

/// One of a key's files, of which at least a part can be used.
struct Save<T> {
    path: PathBuf,
    name: String,
    value: T,
    report: Report,
}

impl<T> Save<T> {
    fn open(
        key: &str,
        path: &Path,
        bytes: &[u8],
        restore: impl FnOnce(&mut Reader) -> Option<T>,
    ) -> Result<Self, Unusable> {
        let mut file = Reader::open(key, bytes)?;
        let (name, value) = (file.name().to_owned(), restore(&mut file));
        let report = file.finish();
        let value = value.filter(|_| report.sections_read > 0).ok_or_else(|| describe(&report))?;
        Ok(Self { path: path.to_owned(), name, value, report })
    }
}

/// The first loss stands for all, in a warning about a whole file.
fn describe(report: &Report) -> Invalid {
    Invalid(report.losses.first().map_or("it has no sections".to_owned(), |loss| {
        format!("its {} section is lost, as {}", printable(loss.tag.as_bytes()), loss.reason)
    }))
}

/// The key of a stream's files. Names are untrusted and of any length, so it is a hash.
pub fn stream_key(name: &str) -> String {
    let digest = aws_lc_rs::digest::digest(&aws_lc_rs::digest::SHA256, name.as_bytes());
    let hex: String = digest.as_ref()[..16].iter().map(|byte| format!("{byte:02x}")).collect();
    format!("{STREAM_PREFIX}{hex}")
}

impl Store {
    /// `None` if the directory cannot be had: measuring without state beats not measuring.
    pub fn open(directory: &Path, health: Arc<Health>) -> Result<Option<Arc<Self>>> {
        let label = path_label(directory);
        let made = DirBuilder::new().recursive(true).mode(0o700).create(directory);
        let lock = match made.and_then(|()| File::open(directory)) {
            Ok(lock) => lock,
            Err(error) => {
                warn!(
                    "keeping no state, as {label} cannot be used: {error}; choose another with --state-dir"
                );
                health.count(Counter::StateErrors, 1);
                return Ok(None);
            }
        };
        match lock_patiently(&lock) {
            Ok(()) => {}
            Err(TryLockError::WouldBlock) => {
                bail!(
                    "the state directory {label} is locked by another deltamon; give each its own --state-dir, or use --no-state"
                )
            }
            Err(TryLockError::Error(error)) => {
                warn!("cannot lock {label}, so make sure that no other deltamon uses it: {error}")
            }
        }
        let store = Arc::new(Self {
            directory: directory.to_owned(),
            lock,
            queue: Mutex::default(),
            queued: Condvar::new(),
            flusher: Mutex::default(),
            health,
            cannot_save: WarnOnce::new(),
            lost: Mutex::default(),
        });
        let shared = Arc::clone(&store);
        let flusher =
            thread::Builder::new().name("flusher".to_owned()).spawn(move || shared.keep_flushing());
        *store.flusher.lock() = Some(flusher.context("cannot start a thread")?);
        Ok(Some(store))
    }

    pub fn directory(&self) -> &Path {
        &self.directory
    }

    /// When anything was last saved, in this run or an earlier one.
    pub fn last_save(&self) -> Option<SystemTime> {
        let entries = fs::read_dir(&self.directory).ok()?.flatten();
        let is_save = |path: PathBuf| STAGES.iter().any(|it| path.extension() == Some(it.as_ref()));
        let saves = entries.filter(|entry| is_save(entry.path()));
        saves.filter_map(|entry| entry.metadata().ok()?.modified().ok()).max()
    }

    /// The keys of all the saved streams.
    pub fn stream_keys(&self) -> Result<BTreeSet<String>> {
        let entries = fs::read_dir(&self.directory)
            .with_context(|| format!("cannot list {}", path_label(&self.directory)))?;
        let names = entries.filter_map(|entry| entry.ok()?.file_name().into_string().ok());
        let key = |name: String| {
            let (key, stage) = name.split_once('.')?;
            (key.starts_with(STREAM_PREFIX) && STAGES.contains(&stage)).then(|| key.to_owned())
        };
        Ok(names.filter_map(key).collect_sorted())
    }

    /// What `restore` makes of the best save under `key`: the newest that can be used at all, or an
    /// intact earlier one if that loses less. Damage is reported, and the file kept as
    /// `KEY.corrupt`. A file of a newer format, or one that may not be read, is an error, and is
    /// left as it is.
    pub fn load<T>(
        &self,
        key: &str,
        mut restore: impl FnMut(&mut Reader) -> Option<T>,
    ) -> Result<Option<Loaded<T>>> {
        let mut best: Option<Save<T>> = None;
        let mut found_damage = false;
        for stage in STAGES {
            let path = self.path(key, stage);
            let opened = match read(&path) {
                Ok(bytes) => Save::open(key, &path, &bytes, &mut restore),
                Err(error) if error.kind() == io::ErrorKind::NotFound => continue,
                Err(error) if is_damage(&error) => Err(Invalid(error.to_string()).into()),
                Err(error) => bail!(
                    "cannot read {}: {error}; it is left untouched, so give it to this user, or use another --state-dir",
                    path_label(&path)
                ),
            };
            match opened {
                Ok(save) if best.is_none() => best = Some(save),
                Ok(save) if save.report.losses.is_empty() => {
                    if let Some(newer) = best.replace(save) {
                        self.set_aside(key, &newer.path, &describe(&newer.report));
                    }
                }
                Ok(_) => {}
                Err(newer @ Unusable::Newer) => bail!(
                    "{} {newer}, and is left untouched; upgrade, or use another --state-dir",
                    path_label(&path)
                ),
                Err(Unusable::Corrupt(reason)) => {
                    self.set_aside(key, &path, &reason);
                    found_damage = true;
                }
            }
            if best.as_ref().is_some_and(|save| !save.report.prefers_earlier_save()) {
                break;
            }
        }
        if found_damage && best.is_none() {
            self.lost.lock().insert(key.to_owned());
        }
        Ok(best.map(|save| self.accept(key, save)))
    }

    fn set_aside(&self, key: &str, path: &Path, reason: &Invalid) {
        warn!("setting aside corrupt state {} as {key}.corrupt: {reason}", path_label(path));
        self.health.count(Counter::StateErrors, 1);
        // Renaming does nothing if the two names are links to one file.
        let aside = self.path(key, "corrupt");
        self.report(unless_gone(fs::remove_file(&aside)).and_then(|()| fs::rename(path, &aside)));
        copies::date(&aside);
    }

    fn accept<T>(&self, key: &str, Save { path, name, value, report }: Save<T>) -> Loaded<T> {
        for Loss { tag, reason, .. } in &report.losses {
            warn!(
                "{}: the {} section of its saved state is lost, as {reason}; \
                 the rest is restored, and the file is kept as {key}.corrupt",
                printable(name.as_bytes()),
                printable(tag.as_bytes())
            );
            self.health.count(Counter::StateErrors, 1);
        }
        if !report.losses.is_empty() {
            self.link(&path, &self.path(key, "corrupt"));
        }
        Loaded { name, value, needs_saving: report.is_migrated || !report.losses.is_empty() }
    }

    /// Whether the file of `key` was damaged, with no older one to fall back on.
    pub fn has_lost(&self, key: &str) -> bool {
        self.lost.lock().contains(key)
    }

    /// Returns whether it worked. Only one thread may save under a key at a time.
    pub fn save(&self, key: &str, file: Writer) -> bool {
        let is_saved = self.report(
            file.into_pieces().map_err(io::Error::other).and_then(|file| self.write(key, &file)),
        );
        if is_saved {
            self.queue.lock().keys.insert(key.to_owned());
            self.queued.notify_one();
        }
        is_saved
    }

    fn write(&self, key: &str, pieces: &[Vec<u8>]) -> io::Result<()> {
        let temporary = self.path(key, "tmp");
        unless_gone(fs::remove_file(&temporary))?;
        let mut file =
            OpenOptions::new().write(true).create_new(true).mode(0o600).open(&temporary)?;
        // A first save has no durable file to protect, so it is spared the flusher's two renames.
        let [new, .., durable] = STAGES;
        let is_first = !STAGES.iter().any(|stage| self.path(key, stage).exists());
        (pieces.iter().try_for_each(|piece| file.write_all(piece)))
            .and_then(|()| {
                fs::rename(&temporary, self.path(key, if is_first { durable } else { new }))
            })
            .inspect_err(|_| {
                // Half a file would only make a full disk fuller.
                let _ = fs::remove_file(&temporary);
            })
    }

    /// Keeps the newest file under `key` as `KEY.replaced`, whatever is saved next.
    pub fn keep_copy(&self, key: &str) {
        if let Some(newest) =
            STAGES.iter().map(|stage| self.path(key, stage)).find(|path| path.exists())
        {
            self.link(&newest, &self.path(key, "replaced"));
        }
    }

    fn link(&self, file: &Path, copy: &Path) {
        self.report(unless_gone(fs::remove_file(copy)).and_then(|()| fs::hard_link(file, copy)));
        copies::date(copy);
    }

    pub fn remove(&self, key: &str) {
        for stage in STAGES.iter().chain(&["tmp"]).chain(&copies::STAGES) {
            self.report(unless_gone(fs::remove_file(self.path(key, stage))));
        }
    }

    /// Returns once all that was saved is durable.
    pub fn close(&self) {
        self.queue.lock().is_closing = true;
        self.queued.notify_one();
        if let Some(flusher) = self.flusher.lock().take() {
            // A panic there has been printed already.
            let _ = flusher.join();
        }
    }

    fn keep_flushing(&self) {
        let mut next_sweep = Instant::now();
        let mut queue = self.queue.lock();
        loop {
            if Instant::now() >= next_sweep {
                next_sweep = Instant::now() + copies::SWEEP;
                parking_lot::MutexGuard::unlocked(&mut queue, || {
                    copies::remove_old(&self.directory)
                });
            }
            let is_idle = |queue: &mut Queue| queue.keys.is_empty() && !queue.is_closing;
            self.queued.wait_while_until(&mut queue, is_idle, next_sweep);
            match (queue.keys.is_empty(), queue.is_closing) {
                (true, true) => return,
                (true, false) => continue,
                (false, _) => {}
            }
            let keys = std::mem::take(&mut queue.keys);
            parking_lot::MutexGuard::unlocked(&mut queue, || {
                self.report(flush::flush(&self.directory, &self.lock, &keys))
            });
            self.queued.wait_while_for(
                &mut queue,
                |queue| !queue.is_closing,
                flush::rest_after(&keys),
            );
        }
    }

    fn path(&self, key: &str, stage: &str) -> PathBuf {
        flush::path(&self.directory, key, stage)
    }

    fn report(&self, outcome: io::Result<()>) -> bool {
        let Err(error) = outcome else { return true };
        self.health.count(Counter::StateErrors, 1);
        self.cannot_save.warn(format_args!(
            "cannot save state in {}: {error}; measuring goes on, and saving will be tried again",
            path_label(&self.directory)
        ));
        false
    }
}

/// A child of a daemon that was just killed holds its lock until it has become another program.
fn lock_patiently(directory: &File) -> Result<(), TryLockError> {
    let deadline = Instant::now() + Duration::from_secs(1);
    loop {
        match directory.try_lock() {
            Err(TryLockError::WouldBlock) if Instant::now() < deadline => {
                thread::sleep(Duration::from_millis(20));
            }
            outcome => return outcome,
        }
    }
}

/// Whether the file itself is at fault, and not our rights or resources.
fn is_damage(error: &io::Error) -> bool {
    error.raw_os_error().is_none_or(|code| code == rustix::io::Errno::IO.raw_os_error())
}

fn read(path: &Path) -> io::Result<Vec<u8>> {
    match path.metadata()? {
        metadata if !metadata.is_file() => Err(io::Error::other("not a regular file")),
        metadata if metadata.len() > MAX_FILE_BYTES => Err(io::Error::other("too large")),
        _ => fs::read(path),
    }
}
