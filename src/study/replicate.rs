//! Runs the replications of a subject, side by side on threads or one by one on a cluster.

use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use parking_lot::Mutex;
use supplyline_coordinator::{
    Course, Leg, Pilot, Placement, RunError, Stop, side_by_side, steer_on_threads,
};
use supplyline_models::{Flat, ModelBase, Seed, Time};
use supplyline_simulator::{Outcome, Run, Snapshot};

use super::Subject;
use super::branch::Trunk;
use super::keeper::Keeper;
use crate::{WrongCall, console, signals};

const MILLION: u64 = 1_000_000;
/// The exit status after SIGTERM.
const TERMINATED: u8 = 143;

/// A signal or an operator stopped the run, and its state was saved.
#[derive(Debug, thiserror::Error)]
#[error("the run was interrupted; go on with `supplyline resume {}{flags}`", folder.display())]
pub struct Interrupted {
    pub status: u8,
    folder: PathBuf,
    /// Those that a checkpoint does not keep.
    pub(super) flags: String,
}

/// A subject with its model, and how far its replications have got.
pub struct Study<'a, S: Subject> {
    pub subject: &'a S,
    pub flat: Arc<Flat>,
    pub base: ModelBase<S::Message>,
    seeds: Mutex<Box<dyn Iterator<Item = Seed> + Send + 'a>>,
    keeper: Mutex<Keeper<S>>,
    trunk: Option<Trunk<S>>,
    /// Where the checkpoints go.
    folder: Option<PathBuf>,
    halt: Time,
    progress: console::Progress,
    /// The replications done so far, in millionths.
    done: AtomicU64,
    error: OnceLock<anyhow::Error>,
}

impl<'a, S: Subject> Study<'a, S> {
    pub fn new(subject: &'a S) -> anyhow::Result<Self> {
        Ok(Self {
            subject,
            flat: subject.flatten()?,
            base: subject.base(),
            seeds: Mutex::new(Box::new(subject.seeds())),
            keeper: Mutex::default(),
            trunk: None,
            folder: None,
            halt: Time::NEVER,
            progress: console::Progress::new(),
            done: AtomicU64::new(0),
            error: OnceLock::new(),
        })
    }

    pub(super) fn kept(
        self,
        keeper: Keeper<S>,
        trunk: Option<Trunk<S>>,
    ) -> Result<Self, WrongCall> {
        if trunk.as_ref().is_some_and(|trunk| !trunk.flat.has_shape_of(&self.flat)) {
            return Err(WrongCall("a what-if must have the same models, coupled alike, as the run that it takes over from".into()));
        }
        Ok(Self {
            folder: keeper.store.as_ref().map(|store| store.folder.clone()),
            halt: keeper.standing.halted.unwrap_or(Time::NEVER),
            done: AtomicU64::new(MILLION * keeper.done()),
            keeper: Mutex::new(keeper),
            trunk,
            ..self
        })
    }

    pub fn is_resumable(&self) -> bool {
        self.folder.is_some()
    }

    /// Whether no replication is left to run.
    pub(super) fn is_whole(&self) -> bool {
        let keeper = self.keeper.lock();
        keeper.done() == self.subject.seeds().len() as u64
            || self.subject.is_enough(&keeper.standing.tally)
    }

    /// Runs `workers` replications at a time, each with a thread for each block.
    pub fn on_threads(
        self,
        workers: usize,
        placement: &Placement,
    ) -> anyhow::Result<Option<S::Tally>> {
        side_by_side(workers, || {
            self.work(|run, pilot| steer_on_threads(&self.flat, &self.base, placement, run, pilot))
        });
        self.conclude()
    }

    /// Runs replications until none is left, or the study has failed.
    pub(super) fn work(
        &self,
        mut simulate: impl FnMut(
            Run,
            &mut dyn Pilot<S::Message>,
        ) -> Result<Outcome<S::Message>, RunError>,
    ) {
        if self.is_resumable() {
            signals::defer();
        }
        let has_enough = || self.subject.is_enough(&self.keeper.lock().standing.tally);
        let next = || self.seeds.lock().find(|seed| self.keeper.lock().begin(seed.replication));
        while self.error.get().is_none()
            && signals::interruption().is_none()
            && !has_enough()
            && let Some(seed) = next()
        {
            let run = Run::new(self.subject.end(), seed);
            let outcome = self.opening(run).and_then(|from| {
                simulate(
                    run,
                    &mut Replication {
                        study: self,
                        number: seed.replication,
                        from,
                        time: Time::START,
                        shown: 0,
                    },
                )
            });
            let sample = match outcome {
                Ok(outcome) => self.subject.sample(outcome).map(Some),
                Err(RunError::Cancelled) => Ok(None),
                Err(error) => Err(self.explain(error)),
            };
            let sample = sample.map_err(|error| self.error.set(error)).unwrap_or_default();
            self.keeper.lock().end(self.subject, seed.replication, sample);
        }
    }

    /// The tally, unless the replications were halted part of the way through.
    pub(super) fn conclude(self) -> anyhow::Result<Option<S::Tally>> {
        let is_whole = self.is_whole();
        let written = self.keeper.lock().write_now();
        let mut interruption = signals::stop_deferring();
        drop(self.progress);
        let mut failure = self.error.into_inner();
        let is_stop = |error: &mut anyhow::Error| error.downcast_ref() == Some(&RunError::Stopped);
        if self.folder.is_some() && failure.take_if(is_stop).is_some() {
            interruption = Some(TERMINATED);
        }
        if let Some(error) = written.as_ref().err().filter(|_| is_whole || failure.is_some()) {
            tracing::warn!("{error:#}");
        }
        match (failure, self.folder) {
            (Some(error), _) => Err(error),
            (None, Some(folder)) if !is_whole => {
                written?;
                if let Some(status) = interruption {
                    return Err(Interrupted { status, folder, flags: String::new() }.into());
                }
                let (unit, time, folder) =
                    (self.subject.unit().1, self.subject.in_units(self.halt), folder.display());
                console::tell(format_args!(
                    "Halted at {unit} {time}. Go on with `supplyline resume {folder}`, or try a what-if with `--from {folder}`."
                ));
                Ok(None)
            }
            (None, _) => Ok(Some(self.keeper.into_inner().standing.tally)),
        }
    }

    fn opening(&self, run: Run) -> Result<Option<Arc<Snapshot<S::Message>>>, RunError> {
        let saved = self.keeper.lock().standing.under_way.get(&run.seed.replication).cloned();
        saved.map(Ok).or_else(|| Some(self.trunk.as_ref()?.reach(run))).transpose()
    }

    fn explain(&self, error: RunError) -> anyhow::Error {
        let moment = if let RunError::Model(failure) = &error { failure.moment() } else { None };
        let when = moment.map(|moment| {
            format!(" at {} {}", self.subject.unit().1, self.subject.in_units(moment.time))
        });
        anyhow::Error::new(error).context(format!("the run stopped{}", when.unwrap_or_default()))
    }
}

/// Pilots one replication.
struct Replication<'a, 'b, S: Subject> {
    study: &'a Study<'b, S>,
    number: u64,
    from: Option<Arc<Snapshot<S::Message>>>,
    time: Time,
    /// The millionths of it that the progress bar has counted.
    shown: u64,
}

impl<S: Subject> Replication<'_, '_, S> {
    fn is_over(&self) -> bool {
        self.time >= self.study.halt || signals::interruption().is_some()
    }
}

impl<S: Subject> Pilot<S::Message> for Replication<'_, '_, S> {
    fn progress(&mut self, time: Time) -> Course {
        let Study { subject, done, progress, error, keeper, halt, .. } = self.study;
        let share = self
            .shown
            .max((MILLION as f64 * time.0 as f64 / subject.end().min(*halt).0 as f64) as u64);
        let done = done.fetch_add(share - std::mem::replace(&mut self.shown, share), Relaxed);
        if subject.shows_progress() {
            progress.show(done as f64 / MILLION as f64 / subject.seeds().len() as f64);
        }
        self.time = time;
        match error.get() {
            Some(_) => Course::Cancel,
            None if self.saves() && (self.is_over() || keeper.lock().wants_state(self.number)) => {
                Course::Save
            }
            None => Course::Ahead,
        }
    }

    fn start(&mut self) -> Option<Arc<Snapshot<S::Message>>> {
        self.from.take()
    }

    fn saves(&self) -> bool {
        self.study.is_resumable()
    }

    fn saved(&mut self, snapshot: Option<&Arc<Snapshot<S::Message>>>) -> ControlFlow<()> {
        self.study.keeper.lock().saved(self.number, snapshot);
        if self.is_over() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    fn leg(&mut self, stop: Stop<S::Message>) -> Leg<S::Message> {
        let present = stop.time;
        let mut leg = self.study.subject.leg(stop).unwrap_or_else(|error| {
            // The next word of progress cancels the run.
            let _ = self.study.error.set(error);
            Leg::until(present)
        });
        leg.until = leg.until.min(self.study.halt);
        leg
    }
}
