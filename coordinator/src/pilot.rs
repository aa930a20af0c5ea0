//! How a caller steers a run.

use std::ops::ControlFlow;
use std::sync::Arc;

use supplyline_models::Time;
use supplyline_simulator::{Letter, Snapshot};

/// Hears every few milliseconds how far a run has got, and may stop it.
pub type Progress<'a> = &'a (dyn Fn(Time) -> ControlFlow<()> + Sync);

/// What a run should do next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Course {
    /// Go on.
    Ahead,
    /// Take a snapshot, which takes some milliseconds to come about.
    Save,
    /// End with [`RunError::Cancelled`](crate::RunError::Cancelled).
    Cancel,
}

/// A point at which every model has run all the instants before `time`.
#[derive(Debug)]
#[non_exhaustive]
pub struct Stop<M> {
    /// Where the last leg ended, or the start.
    pub time: Time,
    /// When the next event is due.
    pub next: Time,
    /// What has passed the watched ports in order, if the last leg [listened](Leg::listens).
    pub heard: Vec<Letter<M>>,
}

/// The part of a run from one [`Stop`] to the next.
#[derive(Debug)]
#[non_exhaustive]
pub struct Leg<M> {
    /// When to stop again. It may be the present stop, to wait.
    pub until: Time,
    /// Mail from outside, dated no earlier than the present stop. A rollback does not lose it.
    /// Its sender should send its receivers nothing itself, or the order of the two would be open.
    pub mail: Vec<Letter<M>>,
    /// Whether the next stop should hand over what passed the watched ports. If the leg ends the
    /// run, the outcome holds that instead.
    pub listens: bool,
}

impl<M> Leg<M> {
    /// A leg with no mail.
    pub fn until(until: Time) -> Self {
        Self { until, mail: Vec::new(), listens: false }
    }
}

/// Steers one run. The run waits while it is asked, so each answer should take moments at most.
pub trait Pilot<M>: Send {
    /// Hears every few milliseconds how far the slowest model has got. A rollback sets that back.
    fn progress(&mut self, time: Time) -> Course;

    /// The state to start from, in place of the models' initial ones.
    fn start(&mut self) -> Option<Arc<Snapshot<M>>> {
        None
    }

    /// Whether it may ask for snapshots, so that a run that cannot give them fails before it starts.
    fn saves(&self) -> bool {
        false
    }

    /// Gets every snapshot, also one that was taken to move models. There is none if the
    /// run is at its start and waits for simulators. Breaking cancels the run.
    fn saved(&mut self, _snapshot: Option<&Arc<Snapshot<M>>>) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }

    /// Plans the next leg, at the start and at each stop before the end.
    fn leg(&mut self, _stop: Stop<M>) -> Leg<M> {
        Leg::until(Time::NEVER)
    }
}

impl<M> Pilot<M> for Progress<'_> {
    fn progress(&mut self, time: Time) -> Course {
        if self(time).is_break() { Course::Cancel } else { Course::Ahead }
    }
}
