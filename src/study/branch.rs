//! What-if runs, which take over the state of another run part of the way through.

use std::ops::ControlFlow;
use std::path::Path;
use std::sync::Arc;

use supplyline_coordinator::{Course, Leg, Pilot, Placement, RunError, Stop, steer_on_threads};
use supplyline_models::{Flat, ModelBase, Span, Time};
use supplyline_simulator::{Run, Snapshot};

use super::keeper::States;
use super::{Checkpoint, Plan, Source, Subject};
use crate::{WrongCall, console, signals};

/// The plan in a folder's checkpoint with the time at which `source` takes over, and its states.
#[expect(clippy::type_complexity, reason = "the caller takes it apart at once")]
pub(super) fn branch<S: Source>(
    source: &mut S,
    folder: &Path,
) -> anyhow::Result<((Plan<S>, Time), States<S::Subject>)> {
    let checkpoint = Checkpoint::latest(folder)?.1;
    let (mut plan, mut standing) = (checkpoint.plan::<S>()?, checkpoint.standing::<S::Subject>()?);
    let subject = plan.source.open()?;
    let (unit, name) = subject.unit();
    let latest = standing.under_way.values().map(|state| state.latest()).max();
    let time = match (standing.halted, latest) {
        (Some(halted), Some(latest)) if latest < halted.max(Time(1)) => Some(halted),
        // Its models stopped wherever they were, so the rest must catch up with the furthest.
        _ => latest.map(|latest| Time::START + Span((latest.0 + 1).next_multiple_of(unit.0))),
    };
    let time = time.filter(|&time| time < subject.end()).ok_or_else(|| {
        WrongCall(format!(
            "{} holds no run that is part of the way through; make one with --until",
            folder.display()
        ))
    })?;
    let (mut usable, mut ancestor) = (true, Some(&mut plan));
    while let Some(Plan { source: older, trunk }) = ancestor {
        usable &= source.branch_from(older)?;
        ancestor = trunk.as_deref_mut().map(|(plan, _)| plan);
    }
    standing.under_way.retain(|_, _| usable);
    console::tell(format_args!("The what-if takes over at {name} {}.", subject.in_units(time)));
    Ok(((plan, time), standing.under_way))
}

/// The run that a what-if takes over from.
pub(super) struct Trunk<S: Subject> {
    pub flat: Arc<Flat>,
    base: ModelBase<S::Message>,
    time: Time,
    states: States<S>,
    parent: Option<Box<Self>>,
}

impl<S: Subject> Trunk<S> {
    pub fn of<O: Source<Subject = S>>(
        plan: &Plan<O>,
        states: States<S>,
    ) -> anyhow::Result<Option<Self>> {
        let Some((plan, time)) = plan.trunk.as_deref() else { return Ok(None) };
        let (subject, parent) =
            (plan.source.open()?, Self::of(plan, States::<S>::new())?.map(Box::new));
        Ok(Some(Self {
            flat: subject.flatten()?,
            base: subject.base(),
            time: *time,
            states,
            parent,
        }))
    }

    /// The state of a replication at the time of the takeover. What was not saved is simulated.
    pub fn reach(&self, run: Run) -> Result<Arc<Snapshot<S::Message>>, RunError> {
        let state = match (self.states.get(&run.seed.replication), &self.parent) {
            (Some(state), _) => Some(Arc::clone(state)),
            (None, parent) => parent.as_ref().map(|parent| parent.reach(run)).transpose()?,
        };
        let mut approach = Approach { time: self.time, state, arrived: false };
        let placement = Placement::for_threads(&self.flat, 1, run.end);
        match steer_on_threads(&self.flat, &self.base, &placement, run, &mut approach) {
            Err(RunError::Cancelled) | Ok(_) => {
                approach.state.filter(|_| approach.arrived).ok_or(RunError::Cancelled)
            }
            Err(error) => Err(error),
        }
    }
}

/// Runs up to a time and keeps the state there.
struct Approach<M> {
    time: Time,
    state: Option<Arc<Snapshot<M>>>,
    arrived: bool,
}

impl<M: Send + Sync> Pilot<M> for Approach<M> {
    fn progress(&mut self, time: Time) -> Course {
        match signals::interruption() {
            Some(_) => Course::Cancel,
            None if time >= self.time => Course::Save,
            None => Course::Ahead,
        }
    }

    fn start(&mut self) -> Option<Arc<Snapshot<M>>> {
        self.state.take()
    }

    fn saved(&mut self, snapshot: Option<&Arc<Snapshot<M>>>) -> ControlFlow<()> {
        (self.state, self.arrived) = (snapshot.cloned(), true);
        ControlFlow::Break(())
    }

    fn leg(&mut self, _: Stop<M>) -> Leg<M> {
        Leg::until(self.time)
    }
}
