//! Runs each block on a simulator that is reached through the broker.

mod driver;
mod hosted;
mod lobby;
mod plain;
mod roster;
mod routing;

use std::sync::Arc;

use supplyline_models::{Flat, Message, ModelBase};
use supplyline_orb::Object;
use supplyline_orb::schema::Wire;
use supplyline_simulator::wire::ATOMICS;
use supplyline_simulator::{Outcome, Run};

use crate::{Placement, Progress, RunError};
use driver::Deployment;
use lobby::Station;
pub use lobby::{Lobby, News};
use roster::Simulator;

/// How simulators that host blocks are driven, and how their mail travels. The outcome is the same.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Way {
    /// A round trip carries a grant and a report. Mail is sorted at its source, and the coordinator
    /// forwards it unread.
    #[default]
    Relayed,
    /// As `Relayed`, but mail goes straight from simulator to simulator.
    Direct,
    /// Three round trips for each cycle, through `ToCoordinator` alone, with the coordinator sorting
    /// the mail. A simulator that brings its own component is always driven this way.
    Plain,
}

/// Drives the simulators that a [`Lobby`] gathered, for any number of runs.
///
/// Its methods block, so call them outside async code. The broker has a thread of its own, and keeps
/// the simulators company between runs. Dropping a coordinator without [closing](Self::close) it
/// tells them that the run failed.
pub struct Coordinator {
    /// In the order of their blocks: those that are sent their models, then those that bring one.
    simulators: Vec<Simulator>,
    way: Way,
    deployment: Option<Deployment>,
    station: Station,
}

impl Coordinator {
    /// How many simulators wait to be sent their models, and so how many blocks a placement may have.
    pub fn hosts(&self) -> usize {
        self.simulators.iter().filter(|simulator| simulator.component.is_none()).count()
    }

    /// The names of those simulators, in the order of their blocks.
    pub fn host_names(&self) -> Vec<String> {
        self.simulators[..self.hosts()].iter().map(|simulator| simulator.name.clone()).collect()
    }

    /// Runs a model once. Block `i` goes to the `i`th host in order of name, shorter names first.
    ///
    /// An atomic that a simulator brought is taken out of its block. The model is sent only if it or
    /// its placement is not that of the run before. An error is final: later runs return it again.
    pub fn run<M: Message + Wire>(
        &mut self,
        flat: &Arc<Flat>,
        base: &ModelBase<M>,
        placement: &Placement,
        run: Run,
        progress: Progress,
    ) -> Result<Outcome<M>, RunError> {
        let Self { simulators, way, deployment, station } = self;
        let work = async {
            let deployed =
                match deployment.take().filter(|deployed| deployed.is_of(flat, placement)) {
                    Some(deployed) => deployed,
                    None => Deployment::send(simulators, *way, flat, placement).await?,
                };
            deployment.insert(deployed).run(simulators, base, run, progress).await
        };
        let outcome = station.runtime.block_on(async {
            tokio::select! {
                // A simulator with nothing to do is in no call that its loss could fail.
                biased;
                error = station.roster.trouble() => Err(error),
                outcome = work => outcome,
            }
        });
        outcome.map_err(|error| station.roster.give_up(error))
    }

    /// The `Basic` object of an atomic of the latest run, by its full name.
    pub fn atomic(&self, name: &str) -> Option<Object> {
        let simulator = &self.simulators[self.deployment.as_ref()?.host_of(name)?];
        Some(simulator.peer.object(&format!("{ATOMICS}{name}")))
    }

    /// Dismisses the simulators, telling them whether every run went well.
    pub fn close(mut self) {
        self.station.finished = true;
    }
}
