//! Runs each block on a thread of this process.

use std::sync::Arc;
use std::thread;

use parking_lot::{Condvar, Mutex};
use supplyline_models::{Flat, Message, ModelBase};
use supplyline_simulator::{Answer, Block, Letter, Order, Outcome, Run};

use crate::{Director, Pilot, Placement, Progress, RunError, Step};

type Mail<M> = Vec<Letter<M>>;

/// Runs a model once, with the first block on the calling thread and each other on one of its own.
pub fn run_on_threads<M: Message>(
    flat: &Arc<Flat>,
    base: &ModelBase<M>,
    placement: &Placement,
    run: Run,
    mut progress: Progress,
) -> Result<Outcome<M>, RunError> {
    steer_on_threads(flat, base, placement, run, &mut progress)
}

/// As [`run_on_threads`], under a pilot.
pub fn steer_on_threads<M: Message>(
    flat: &Arc<Flat>,
    base: &ModelBase<M>,
    placement: &Placement,
    run: Run,
    pilot: &mut dyn Pilot<M>,
) -> Result<Outcome<M>, RunError> {
    let (split, from) = (placement.split(), pilot.start());
    let mut director = Director::new(run.end, None, Ok);
    let epoch = director.seat(placement, true)?;
    let state =
        State { director, pilot, orders: vec![None; split.blocks()], awaited: 0, ending: None };
    let desk = Desk {
        state: Mutex::new(state),
        bells: (0..split.blocks()).map(|_| Condvar::new()).collect(),
        epoch,
    };
    let work = |index: usize| {
        let _leaving = Leaving(&desk);
        let serve = || {
            let mut block =
                Block::starting(flat.clone(), base, split, index, run, from.as_deref())?;
            let mut answer = None;
            while let Some(order) = desk.exchange(index, answer) {
                answer = Some(block.obey(order)?);
            }
            Ok(())
        };
        serve().unwrap_or_else(|error| desk.stop(error));
    };
    thread::scope(|scope| {
        let spawn =
            |index| thread::Builder::new().spawn_scoped(scope, move || work(index)).map(drop);
        match (1..split.blocks()).try_for_each(spawn) {
            Ok(()) => work(0),
            Err(error) => desk.stop(RunError::Thread(error.to_string())),
        }
    });
    desk.state.into_inner().ending.unwrap_or(Err(RunError::Stalled))
}

struct State<'a, M> {
    director: Director<M, Mail<M>>,
    pilot: &'a mut dyn Pilot<M>,
    orders: Vec<Option<Order<Mail<M>>>>,
    awaited: usize,
    ending: Option<Result<Outcome<M>, RunError>>,
}

/// The director has no thread: whichever block answers runs it, and rings those that get orders.
struct Desk<'a, M> {
    state: Mutex<State<'a, M>>,
    bells: Vec<Condvar>,
    epoch: u64,
}

impl<M: Message> Desk<'_, M> {
    /// Hands in a block's answer and waits for its next order, or for the end of the run.
    fn exchange(&self, block: usize, answer: Option<Answer<M, Mail<M>>>) -> Option<Order<Mail<M>>> {
        let mut state = self.state.lock();
        if let Some(answer) = answer {
            state.director.answer(self.epoch, block, answer);
            state.awaited -= 1;
        }
        while state.ending.is_none() {
            self.hand_out(&mut state);
            if state.awaited > 0 {
                break;
            }
        }
        while state.ending.is_none() && state.orders[block].is_none() {
            self.bells[block].wait(&mut state);
        }
        state.orders[block].take().filter(|_| state.ending.is_none())
    }

    fn hand_out(&self, state: &mut State<M>) {
        match state.director.step(state.pilot) {
            Ok(Step::Orders(orders)) => {
                state.awaited += orders.len();
                for (block, order) in orders {
                    state.orders[block] = Some(order);
                    self.bells[block].notify_one();
                }
                return;
            }
            Ok(Step::Done(outcome)) => state.ending = Some(Ok(outcome)),
            Ok(Step::Seat | Step::Paused) => state.ending = Some(Err(RunError::Stalled)),
            Err(error) => state.ending = Some(Err(error)),
        }
        self.ring_all();
    }
}

impl<M> Desk<'_, M> {
    /// Ends the run for every block. The first reason that is given stands.
    fn stop(&self, error: RunError) {
        self.state.lock().ending.get_or_insert(Err(error));
        self.ring_all();
    }

    fn ring_all(&self) {
        self.bells.iter().for_each(|bell| _ = bell.notify_one());
    }
}

/// Releases the other blocks if the pilot panics.
struct Leaving<'a, 'b, M>(&'a Desk<'b, M>);

impl<M> Drop for Leaving<'_, '_, M> {
    fn drop(&mut self) {
        if thread::panicking() {
            self.0.stop(RunError::Cancelled);
        }
    }
}
