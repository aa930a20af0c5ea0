//! Runs each block on a thread of this process.

use std::ops::ControlFlow;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread;

use supplyline_models::{Flat, Message, ModelBase, Time};
use supplyline_simulator::{Block, Grant, Letter, Outcome, Report, Run};

use crate::{Conductor, Placement, RunError};

/// Hears every few milliseconds how far a run has got, and may stop it.
pub type Progress<'a> = &'a (dyn Fn(Time) -> ControlFlow<()> + Sync);

/// Runs a model once, with the first block on the calling thread and each other on one of its own.
pub fn run_on_threads<M: Message>(
    flat: &Arc<Flat>,
    base: &ModelBase<M>,
    placement: &Placement,
    run: Run,
    progress: Progress,
) -> Result<Outcome<M>, RunError> {
    let blocks = placement.split().blocks();
    let desk = Desk {
        state: Mutex::new(State {
            conductor: Conductor::new(placement, run.end),
            grants: vec![None; blocks],
            error: None,
        }),
        bells: (0..blocks).map(|_| Condvar::new()).collect(),
        progress,
    };
    desk.hand_out(&mut desk.lock());
    let work = |index: usize| {
        let _leaving = Leaving(&desk);
        let serve = || {
            let mut block = Block::new(flat.clone(), base, placement.split(), index, run)?;
            let mut report = None;
            while let Some(grant) = desk.exchange(index, report)? {
                report = Some(block.advance(grant)?);
            }
            Ok(block.finish()?)
        };
        serve().map_err(|error| desk.stop(error))
    };
    thread::scope(|scope| {
        let spawn = |index| thread::Builder::new().spawn_scoped(scope, move || work(index));
        let others: Vec<_> = (1..blocks)
            .map(spawn)
            .collect::<Result<_, _>>()
            .map_err(|error| desk.stop(RunError::Thread(error.to_string())))?;
        let first = work(0);
        let others = others
            .into_iter()
            .map(|other| other.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        [first].into_iter().chain(others).collect()
    })
}

struct State<M> {
    conductor: Conductor<Vec<Letter<M>>>,
    grants: Vec<Option<Grant<Vec<Letter<M>>>>>,
    error: Option<RunError>,
}

/// The conductor has no thread: whichever block reports runs it, and rings those that get grants.
struct Desk<'a, M> {
    state: Mutex<State<M>>,
    bells: Vec<Condvar>,
    progress: Progress<'a>,
}

impl<M> Desk<'_, M> {
    fn lock(&self) -> MutexGuard<'_, State<M>> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn hand_out(&self, state: &mut State<M>) {
        for (block, grant) in state.conductor.grants() {
            state.grants[block] = Some(grant);
            self.bells[block].notify_one();
        }
    }

    /// Hands in a block's report and waits for its next grant, or for the end of the run.
    fn exchange(
        &self,
        block: usize,
        report: Option<Report<Vec<Letter<M>>>>,
    ) -> Result<Option<Grant<Vec<Letter<M>>>>, RunError> {
        let mut state = self.lock();
        if let Some(report) = report {
            state.conductor.report(block, report);
            self.hand_out(&mut state);
            if (self.progress)(state.conductor.time()).is_break() {
                return Err(RunError::Cancelled);
            }
        }
        loop {
            if let Some(error) = &state.error {
                return Err(error.clone());
            }
            if let Some(grant) = state.grants[block].take() {
                return Ok(Some(grant));
            }
            if state.conductor.is_done() {
                self.bells.iter().for_each(Condvar::notify_one);
                return Ok(None);
            }
            state = self.bells[block].wait(state).unwrap_or_else(PoisonError::into_inner);
        }
    }

    /// Ends the run for every block, and returns the first reason that any gave.
    fn stop(&self, error: RunError) -> RunError {
        let first = self.lock().error.get_or_insert(error).clone();
        self.bells.iter().for_each(Condvar::notify_one);
        first
    }
}

/// Releases the other blocks if the progress callback panics.
struct Leaving<'a, 'b, M>(&'a Desk<'b, M>);

impl<M> Drop for Leaving<'_, '_, M> {
    fn drop(&mut self) {
        if thread::panicking() {
            self.0.stop(RunError::Cancelled);
        }
    }
}
