//! A model file as the subject of a study.

use std::num::NonZeroU32;
use std::path::Path;
use std::sync::Arc;

use anyhow::Context;
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};
use serde_json::json;
use supplyline_coordinator::{Leg, Stop};
use supplyline_library::{Digest, UNIT, Value, check_what_if, span, units};
use supplyline_models::{
    Coupled, Files, Flat, ModelBase, ModelError, Rank, Seed, Span, Time, read_parameters,
};
use supplyline_simulator::Outcome;

use super::live::{Flags, Live};
use super::results::Tally;
use crate::study::{Source, Subject};
use crate::{WrongCall, python};

/// A model's files, with what the command line overrides.
#[derive(Serialize, Deserialize)]
pub struct ModelFile {
    pub(super) name: String,
    pub(super) files: Files,
    pub(super) seed: Option<u64>,
    pub(super) replications: Option<NonZeroU32>,
    pub(super) end: Option<f64>,
    #[serde(skip)]
    pub(super) live: Flags,
}

/// The `[run]` table.
#[derive(Deserialize)]
#[serde(default)]
pub struct Settings {
    pub end: Option<f64>,
    pub seed: u64,
    pub replications: NonZeroU32,
    pub unit: String,
}

impl Default for Settings {
    fn default() -> Self {
        Self { end: None, seed: 1, replications: NonZeroU32::MIN, unit: "time".into() }
    }
}

/// Whether a file that was given as a scenario is a model instead. A scenario's tables are lists.
pub fn is_model_file(path: &Path) -> bool {
    let is_small = path.metadata().is_ok_and(|found| found.len() < 1 << 22);
    let ModelFile { name, files, .. } = ModelFile::at(path);
    is_small
        && name.to_lowercase().ends_with(".toml")
        && files.read_toml(&name).is_ok_and(|file| {
            file["run"].is_object() || file["components"].is_object() || file["kind"].is_string()
        })
}

pub(super) fn wrong(error: impl ToString) -> WrongCall {
    WrongCall(error.to_string())
}

pub(super) fn end_at(end: f64) -> Result<Time, WrongCall> {
    if !(1e-6..=1e12).contains(&end) {
        return Err(WrongCall(format!("the end must be from 0.000001 to 10^12, not {end}")));
    }
    Ok(Time::START + span(end))
}

impl ModelFile {
    pub(super) fn at(path: &Path) -> Self {
        let (folder, name) = match path.parent().zip(path.file_name()) {
            Some((folder, name)) => (folder, name.to_string_lossy()),
            None => (Path::new(""), path.to_string_lossy()),
        };
        let (name, files, live) = (name.into(), Files::at(folder), Flags::default());
        Self { name, files, seed: None, replications: None, end: None, live }
    }

    pub(super) fn build(&self, base: &ModelBase<Value>) -> Result<(Coupled, Settings), WrongCall> {
        let (description, settings) = self.read()?;
        let workshop = base.workshop(&self.files).within(&self.name).map_err(wrong)?;
        Ok((workshop.model(&description).map_err(wrong)?, settings))
    }

    fn read(&self) -> Result<(serde_json::Value, Settings), WrongCall> {
        let mut description = self.files.read_toml(&self.name).map_err(wrong)?;
        let run = description.as_object_mut().and_then(|table| table.shift_remove("run"));
        let written: Settings =
            read_parameters("run", &run.unwrap_or(json!({}))).map_err(|error| match error {
                ModelError::BadParameters { reason, .. } => {
                    WrongCall(format!("{}: [run]: {reason}", self.name))
                }
                other => wrong(other),
            })?;
        let once = self.live.is_used().then_some(NonZeroU32::MIN);
        let settings = Settings {
            end: self.end.or(written.end),
            seed: self.seed.unwrap_or(written.seed),
            replications: self.replications.or(once).unwrap_or(written.replications),
            ..written
        };
        Ok((description, settings))
    }
}

impl Source for ModelFile {
    type Subject = Experiment;
    const KIND: &str = "model";

    fn open(&self) -> anyhow::Result<Experiment> {
        let (model, settings) = self.build(&python::runnable())?;
        let end = end_at(settings.end.ok_or_else(|| {
            WrongCall(format!(
                "{} has no `end` in a [run] table; add one, or give --end",
                self.name
            ))
        })?)?;
        let (flat, live) = if self.live.is_used() {
            let (flat, live) = Live::attach(model, &self.live, end)?;
            (flat, Some(Mutex::new(live)))
        } else {
            let mut flat = model.flatten().map_err(wrong)?;
            flat.watch_only(0);
            (Arc::new(flat), None)
        };
        Ok(Experiment { flat, settings, end, live, prints_outputs: self.live.prints_outputs() })
    }

    fn branch_from(&mut self, trunk: &mut Self) -> anyhow::Result<bool> {
        let before = trunk.open()?;
        self.seed = Some(before.settings.seed);
        self.replications = self.replications.or(trunk.replications);
        self.end = self.end.or(trunk.end);
        let after = self.open()?;
        if after.flat.has_shape_of(&before.flat) {
            check_what_if(&after.flat, &before.flat).map_err(wrong)?;
        }
        Ok(true)
    }
}

/// A model that is ready to run, and how to run it.
pub struct Experiment {
    flat: Arc<Flat>,
    pub(super) settings: Settings,
    end: Time,
    live: Option<Mutex<Live>>,
    pub(super) prints_outputs: bool,
}

impl Subject for Experiment {
    type Message = Value;
    type Sample = Digest;
    type Tally = Tally;

    fn flatten(&self) -> anyhow::Result<Arc<Flat>> {
        Ok(Arc::clone(&self.flat))
    }

    fn base(&self) -> ModelBase<Value> {
        python::library()
    }

    fn seeds(&self) -> impl ExactSizeIterator<Item = Seed> + Send {
        let Settings { seed, replications, .. } = self.settings;
        (0..replications.get()).map(move |number| Seed { seed, replication: number.into() })
    }

    fn end(&self) -> Time {
        self.end
    }

    fn unit(&self) -> (Span, String) {
        (UNIT, self.settings.unit.clone())
    }

    fn show(&self, span: Span) -> String {
        if span == Span::NEVER { "unlimited".into() } else { units(span).to_string() }
    }

    fn pins(&self, file: &Path, flat: &Flat) -> anyhow::Result<Vec<(Rank, String)>> {
        Ok(super::pins::read(file, flat)?)
    }

    fn leg(&self, stop: Stop<Value>) -> anyhow::Result<Leg<Value>> {
        self.live.as_ref().map_or(Ok(Leg::until(Time::NEVER)), |live| live.lock().leg(stop))
    }

    fn shows_progress(&self) -> bool {
        !self.prints_outputs
    }

    fn sample(&self, outcome: Outcome<Value>) -> anyhow::Result<Digest> {
        if let Some(live) = &self.live {
            live.lock().finish(outcome.observed)?;
        }
        Digest::of(&self.flat, outcome.results).context("the results cannot be added up")
    }

    fn add(tally: &mut Tally, sample: Digest) {
        tally.add(sample);
    }
}
