//! Asks the discovery thread for a scan, from any other.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use parking_lot::{Condvar, Mutex};

use super::find::Scope;

/// Lets the several steps of a rotation end before we look.
const GATHER: Duration = Duration::from_millis(10);

#[derive(Default)]
pub struct Requests {
    pending: Mutex<Option<Request>>,
    added: Condvar,
}

#[derive(Default)]
pub struct Request {
    pub scope: Scope,
    /// The logs that must be sent a listing, whether or not it differs from their last.
    pub stale: HashSet<PathBuf>,
}

impl Requests {
    pub fn scan_everything(&self) {
        self.add(|request| request.scope = Scope::Everything);
    }

    pub fn scan_directory(&self, directory: &Path) {
        self.add(|request| request.scope.add(directory));
    }

    pub fn list_again(&self, key: &Path) {
        self.add(|request| {
            request.scope.add(key.parent().unwrap_or(key));
            request.stale.insert(key.to_owned());
        });
    }

    /// Ends a [`Self::wait`], and asks for nothing.
    pub fn wake(&self) {
        self.add(|_| {});
    }

    fn add(&self, change: impl FnOnce(&mut Request)) {
        change(self.pending.lock().get_or_insert_default());
        self.added.notify_one();
    }

    /// Returns when something has been requested, or at `deadline`.
    pub fn wait(&self, deadline: Instant) {
        let is_empty = |pending: &mut Option<Request>| pending.is_none();
        if !self.added.wait_while_until(&mut self.pending.lock(), is_empty, deadline).timed_out() {
            std::thread::sleep(GATHER);
        }
    }

    pub fn take(&self) -> Request {
        self.pending.lock().take().unwrap_or_default()
    }
}
