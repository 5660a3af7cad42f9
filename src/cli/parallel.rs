//! Runs a list of jobs on several threads.

use std::collections::VecDeque;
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
    mut consume: impl FnMut(Done) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    let threads = threads.max(1).min(jobs.size_hint().1.unwrap_or(usize::MAX));
    let (jobs, results) = (Mutex::new(jobs), Mutex::new(VecDeque::new()));
    let do_next = || {
        let job = jobs.lock().next();
        job.map(&work).map(|done| results.lock().push_back(done))
    };
    run(threads, &do_next, &mut || {
        let done = results.lock().pop_front();
        done.map_or(Ok(()), &mut consume)
    })
}

/// Calls `consume` once for each time that `work` succeeds. It is not generic, so that its threads
/// and channel are compiled once.
fn run(
    threads: usize,
    work: &(dyn Fn() -> Option<()> + Sync),
    consume: &mut dyn FnMut() -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    thread::scope(|scope| {
        let (sender, done) = mpsc::sync_channel(threads);
        for _ in 0..threads {
            let sender = sender.clone();
            thread::Builder::new().spawn_scoped(scope, move || {
                std::iter::from_fn(work).try_for_each(|()| sender.send(()))
            })?;
        }
        drop(sender);
        done.into_iter().try_for_each(|()| consume())
    })
}
