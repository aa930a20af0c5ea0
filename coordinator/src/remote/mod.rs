//! Runs each block on a simulator that is reached through the broker.

mod board;
mod deployment;
mod driver;
mod hosted;
mod lobby;
mod plain;
mod roster;
mod routing;

use std::sync::Arc;
use std::time::Duration;

use supplyline_models::{Flat, Message, ModelBase, Span};
use supplyline_orb::schema::Wire;
use supplyline_orb::{Object, Settings};
use supplyline_simulator::{Outcome, Run};

use crate::{Pilot, Placement, Progress, RunError};
use driver::{Crew, Job};
pub use lobby::Lobby;
use lobby::Station;

/// How simulators that host blocks are driven, and how their mail travels. The outcome is the same.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Way {
    /// A round trip carries a grant and a report. Mail is sorted at its source, and the coordinator
    /// forwards it unread.
    #[default]
    Relayed,
    /// As `Relayed`, but mail goes straight from simulator to simulator, for as long as it gets through.
    Direct,
    /// Three round trips for each cycle, through `ToCoordinator` alone, with the coordinator sorting
    /// the mail. A simulator that brings its own component is always driven this way.
    Plain,
}

/// What a coordinator asks of its simulators, and how it treats them.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Terms {
    models: String,
    /// How their mail travels.
    pub way: Way,
    /// The key, and how soon a silent simulator counts as lost.
    pub broker: Settings,
    /// How long a run that has no simulator left waits for a newcomer.
    pub vacancy: Duration,
    /// Whether the run keeps checkpoints, so that simulators should wait for a lost coordinator.
    pub resumable: bool,
    /// The unit in which the status and the log give simulated time, with its name.
    pub unit: (Span, String),
}

impl Terms {
    /// Terms for simulators that have this model base.
    pub fn new<M: Message>(base: &ModelBase<M>) -> Self {
        Self {
            models: base.edition(),
            way: Way::default(),
            broker: Settings::default(),
            vacancy: Duration::from_secs(60),
            resumable: false,
            unit: (Span(1), "tick".into()),
        }
    }
}

/// Drives the simulators that a [`Lobby`] gathered, and those that come later, for any number of runs.
///
/// Its methods block, so call them outside async code. The broker has a thread of its own, and keeps
/// the simulators company between runs. Dropping a coordinator without [closing](Self::close) it
/// tells them that the run failed.
pub struct Coordinator {
    crew: Crew,
    station: Station,
}

impl Coordinator {
    /// The simulators that wait to be sent their models, in the order of their blocks: by name,
    /// shorter names first.
    pub fn hosts(&self) -> Vec<String> {
        roster::host_names(&self.station.roster.willing())
    }

    /// Has `recruit` called whenever a run is left without simulators.
    pub fn when_deserted(&mut self, recruit: impl FnMut() + Send + 'static) {
        self.crew.recruit = Box::new(recruit);
    }

    /// Runs a model once, on `placement` while there are hosts enough and otherwise on a balanced one.
    pub fn run<M: Message + Wire>(
        &mut self,
        flat: &Arc<Flat>,
        base: &ModelBase<M>,
        placement: &Placement,
        run: Run,
        mut progress: Progress,
    ) -> Result<Outcome<M>, RunError> {
        let mut place = |hosts: &[String]| match hosts.len() {
            hosts if hosts < placement.split().blocks() => {
                Placement::balanced(flat, hosts, run.end, &[])
            }
            _ => placement.clone(),
        };
        self.steer(flat, base, &mut place, run, &mut progress)
    }

    /// Runs a model once under a pilot. `place` divides it among the [hosts](Self::hosts), at the
    /// start and whenever they change.
    ///
    /// An atomic that a simulator brought is taken out of its block. The model is sent only if it, its
    /// placement or the hosts are not those of the run before.
    #[doc(hidden)]
    pub fn steer<M: Message + Wire>(
        &mut self,
        flat: &Arc<Flat>,
        base: &ModelBase<M>,
        place: &mut dyn FnMut(&[String]) -> Placement,
        run: Run,
        pilot: &mut dyn Pilot<M>,
    ) -> Result<Outcome<M>, RunError> {
        let outcome =
            self.station.runtime.block_on(self.crew.drive(Job { flat, base, place, run }, pilot));
        self.station.failure = outcome.as_ref().err().cloned();
        outcome
    }

    /// The `Basic` object of an atomic of the latest run, by its full name.
    pub fn atomic(&self, name: &str) -> Option<Object> {
        self.crew.board.atomic(name)
    }

    /// Dismisses the simulators, telling them whether the last run went well or was cancelled.
    pub fn close(mut self) {
        self.station.finished = true;
        self.station.failure.take_if(|failure| *failure == RunError::Cancelled);
    }
}
