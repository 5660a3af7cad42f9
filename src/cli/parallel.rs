//! Runs a list of jobs on several threads.

use std::num::NonZeroUsize;
use std::sync::mpsc;
use std::thread;

use parking_lot::Mutex;

pub fn cores() -> NonZeroUsize {
    thread::available_parallelism().unwrap_or(NonZeroUsize::MIN)
}

/// Does `work` for each of `jobs` on up to `threads` threads, and hands the results to `consume`
/// on this one, as they come. Few results wait at a time, and the first error stops the rest.
pub fn for_each<Job, Done: Send>(
    jobs: impl Iterator<Item = Job> + Send,
    threads: usize,
    work: impl Fn(Job) -> Done + Sync,
    consume: impl FnMut(Done) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    let threads = threads.max(1).min(jobs.size_hint().1.unwrap_or(usize::MAX));
    let jobs = Mutex::new(jobs);
    let next = || jobs.lock().next();
    thread::scope(|scope| {
        let (sender, results) = mpsc::sync_channel(threads);
        for _ in 0..threads {
            let (sender, work) = (sender.clone(), &work);
            thread::Builder::new().spawn_scoped(scope, move || {
                std::iter::from_fn(next).try_for_each(|job| sender.send(work(job)).ok())
            })?;
        }
        drop(sender);
        results.into_iter().try_for_each(consume)
    })
}
