//! Threads that share jobs which need not wait for each other, such as replications.

use std::num::NonZeroUsize;
use std::thread;

/// So many threads, or else one for each core.
pub fn thread_count(wish: Option<NonZeroUsize>) -> usize {
    wish.or_else(|| thread::available_parallelism().ok()).map_or(1, NonZeroUsize::get)
}

/// Calls `work` on so many threads, this one included. If the system has fewer to give, those must do it all.
pub fn side_by_side(threads: usize, work: impl Fn() + Sync) {
    thread::scope(|scope| {
        (1..threads).for_each(|_| drop(thread::Builder::new().spawn_scoped(scope, &work)));
        work();
    });
}
