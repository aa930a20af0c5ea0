//! Builds and runs a model that is written as TOML.

use std::ops::ControlFlow;
use std::sync::Arc;

use supplyline_coordinator::{Placement, run_on_threads};
use supplyline_library::{Digest, Value, model_base, span, units};
use supplyline_models::{Files, Flat, ModelError, Seed, Time};
use supplyline_simulator::Run;

/// The model in `main.toml`.
pub fn build(files: &Files) -> Result<Flat, ModelError> {
    let description = serde_json::json!({ "file": "main.toml" });
    model_base().workshop(files).model(&description)?.flatten()
}

pub fn flat(text: &str) -> Result<Flat, ModelError> {
    build(&Files::new().with("main.toml", text))
}

pub struct Trial {
    digest: Digest,
    /// What left the outermost model: when, by which port, and what.
    pub outputs: Vec<(f64, String, Value)>,
}

impl Trial {
    pub fn of(text: &str, end: f64) -> Self {
        let (flat, end) = (Arc::new(flat(text).unwrap()), Time::START + span(end));
        let (placement, run) =
            (Placement::for_threads(&flat, 1, end), Run::new(end, Seed::default()));
        let outcome =
            run_on_threads(&flat, &model_base(), &placement, run, &|_| ControlFlow::Continue(()));
        let outcome = outcome.unwrap();
        let outputs = outcome.observed.into_iter().map(|letter| {
            let port = flat.watched()[letter.port.0 as usize].clone();
            (units(letter.arrival.time - Time::START), port, letter.message)
        });
        Self { outputs: outputs.collect(), digest: Digest::of(&flat, outcome.results).unwrap() }
    }

    pub fn figure(&self, path: &str, name: &str) -> f64 {
        self.digest.figure(path, name).unwrap()
    }

    /// The time and the id of each job that left by a port.
    pub fn jobs(&self, port: &str) -> Vec<(f64, u64)> {
        let job = |(time, by, value): &(f64, String, Value)| match value {
            Value::Job(job) if by == port => Some((*time, job.id)),
            _ => None,
        };
        self.outputs.iter().filter_map(job).collect()
    }
}
