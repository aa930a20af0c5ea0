//! Which design is best: comparisons, sweeps, searches and stress tests.
//!
//! Nothing here prints, keeps global state, or reads a path other than that of a [`Store`]. Python
//! components run only if the command line has allowed them.
//!
//! 1. A [`Plan`] and the base [`Tables`] make an [`Experiment`], or an [`Error`] that says why not.
//! 2. [`Experiment::run`] asks for runs in waves. Those that the [`Store`] lacks go to an [`Executor`].
//! 3. It answers with [`Findings`], whose bytes depend on neither of the two.
//!
//! All designs meet the same random numbers, so their differences are paired.

mod compare;
mod executor;
mod findings;
mod laboratory;
mod levels;
mod plan;
mod remote;
mod search;
mod space;
mod statistics;
mod store;
mod stress;
mod sweep;
mod task;

use std::io;
use std::num::NonZeroU32;

pub use compare::{Comparison, compare};
pub use executor::{Executor, Threads};
pub use findings::Findings;
use laboratory::Laboratory;
use plan::Kind;
pub use plan::Plan;
pub use remote::{Remote, work};
use space::Space;
pub use store::Store;
use supplyline_models::structure::Structure;
use supplyline_supply_chain::{Problem, Problems, Scenario, Tables};
use task::Base;

/// An experiment may ask for this many runs.
const MOST_RUNS: u64 = 2_000_000;

/// Why an experiment or a comparison has no findings.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Something is wrong with the plan, or with what a remote executor sent.
    #[error("{0}")]
    Invalid(String),
    /// Something is wrong with a scenario.
    #[error(transparent)]
    Scenario(#[from] Problems),
    /// There was nothing to conclude from, or the executor went away.
    #[error("{0}")]
    Failed(String),
    /// The store or a pipe failed.
    #[error("{0}: {1}")]
    Io(String, io::Error),
    /// The caller cancelled it. The runs that had finished are in the store.
    #[error("it was cancelled")]
    Cancelled,
}

fn invalid<T>(why: impl Into<String>) -> Result<T, Error> {
    Err(Error::Invalid(why.into()))
}

/// How a caller follows the work, and stops it.
#[derive(Clone, Copy)]
pub struct Watch<'a> {
    /// Hears how many runs are done, and about how many there will be.
    pub progress: &'a (dyn Fn(u64, u64) + Sync),
    /// Is asked every few milliseconds.
    pub is_cancelled: &'a (dyn Fn() -> bool + Sync),
}

/// A plan that has been checked against its scenario.
pub struct Experiment {
    plan: Plan,
    base: Base,
    scenario: Scenario,
    space: Space,
    is_random: bool,
}

impl Experiment {
    /// Checks all that can be known before the first run. `structure` is the one that the plan names.
    pub fn new(
        plan: Plan,
        mut tables: Tables,
        structure: Option<Structure>,
    ) -> Result<Self, Error> {
        plan.check(structure.is_some())?;
        plan.set.iter().try_for_each(|change| tables.set(&change.parse()?))?;
        if let Some(seed) = plan.seed {
            tables.set(&format!("seed={seed}").parse()?)?;
        }
        let scenario = Scenario::check(&tables)?;
        crate::python::check_components(&scenario)?;
        let space = Space::new(&plan.factors, structure, &tables)?;
        let is_random = tables.are_random() || space.may_add_chance();
        let experiment = Self { plan, base: Base::new(tables)?, scenario, space, is_random };
        match experiment.runs()? {
            ..=MOST_RUNS => Ok(experiment),
            _ => invalid(format!(
                "the experiment would take more than {MOST_RUNS} runs, which is the limit; use fewer values or replications, or a latin-hypercube or a search"
            )),
        }
    }

    /// What looks odd in the base scenario.
    pub fn warnings(&self) -> &[Problem] {
        self.scenario.warnings()
    }

    /// Makes the runs that the store lacks, and draws the conclusions.
    pub fn run(
        &self,
        store: &mut Store,
        executor: &mut dyn Executor,
        watch: Watch,
    ) -> Result<Findings, Error> {
        let mut laboratory = Laboratory::new(self, store, executor, watch, self.runs()?);
        match self.plan.kind {
            Kind::Grid | Kind::LatinHypercube | Kind::Prunings => {
                sweep::sweep(self, &mut laboratory)
            }
            Kind::Search => search::search(self, &mut laboratory),
            Kind::Stress => stress::stress(self, &mut laboratory),
        }
    }

    /// The most runs that it will take.
    fn runs(&self) -> Result<u64, Error> {
        let designs = match self.plan.kind {
            Kind::Grid | Kind::Prunings => self.space.size(),
            Kind::LatinHypercube => self.plan.samples().into(),
            Kind::Search => return Ok(search::most_runs(self)),
            Kind::Stress => stress::Closures::of(self)?.count() + 1,
        };
        Ok(designs.saturating_mul(self.replications()))
    }

    /// How many replications each design has.
    pub fn replications(&self) -> u64 {
        let stated = self.plan.replications.map(NonZeroU32::get);
        stated.map_or(self.scenario.seeds().len() as u64, u64::from)
    }

    fn seed(&self) -> u64 {
        self.scenario.seeds().next().unwrap_or_default().seed
    }
}
