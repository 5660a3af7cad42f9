//! Threads that help the one that calls us, and wait for its next call.
//!
//! A new thread for each batch would begin on its parent's core, with cold working memory.

use std::cell::RefCell;

use rayon_core::{ThreadPool, ThreadPoolBuilder};

/// Calls `work` for each of `shares` on a helper, while this thread does `own`. If the helpers cannot
/// be started, only `own` is done.
pub(super) fn side_by_side<T: Send>(
    helpers: usize,
    shares: &mut [T],
    work: impl Fn(&mut T) + Sync,
    own: impl FnOnce(),
) {
    thread_local! {
        static POOL: RefCell<Option<ThreadPool>> = const { RefCell::new(None) };
    }
    if shares.is_empty() {
        return own();
    }
    POOL.with_borrow_mut(|pool| {
        if pool.as_ref().is_none_or(|pool| pool.current_num_threads() != helpers) {
            *pool = ThreadPoolBuilder::new().num_threads(helpers).build().ok();
        }
        let Some(pool) = pool else { return own() };
        pool.in_place_scope(|scope| {
            for share in shares {
                scope.spawn(|_| work(share));
            }
            own();
        });
    });
}
