//! The simulators that have registered with the service, and plain runs on them.

use std::num::NonZeroUsize;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use parking_lot::Mutex;
use supplyline_coordinator::{Coordinator, Lobby, Placement, RunError, Terms};
use supplyline_models::Time;
use supplyline_orb::{Endpoint, Skeleton};
use supplyline_simulator::Run;
use supplyline_supply_chain::{DAY, Replications, Results, Scenario, model_base};

use super::queue::Attempt;
use crate::arguments::Network;
use crate::cluster;

const PLACES: NonZeroUsize = NonZeroUsize::new(256).unwrap();

pub struct Simulators {
    coordinator: Mutex<Coordinator>,
    /// As last seen, for those who ask during a run.
    present: AtomicUsize,
    pub runs: AtomicU64,
}

impl Simulators {
    pub fn listen(
        endpoint: &Endpoint,
        network: &Network,
        service: Skeleton,
    ) -> anyhow::Result<Self> {
        let mut terms = Terms::new(&model_base());
        (terms.broker, terms.unit) = (network.settings()?, (DAY, "day".into()));
        terms.vacancy = Duration::ZERO;
        let lobby = Lobby::open_with(Some(endpoint), PLACES, terms, |orb| {
            orb.activate("service", service);
        })
        .map_err(cluster::cannot_listen)?;
        Ok(Self { coordinator: lobby.proceed().into(), present: 0.into(), runs: 0.into() })
    }

    pub fn present(&self) -> usize {
        if let Some(coordinator) = self.coordinator.try_lock() {
            self.present.store(coordinator.hosts().len(), Relaxed);
        }
        self.present.load(Relaxed)
    }

    /// Waits for its turn. With `None` the run is left to this process, which comes to the same
    /// results or the same fault.
    pub fn run(&self, scenario: &Scenario, attempt: &Attempt) -> Option<Results> {
        // A simulator with --python would run a component's code, which came from a caller.
        if scenario.component_models().next().is_some() {
            return None;
        }
        let mut coordinator = loop {
            if attempt.is_stopped() || self.present() == 0 {
                return None;
            }
            if let Some(turn) = self.coordinator.try_lock_for(Duration::from_millis(50)) {
                break turn;
            }
        };
        let hosts = NonZeroUsize::new(coordinator.hosts().len())?.get();
        let (flat, base) = (Arc::new(scenario.model().ok()?.flatten().ok()?), model_base());
        let (end, count) = (scenario.horizon(), scenario.seeds().len() as f64);
        let placement = Placement::balanced(&flat, hosts, end, &[]);
        let mut replications = Replications::default();
        for seed in scenario.seeds() {
            let watch = |time: Time| {
                attempt.reach((seed.replication as f64 + time.0 as f64 / end.0 as f64) / count)
            };
            match coordinator.run(&flat, &base, &placement, Run::new(end, seed), &watch) {
                Ok(outcome) => replications.add(scenario.sample(&outcome.results).ok()?),
                Err(RunError::Cancelled) => return None,
                Err(error) => {
                    tracing::warn!("a run is repeated here, since on the simulators {error}");
                    return None;
                }
            }
        }
        self.runs.fetch_add(1, Relaxed);
        Some(replications.results(scenario))
    }
}
