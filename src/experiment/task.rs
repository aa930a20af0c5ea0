//! One run of one design: how it is named, carried out and answered.

use std::ops::ControlFlow;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use supplyline_coordinator::{Placement, run_on_threads};
use supplyline_models::{Flat, ModelBase, Seed, attempt};
use supplyline_simulator::Run;
use supplyline_supply_chain::{Message, Problems, Sample, Scenario, Tables};

/// The figures of `periods` that a task may ask for.
pub(super) const SERVICE: [&str; 5] =
    ["first_day", "orders", "stockout_rate", "on_time_in_full", "mean_cycle_time"];

/// Names some text, as this version of the program understands it.
pub(super) fn digest(parts: &[&str]) -> String {
    let mut hasher = Sha256::new();
    for part in [env!("CARGO_PKG_VERSION")].iter().chain(parts) {
        hasher.update((part.len() as u64).to_le_bytes());
        hasher.update(part);
    }
    hasher.finalize()[..16].iter().map(|byte| format!("{byte:02x}")).collect()
}

/// The scenario that all designs start from.
pub struct Base {
    pub(super) tables: Tables,
    pub(super) document: String,
    pub(super) digest: String,
}

impl Base {
    pub(super) fn new(tables: Tables) -> Result<Self, Problems> {
        let document = tables.to_json()?;
        Ok(Self { digest: Self::digest_of(&document), tables: tables.tidy()?, document })
    }

    pub(super) fn digest_of(document: &str) -> String {
        digest(&[&Vec::from_iter(Sample::summary_figures()).join(" "), document])
    }

    pub(super) fn vary(&self, steps: &[Step]) -> Result<Scenario, String> {
        let vary = || {
            let mut tables = self.tables.clone();
            for step in steps {
                match step {
                    Step::Merge(rows) => tables.merge(&Tables::from_json("", rows)?)?,
                    Step::Set(change) => tables.set(&change.parse()?)?,
                }
            }
            Scenario::check(&tables)
        };
        vary().map_err(|Problems(problems)| {
            problems.iter().take(3).map(ToString::to_string).collect::<Vec<_>>().join("; ")
        })
    }
}

/// A step from the base scenario towards a design.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Step {
    /// A variant, as a JSON document.
    Merge(String),
    Set(String),
}

/// One replication of one design.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Task {
    /// A digest of the base and of all the rest.
    pub(super) id: String,
    pub(super) steps: Arc<[Step]>,
    pub(super) replication: u64,
    pub(super) periods: bool,
}

/// Numbers that travel as one string, so that no reader of JSON can round them.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub(super) struct Numbers(pub Vec<f64>);

impl From<Numbers> for String {
    fn from(numbers: Numbers) -> Self {
        numbers.0.iter().map(f64::to_string).collect::<Vec<_>>().join(" ")
    }
}

impl TryFrom<String> for Numbers {
    type Error = std::num::ParseFloatError;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        text.split_whitespace().map(str::parse).collect::<Result<_, _>>().map(Self)
    }
}

/// What is kept of a run.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Reading {
    pub(super) summary: Numbers,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) periods: Vec<Numbers>,
}

impl Reading {
    pub(super) fn answers(&self, task: &Task) -> bool {
        self.summary.0.len() == Sample::summary_figures().len()
            && self.periods.len() == if task.periods { SERVICE.len() } else { 0 }
            && self.periods.windows(2).all(|pair| pair[0].0.len() == pair[1].0.len())
    }
}

/// A reading, or why the run failed.
pub type Outcome = Result<Reading, String>;

/// A scenario with its model, ready for any number of replications.
pub(super) struct Rig {
    scenario: Scenario,
    flat: Arc<Flat>,
    kinds: ModelBase<Message>,
    placement: Placement,
}

impl Rig {
    pub fn new(scenario: Scenario) -> Result<Self, String> {
        let flat = scenario
            .model()
            .and_then(|model| model.flatten())
            .map_err(|error| error.to_string())?;
        let placement = Placement::for_threads(&flat, 1, scenario.horizon());
        Ok(Self { scenario, flat: Arc::new(flat), kinds: crate::python::chain(), placement })
    }

    pub fn run(
        &self,
        replication: u64,
        is_cancelled: &(dyn Fn() -> bool + Sync),
    ) -> Result<Sample, String> {
        let seed = Seed { replication, ..self.scenario.seeds().next().unwrap_or_default() };
        let course =
            |_| if is_cancelled() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) };
        let run = Run::new(self.scenario.horizon(), seed);
        let outcome = run_on_threads(&self.flat, &self.kinds, &self.placement, run, &course);
        let outcome = outcome.map_err(|error| format!("the run stopped: {error}"))?;
        self.scenario
            .sample(&outcome.results)
            .map_err(|fault| format!("the costs cannot be added up: {fault}"))
    }
}

/// Turns a panic into an error, so that it ends one run and not all.
pub(super) fn guarded<T>(work: impl FnOnce() -> Result<T, String>) -> Result<T, String> {
    attempt(work).unwrap_or_else(|fault| Err(format!("the run stopped: {fault}")))
}

/// Carries out the tasks of one base. It keeps the last design, since replications come together.
#[derive(Default)]
pub(super) struct Worker {
    last: Option<(Arc<[Step]>, Built)>,
}

/// A design that is ready to run, or why it cannot be.
type Built = Result<Rig, String>;

impl Worker {
    pub fn carry_out(
        &mut self,
        base: &Base,
        task: &Task,
        is_cancelled: &(dyn Fn() -> bool + Sync),
    ) -> Outcome {
        self.last.take_if(|(steps, _)| *steps != task.steps);
        let build = || (Arc::clone(&task.steps), guarded(|| Rig::new(base.vary(&task.steps)?)));
        let rig = self.last.get_or_insert_with(build).1.as_ref().map_err(String::clone)?;
        let sample = guarded(|| rig.run(task.replication, is_cancelled))?;
        let wanted = SERVICE.iter().filter(|_| task.periods);
        Ok(Reading {
            summary: Numbers(sample.summary().into()),
            periods: wanted
                .map(|figure| Numbers(sample.column("periods", figure).unwrap_or_default()))
                .collect(),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_survive_json_bit_for_bit_and_panics_become_errors() {
        let mut stream = Seed::default().stream(&[]);
        let numbers =
            (0..2000).map(|_| f64::from_bits(stream.below(u64::MAX))).filter(|x| !x.is_nan());
        let sent: Vec<f64> = numbers.chain([-0.0, f64::INFINITY, f64::NAN]).collect();
        let text = serde_json::to_string(&Numbers(sent.clone())).unwrap();
        let Numbers(received) = serde_json::from_str(&text).unwrap();
        assert!(sent.iter().map(|x| x.to_bits()).eq(received.iter().map(|x| x.to_bits())));
        assert_eq!(
            guarded::<()>(|| panic!("{} fell", "it")),
            Err("the run stopped: it panicked: it fell".into())
        );
    }
}
