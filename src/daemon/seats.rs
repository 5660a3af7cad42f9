//! At the limit on streams, passes the seats of streams whose files are gone to logs that wait.

use std::sync::Arc;
use std::time::Duration;

use tokio::task::spawn_blocking;

use super::core::Core;
use crate::source::file::Update;

const PACE: Duration = Duration::from_millis(500);

pub async fn keep_making_room(core: Arc<Core>) {
    loop {
        core.skips.over_limit().await;
        tokio::time::sleep(PACE).await;
        let core = Arc::clone(&core);
        // A panic there has been printed.
        let _ = spawn_blocking(move || make_room(&core)).await;
    }
}

/// A seat that is freed in one round is taken in the next.
fn make_room(core: &Core) {
    let (mut waiting, mut gone) = (Vec::new(), Vec::new());
    for slot in core.slots() {
        // A stream in the middle of a turn can wait for the next round.
        let Some(job) = slot.job.try_lock() else { continue };
        if job.logs().wait_for_seat() {
            waiting.push(Arc::clone(&slot));
        } else if let Some(since) = job.logs().gone_since() {
            let keys: Vec<_> = job.logs().keys().map(ToOwned::to_owned).collect();
            gone.push((since, Arc::clone(&slot.name), keys));
        }
    }
    let free = core.settings().max_streams.saturating_sub(core.seats.used());
    waiting.iter().take(free).for_each(|slot| core.wake(slot, false));
    gone.sort_unstable();
    for (_, stream, keys) in gone.into_iter().take(waiting.len().saturating_sub(free)) {
        core.post(&stream, |inbox| {
            for key in keys {
                // News from a scan comes first: the log may be back.
                inbox.updates.entry(key).or_insert(Update::Evicted);
            }
        });
    }
}
