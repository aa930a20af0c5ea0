//! A supply chain as the subject of a study.

use std::collections::HashMap;
use std::num::NonZeroU32;
use std::path::Path;
use std::sync::Arc;

use anyhow::Context;
use serde::{Deserialize, Serialize};
use supplyline_models::{Flat, ModelBase, Rank, Seed, Span, Time};
use supplyline_simulator::Outcome;
use supplyline_supply_chain::{
    DAY, Message, Precision, Replications, Sample, Scenario, Tables, show_duration,
};

use crate::python;
use crate::study::{Source, Subject};

/// A scenario's tables, with what the command line overrides.
#[derive(Serialize, Deserialize)]
pub struct Chain {
    pub tables: Tables,
    #[serde(with = "crate::study::as_json")]
    pub overrides: Overrides,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Overrides {
    pub seed: Option<u64>,
    pub replications: Option<NonZeroU32>,
    /// With the most replications that it may take.
    pub precision: Option<(Precision, NonZeroU32)>,
    pub keeps_log: bool,
}

impl Source for Chain {
    type Subject = Scenario;
    const KIND: &str = "scenario";

    fn open(&self) -> anyhow::Result<Scenario> {
        let mut scenario = Scenario::check(&self.tables)?;
        python::check_components(&scenario)?;
        let flags = &self.overrides;
        flags.seed.into_iter().for_each(|seed| scenario.set_seed(seed));
        flags
            .replications
            .into_iter()
            .for_each(|replications| scenario.set_replications(replications));
        if let Some((precision, most)) = flags.precision.clone() {
            scenario.seek_precision(precision, most);
        }
        if flags.keeps_log {
            scenario.keep_log();
        }
        Ok(scenario)
    }

    fn branch_from(&mut self, trunk: &mut Self) -> anyhow::Result<bool> {
        self.tables.check_what_if(&trunk.tables)?;
        let (flags, before) = (&mut self.overrides, &mut trunk.overrides);
        (flags.seed, flags.replications) =
            (before.seed, flags.replications.or(before.replications));
        Ok(std::mem::replace(&mut before.keeps_log, flags.keeps_log) == flags.keeps_log)
    }
}

impl Subject for Scenario {
    type Message = Message;
    type Sample = Sample;
    type Tally = Replications;

    fn flatten(&self) -> anyhow::Result<Arc<Flat>> {
        Ok(Arc::new(self.model()?.flatten()?))
    }

    fn base(&self) -> ModelBase<Message> {
        python::chain()
    }

    fn seeds(&self) -> impl ExactSizeIterator<Item = Seed> + Send {
        Scenario::seeds(self)
    }

    fn end(&self) -> Time {
        self.horizon()
    }

    fn unit(&self) -> (Span, String) {
        (DAY, "day".into())
    }

    fn show(&self, span: Span) -> String {
        show_duration(span)
    }

    fn pins(&self, file: &Path, flat: &Flat) -> anyhow::Result<Vec<(Rank, String)>> {
        let ranks: HashMap<String, Rank> =
            flat.ranks().map(|rank| (flat.name(rank), rank)).collect();
        let pins = Scenario::pins(self, file)?.into_iter();
        Ok(pins.filter_map(|(model, block)| Some((*ranks.get(&model)?, block))).collect())
    }

    fn sample(&self, outcome: Outcome<Message>) -> anyhow::Result<Sample> {
        Scenario::sample(self, &outcome.results).context("the costs cannot be added up")
    }

    fn add(tally: &mut Replications, sample: Sample) {
        tally.add(sample);
    }

    fn is_enough(&self, tally: &Replications) -> bool {
        tally.are_precise(self)
    }
}
