//! Where tasks are carried out.

use std::num::NonZeroUsize;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use parking_lot::Mutex;
use supplyline_coordinator::{side_by_side, thread_count};

use super::Error;
use super::task::{Base, Outcome, Task, Worker};

/// Takes the outcome of the task at a place in the wave. An error ends the wave.
pub type Deliver<'a> = &'a mut (dyn FnMut(usize, Outcome) -> Result<(), Error> + Send);

/// Carries out tasks.
pub trait Executor {
    /// Delivers one outcome for each task of a wave, in any order.
    fn execute(
        &mut self,
        base: &Base,
        tasks: &[Task],
        is_cancelled: &(dyn Fn() -> bool + Sync),
        deliver: Deliver,
    ) -> Result<(), Error>;
}

/// Threads of this process.
#[derive(Clone, Copy, Debug)]
pub struct Threads(pub(super) usize);

impl Threads {
    /// This many, or one for each core.
    pub fn new(count: Option<NonZeroUsize>) -> Self {
        Self(thread_count(count))
    }

    /// Does jobs 0 up to `count`, with a state for each thread, until one fails.
    pub(super) fn share<S: Default>(
        self,
        count: usize,
        job: impl Fn(&mut S, usize) -> Result<(), Error> + Sync,
    ) -> Result<(), Error> {
        let (next, failure) = (AtomicUsize::new(0), OnceLock::new());
        let work = || {
            let mut state = S::default();
            while failure.get().is_none()
                && let Some(at) = Some(next.fetch_add(1, Relaxed)).filter(|&at| at < count)
            {
                if let Err(error) = job(&mut state, at) {
                    drop(failure.set(error));
                }
            }
        };
        side_by_side(self.0.min(count), work);
        failure.into_inner().map_or(Ok(()), Err)
    }
}

impl Executor for Threads {
    fn execute(
        &mut self,
        base: &Base,
        tasks: &[Task],
        is_cancelled: &(dyn Fn() -> bool + Sync),
        deliver: Deliver,
    ) -> Result<(), Error> {
        let deliver = Mutex::new(deliver);
        self.share(tasks.len(), |worker: &mut Worker, at| {
            let outcome = worker.carry_out(base, &tasks[at], is_cancelled);
            if is_cancelled() { Err(Error::Cancelled) } else { deliver.lock()(at, outcome) }
        })
    }
}
