//! A scenario with a program's own additions, and its replications.

use std::collections::BTreeMap;
use std::num::{NonZeroU32, NonZeroUsize};
use std::ops::ControlFlow;
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use parking_lot::Mutex;
use supplyline_coordinator::{Placement, run_on_threads, side_by_side, thread_count};
use supplyline_models::{Flat, ModelBase, Origin, Time};
use supplyline_simulator::Run;
use supplyline_supply_chain::extensions::{Activity, Component, Extensions, Review};
use supplyline_supply_chain::{Message, Replications, Results, Scenario, Tables};

use super::{Error, Session};

const MILLION: f64 = 1e6;

/// A scenario that is ready to run.
#[derive(Clone)]
pub struct Simulation {
    scenario: Scenario,
    extensions: Extensions,
    threads: Option<NonZeroUsize>,
}

impl From<Scenario> for Simulation {
    fn from(scenario: Scenario) -> Self {
        Self { scenario, extensions: Extensions::default(), threads: None }
    }
}

impl Simulation {
    /// Checks the tables, and lists all that is wrong with them.
    pub fn new(tables: &Tables) -> Result<Self, Error> {
        Ok(Scenario::check(tables)?.into())
    }

    /// Reads and checks a folder of CSV files, a workbook, a JSON or TOML document, or a database.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::new(&Tables::read(path)?)
    }

    /// The checked scenario, with its warnings.
    pub fn scenario(&self) -> &Scenario {
        &self.scenario
    }

    /// Overrides the setting `seed`.
    #[must_use]
    pub fn seed(mut self, seed: u64) -> Self {
        self.scenario.set_seed(seed);
        self
    }

    /// Overrides the setting `replications`.
    #[must_use]
    pub fn replications(mut self, replications: NonZeroU32) -> Self {
        self.scenario.set_replications(replications);
        self
    }

    /// Uses at most so many threads, rather than one for each core.
    #[must_use]
    pub fn threads(self, threads: NonZeroUsize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// Keeps the first replication's [event log](Results::log).
    #[must_use]
    pub fn keeping_log(mut self) -> Self {
        self.scenario.keep_log();
        self
    }

    /// Has `order` say how much a stock point orders at each review, in place of the policy in its row.
    /// The row's `review_period`, `min_order` and `order_multiple` still hold.
    #[must_use]
    pub fn policy(
        mut self,
        site: &str,
        product: &str,
        order: impl Fn(Review) -> f64 + Send + Sync + 'static,
    ) -> Self {
        self.extensions.add_policy(site, product, order);
        self
    }

    /// Has `build` make the activity for each row of `components` whose `model` is this name, anew for
    /// each replication. Random numbers from its [`Origin`] keep the results the same from run to run.
    #[must_use]
    pub fn activity<A: Activity>(
        mut self,
        model: &str,
        build: impl Fn(&Component, &Origin) -> A + Send + Sync + 'static,
    ) -> Self {
        self.extensions.add_activity(model, build);
        self
    }

    /// Runs every replication.
    pub fn run(&self) -> Result<Results, Error> {
        self.run_with(|_| ControlFlow::Continue(()))
    }

    /// As [`run`](Self::run). Every few milliseconds `progress` hears, on any thread, the share of the
    /// work that is done, and may cancel the run.
    pub fn run_with(
        &self,
        progress: impl Fn(f64) -> ControlFlow<()> + Sync,
    ) -> Result<Results, Error> {
        let (scenario, (flat, base)) = (&self.scenario, self.build(&self.scenario)?);
        let threads = thread_count(self.threads);
        let (count, end) = (scenario.seeds().len(), scenario.horizon());
        let placement = Placement::for_threads(&flat, threads / count, end);
        let (seeds, done, error) =
            (Mutex::new(scenario.seeds()), AtomicU64::new(0), OnceLock::new());
        // The replications so far, how many they are, and the samples that came before their turn.
        let gathered = Mutex::new((Replications::default(), 0, BTreeMap::new()));
        let work = || {
            while let Some(seed) = { seeds.lock().next().filter(|_| error.get().is_none()) } {
                let shown = AtomicU64::new(0);
                let watch = |time: Time| {
                    let share = (MILLION * time.0 as f64 / end.0 as f64) as u64;
                    let gain = share.saturating_sub(shown.fetch_max(share, Relaxed));
                    progress(
                        (done.fetch_add(gain, Relaxed) + gain) as f64 / MILLION / count as f64,
                    )?;
                    if error.get().is_some() {
                        ControlFlow::Break(())
                    } else {
                        ControlFlow::Continue(())
                    }
                };
                let outcome = run_on_threads(&flat, &base, &placement, Run::new(end, seed), &watch)
                    .map_err(Error::of_run);
                match outcome.and_then(|outcome| {
                    scenario.sample(&outcome.results).map_err(Error::of_costing)
                }) {
                    Ok(sample) => {
                        let (replications, added, early) = &mut *gathered.lock();
                        early.insert(seed.replication, sample);
                        while let Some(sample) = early.remove(added) {
                            replications.add(sample);
                            *added += 1;
                        }
                    }
                    Err(first) => drop(error.set(first)),
                }
            }
        };
        side_by_side(count.min(threads / placement.split().blocks()), work);
        error.into_inner().map_or_else(|| Ok(gathered.into_inner().0.results(scenario)), Err)
    }

    /// Starts the first replication, to be stepped through. It keeps its event log.
    pub fn start(&self) -> Result<Session, Error> {
        let mut scenario = self.scenario.clone();
        scenario.keep_log();
        scenario.open_to_orders();
        let (flat, base) = self.build(&scenario)?;
        Session::start(scenario, flat, base)
    }

    fn build(&self, scenario: &Scenario) -> Result<(Arc<Flat>, ModelBase<Message>), Error> {
        let base = self.extensions.model_base(scenario)?;
        Ok((
            Arc::new(scenario.model().and_then(|model| model.flatten()).map_err(Error::of_model)?),
            base,
        ))
    }
}
