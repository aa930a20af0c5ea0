//! Runs the replications of a scenario, side by side on threads or one by one on a cluster.

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread;

use anyhow::Context;
use supplyline_coordinator::{Placement, Progress, RunError, run_on_threads};
use supplyline_models::{Flat, ModelBase, Seed, Time};
use supplyline_simulator::{Outcome, Run};
use supplyline_supply_chain::{Message, Replications, Results, Sample, Scenario, days, model_base};

use crate::cluster::Cluster;
use crate::console;

/// A scenario with its model.
pub struct Study<'a> {
    pub scenario: &'a Scenario,
    pub flat: Arc<Flat>,
    base: ModelBase<Message>,
    progress: console::Progress,
    /// The replications done so far, in millionths.
    done: AtomicU64,
    failed: AtomicBool,
}

impl<'a> Study<'a> {
    pub fn new(scenario: &'a Scenario) -> anyhow::Result<Self> {
        let flat = Arc::new(scenario.model()?.flatten()?);
        Ok(Self {
            scenario,
            flat,
            base: model_base(),
            progress: console::Progress::new(),
            done: AtomicU64::new(0),
            failed: AtomicBool::new(false),
        })
    }

    pub fn on_cluster(
        self,
        cluster: &mut Cluster,
        placement: &Placement,
    ) -> anyhow::Result<Results> {
        let mut replications = Replications::default();
        for seed in self.scenario.seeds() {
            replications.add(self.replicate(seed, |run, progress| {
                cluster.run(&self.flat, &self.base, placement, run, progress)
            })?);
        }
        Ok(replications.results(self.scenario))
    }

    /// Runs `workers` replications at a time, each with a thread for each block.
    pub fn on_threads(self, workers: usize, placement: &Placement) -> anyhow::Result<Results> {
        let seeds = Mutex::new(self.scenario.seeds());
        let gathered = Mutex::new(InOrder::default());
        let work = || {
            let next = || {
                seeds
                    .lock()
                    .unwrap_or_else(PoisonError::into_inner)
                    .next()
                    .filter(|_| !self.failed.load(Relaxed))
            };
            while let Some(seed) = next() {
                let sample = self.replicate(seed, |run, progress| {
                    run_on_threads(&self.flat, &self.base, placement, run, progress)
                });
                gathered.lock().unwrap_or_else(PoisonError::into_inner).add(
                    seed.replication,
                    sample,
                    &self.failed,
                );
            }
        };
        thread::scope(|scope| {
            // If no more threads can be had, those that there are do all the work.
            (1..workers).for_each(|_| drop(thread::Builder::new().spawn_scoped(scope, work)));
            work();
        });
        let gathered = gathered.into_inner().unwrap_or_else(PoisonError::into_inner);
        gathered.error.map_or_else(|| Ok(gathered.replications.results(self.scenario)), Err)
    }

    fn replicate(
        &self,
        seed: Seed,
        simulate: impl FnOnce(Run, Progress) -> Result<Outcome<Message>, RunError>,
    ) -> anyhow::Result<Sample> {
        let (horizon, reached) = (self.scenario.horizon(), AtomicU64::new(0));
        let progress = |time: Time| {
            let share = (1e6 * time.0 as f64 / horizon.0 as f64) as u64;
            let done = self
                .done
                .fetch_add(share.saturating_sub(reached.fetch_max(share, Relaxed)), Relaxed);
            self.progress.show(done as f64 / 1e6 / self.scenario.seeds().len() as f64);
            if self.failed.load(Relaxed) {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        };
        let outcome = simulate(Run::new(horizon, seed), &progress).map_err(|error| {
            let moment =
                if let RunError::Model(failure) = &error { failure.moment() } else { None };
            let day = moment.map(|moment| format!(" on day {}", days(moment.time - Time::START)));
            anyhow::Error::new(error).context(format!("the run stopped{}", day.unwrap_or_default()))
        })?;
        self.scenario.sample(&outcome.results).context("the costs cannot be added up")
    }
}

/// Takes samples as they finish, and adds them in the order of their replications.
#[derive(Default)]
struct InOrder {
    replications: Replications,
    added: u64,
    early: BTreeMap<u64, Sample>,
    error: Option<anyhow::Error>,
}

impl InOrder {
    fn add(&mut self, replication: u64, sample: anyhow::Result<Sample>, failed: &AtomicBool) {
        match sample {
            Ok(sample) => drop(self.early.insert(replication, sample)),
            Err(error) => {
                self.error.get_or_insert(error);
                failed.store(true, Relaxed);
            }
        }
        while let Some(sample) = self.early.remove(&self.added) {
            self.replications.add(sample);
            self.added += 1;
        }
    }
}
