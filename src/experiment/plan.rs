//! An experiment as its user describes it.

use std::num::NonZeroU32;

use serde::Deserialize;
use supplyline_supply_chain::Sample;

use super::{Error, invalid};

/// What to vary, and what to look for. It reads from TOML, or from JSON of the same shape.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Plan {
    pub(super) kind: Kind,
    pub(super) name: Option<String>,
    /// The path of the base scenario, which is for the caller to read.
    pub scenario: Option<String>,
    /// The path of an entity structure, likewise.
    pub structure: Option<String>,
    /// Overrides the scenario's seed.
    pub seed: Option<u64>,
    /// Overrides its replications.
    pub replications: Option<NonZeroU32>,
    /// Changes to the base scenario.
    #[serde(default)]
    pub set: Vec<String>,
    #[serde(default)]
    pub(super) factors: Vec<Factor>,
    figures: Option<Vec<String>>,
    samples: Option<NonZeroU32>,
    pub(super) search: Option<Search>,
    pub(super) stress: Option<Stress>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Kind {
    Grid,
    LatinHypercube,
    Prunings,
    Search,
    Stress,
}

/// An input that is varied.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Factor {
    pub name: Option<String>,
    pub set: Option<Targets>,
    pub scale: Option<Targets>,
    pub values: Option<Vec<Value>>,
    pub from: Option<Value>,
    pub to: Option<Value>,
    pub step: Option<Value>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(untagged, expecting = "expected cells such as \"demand.quantity\", or a list of such")]
pub(super) enum Targets {
    One(String),
    Several(Vec<String>),
}

/// What could stand in a cell.
#[derive(Clone, Debug, Deserialize)]
#[serde(untagged, expecting = "expected a number or text or a date")]
pub(super) enum Value {
    Whole(i64),
    Number(f64),
    Text(String),
    Date(toml::value::Datetime),
}

impl std::fmt::Display for Value {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Whole(value) => value.fmt(f),
            Self::Number(value) => value.fmt(f),
            Self::Text(value) => value.trim().fmt(f),
            Self::Date(value) => value.fmt(f),
        }
    }
}

#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Search {
    pub minimize: Vec<Figure>,
    pub maximize: Vec<Figure>,
    pub limits: Vec<Limit>,
    pub population: u32,
    pub generations: u32,
    pub confirmations: Option<NonZeroU32>,
}

impl Default for Search {
    fn default() -> Self {
        let (minimize, maximize, limits) = Default::default();
        Self { minimize, maximize, limits, population: 24, generations: 15, confirmations: None }
    }
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Stress {
    pub start: Option<Value>,
    pub duration: Option<Value>,
    pub close: Option<Vec<Closable>>,
    pub tolerance: Option<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Closable {
    Sites,
    Lanes,
}

/// A figure of the summary.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(try_from = "String")]
pub(super) struct Figure(pub usize);

impl Figure {
    pub fn all() -> impl Iterator<Item = Self> {
        (0..Sample::summary_figures().len()).map(Self)
    }

    pub fn named(name: &str) -> Result<Self, Error> {
        Self::try_from(name.to_owned()).map_err(Error::Invalid)
    }

    pub fn name(self) -> &'static str {
        Sample::summary_figures().nth(self.0).unwrap_or_default()
    }
}

impl TryFrom<String> for Figure {
    type Error = String;

    fn try_from(name: String) -> Result<Self, String> {
        Sample::summary_place(name.trim()).map(Self)
    }
}

/// A bound on a figure's mean, such as `fill_rate >= 0.95`.
#[derive(Clone, Debug, Deserialize)]
#[serde(try_from = "String")]
pub(super) struct Limit {
    pub text: String,
    pub figure: Figure,
    pub bound: f64,
    /// 1 for an upper bound, and -1 for a lower.
    pub sign: f64,
}

impl TryFrom<String> for Limit {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let help =
            || format!("write the limit \"{text}\" like \"fill_rate >= 0.95\" or \"lost <= 20\"");
        let upper = text.split_once("<=").map(|sides| (sides, 1.0));
        let ((figure, bound), sign) =
            upper.or(text.split_once(">=").map(|sides| (sides, -1.0))).ok_or_else(help)?;
        let bound = match bound.trim().strip_suffix('%') {
            Some(percent) => format!("{}e-2", percent.trim()).parse(),
            None => bound.trim().parse(),
        };
        let bound = bound.ok().filter(|bound: &f64| bound.is_finite()).ok_or_else(help)?;
        Ok(Self { figure: figure.to_owned().try_into()?, bound, sign, text })
    }
}

impl Plan {
    /// Reads a plan from TOML.
    pub fn parse(text: &str) -> Result<Self, Error> {
        toml::from_str(text).or_else(|error| invalid(error.to_string().trim_end()))
    }

    pub(super) fn check(&self, has_structure: bool) -> Result<(), Error> {
        use Kind::*;
        let (kind, varies) = (self.kind, has_structure || !self.factors.is_empty());
        let search = self.search.clone().unwrap_or_default();
        let faults = [
            (
                self.structure.is_some() && !has_structure,
                "the structure that it names was not given",
            ),
            (kind == Prunings && !has_structure, "kind = \"prunings\" needs a `structure`"),
            (kind != Stress && !varies, "it varies nothing: give it [[factors]] or a `structure`"),
            (kind == Stress && varies, "a stress test takes neither `factors` nor a `structure`"),
            (
                kind != LatinHypercube && self.samples.is_some(),
                "`samples` needs kind = \"latin-hypercube\"",
            ),
            (kind != Search && self.search.is_some(), "[search] needs kind = \"search\""),
            (kind != Stress && self.stress.is_some(), "[stress] needs kind = \"stress\""),
            (self.figures.as_ref().is_some_and(Vec::is_empty), "`figures` must name at least one"),
            (!(4..=1000).contains(&search.population), "`population` must be from 4 to 1000"),
            (!(1..=10_000).contains(&search.generations), "`generations` must be from 1 to 10000"),
            (
                search.minimize.len() + search.maximize.len() > 2,
                "a search has one or two figures to minimize or maximize",
            ),
            (
                search.minimize.iter().any(|figure| search.maximize.contains(figure)),
                "it would both minimize and maximize one figure",
            ),
        ];
        if let Some((_, why)) = faults.into_iter().find(|(is_so, _)| *is_so) {
            return invalid(why);
        }
        let is_listed = |factor: &&Factor| {
            factor.values.is_some() || factor.step.is_some() || factor.is_whole()
        };
        match self.factors.iter().find(|factor| !is_listed(factor)) {
            Some(factor) if matches!(kind, Grid | Prunings) => invalid(format!(
                "in a grid, the factor \"{}\" needs `values` or a `step`",
                factor.title()
            )),
            _ => self.figures().map(drop),
        }
    }

    /// The figures that the report shows. Designs are ranked by the first.
    pub(super) fn figures(&self) -> Result<Vec<Figure>, Error> {
        let usual = ["total_cost", "fill_rate", "profit"].map(String::from);
        self.figures.as_deref().unwrap_or(&usual).iter().map(|name| Figure::named(name)).collect()
    }

    pub(super) fn samples(&self) -> u32 {
        self.samples.map_or(20 * self.factors.len().max(2) as u32, NonZeroU32::get)
    }
}
