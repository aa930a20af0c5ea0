//! All the designs that an experiment may try: the prunings of a structure times the factors' levels.

use std::collections::BTreeSet;

use serde_json::{Value, json};
use supplyline_models::hint;
use supplyline_models::structure::{Family, Pruning, Structure};
use supplyline_supply_chain::Tables;

use super::plan::{Factor, Figure};
use super::task::Step;
use super::{Error, invalid};

/// The tidy tables have these columns of their own.
const TAKEN: [&str; 8] = [
    "design",
    "replication",
    "replications",
    "failures",
    "error",
    "stage",
    "generation",
    "meets_limits",
];

/// A level in each dimension, or none at a point that does not arise in its pruning.
pub(super) type Design = Vec<Option<usize>>;

pub(super) struct Dimension {
    pub name: String,
    pub levels: Vec<String>,
    /// Whether neighbouring levels are alike.
    pub is_ordered: bool,
}

impl Dimension {
    fn new(name: String, levels: Vec<String>) -> Self {
        let numbers: Option<Vec<f64>> = levels.iter().map(|level| level.parse().ok()).collect();
        let is_ordered =
            numbers.is_some_and(|numbers| numbers.is_sorted() || numbers.iter().rev().is_sorted());
        Self { name, levels, is_ordered }
    }
}

pub(super) struct Space {
    family: Option<Family>,
    factors: Vec<Factor>,
    /// The family's points, and then the factors.
    pub dimensions: Vec<Dimension>,
}

impl Space {
    pub fn new(
        factors: &[Factor],
        structure: Option<Structure>,
        base: &Tables,
    ) -> Result<Self, Error> {
        let refuse = |error| Error::Invalid(format!("the structure: {error}"));
        let family = structure.map(Family::new).transpose().map_err(refuse)?;
        family.iter().try_for_each(|family| family.repair(&[]).map(drop)).map_err(refuse)?;
        let points = family.iter().flat_map(Family::points);
        let mut dimensions: Vec<_> = points
            .map(|point| Dimension::new(point.name().into(), point.options().into()))
            .collect();
        for factor in factors {
            let refuse = |why| Error::Invalid(format!("the factor \"{}\" {why}", factor.title()));
            let levels = factor.levels().map_err(refuse)?;
            for change in factor.changes(&levels[0]) {
                let change = change.parse()?;
                // With a structure, the rows may be ones that only some prunings have.
                if family.is_none() {
                    base.clone().set(&change)?;
                }
            }
            dimensions.push(Dimension::new(factor.title(), levels));
        }
        let mut names: BTreeSet<&str> = Figure::all().map(Figure::name).chain(TAKEN).collect();
        if let Some(twin) = dimensions.iter().find(|dimension| !names.insert(&dimension.name)) {
            return invalid(format!(
                "\"{}\" already names a column of the results; give the factor or choice another name",
                twin.name
            ));
        }
        let space = Self { family, factors: factors.into(), dimensions };
        space.samples().try_for_each(|design| space.steps(&design).map(drop))?;
        Ok(space)
    }

    /// Designs that between them make each choice of the structure.
    fn samples(&self) -> impl Iterator<Item = Design> {
        let points = self.family.as_ref().map_or(&[][..], Family::points);
        let picks = points
            .iter()
            .enumerate()
            .flat_map(|(at, point)| (0..point.options().len()).map(move |option| (at, option)));
        let design = move |pick| {
            let mut wishes = vec![0; self.dimensions.len()];
            for (point, option) in
                std::iter::successors(Some(pick), |&(at, _): &(usize, usize)| points[at].within())
            {
                wishes[point] = option;
            }
            self.nearest(&wishes)
        };
        picks.take(1000).map(design).chain([self.nth(0)])
    }

    pub fn may_add_chance(&self) -> bool {
        let adds = |step: &Step| {
            let (Step::Set(text) | Step::Merge(text)) = step;
            ["(", "_rate", "components"].iter().any(|mark| text.contains(mark))
        };
        self.dimensions
            .iter()
            .flat_map(|dimension| &dimension.levels)
            .any(|level| level.contains('('))
            || self
                .samples()
                .any(|design| self.steps(&design).is_ok_and(|steps| steps.iter().any(adds)))
    }

    fn points(&self) -> usize {
        self.dimensions.len() - self.factors.len()
    }

    pub fn size(&self) -> u64 {
        let prunings = self.family.as_ref().map_or(Some(1), Family::count);
        let prunings = prunings.and_then(|count| count.try_into().ok()).unwrap_or(u64::MAX);
        let factors = self.dimensions[self.points()..].iter();
        factors.fold(prunings, |size, factor| size.saturating_mul(factor.levels.len() as u64))
    }

    /// The designs in order, with the last factor changing fastest.
    pub fn nth(&self, mut index: u64) -> Design {
        let mut design = vec![None; self.dimensions.len()];
        for at in (self.points()..design.len()).rev() {
            let levels = self.dimensions[at].levels.len() as u64;
            (design[at], index) = (Some((index % levels) as usize), index / levels);
        }
        self.with(self.family.as_ref().and_then(|family| family.nth(index.into())), design)
    }

    /// The design with these levels, or the next best where the structure's constraints forbid them.
    pub fn nearest(&self, wishes: &[usize]) -> Design {
        let pruning = self.family.as_ref().and_then(|family| family.repair(wishes).ok());
        self.with(pruning, wishes.iter().copied().map(Some).collect())
    }

    fn with(&self, pruning: Option<Pruning>, mut design: Design) -> Design {
        pruning
            .into_iter()
            .for_each(|pruning| design[..self.points()].copy_from_slice(&pruning.options()));
        design
    }

    pub fn names(&self) -> impl Iterator<Item = String> {
        self.dimensions.iter().map(|dimension| dimension.name.clone())
    }

    /// A design's level in each dimension, which is empty where it has none.
    pub fn levels(&self, design: &Design) -> impl Iterator<Item = &str> {
        let levels = self.dimensions.iter().zip(design);
        levels.map(|(dimension, level)| level.map_or("", |level| dimension.levels[level].as_str()))
    }

    /// Likewise as the cells of a table.
    pub fn cells(&self, design: &Design) -> impl Iterator<Item = Value> {
        self.levels(design).map(|level| match level.parse::<serde_json::Number>() {
            Ok(number) if number.to_string() == level => number.into(),
            _ if level.is_empty() => Value::Null,
            _ => level.into(),
        })
    }

    pub fn describe(&self, design: &Design) -> String {
        let levels = self.names().zip(self.levels(design)).filter(|(_, level)| !level.is_empty());
        levels.map(|(name, level)| format!("{name} = {level}")).collect::<Vec<_>>().join(", ")
    }

    /// What makes a design of the base scenario.
    pub fn steps(&self, design: &Design) -> Result<Vec<Step>, Error> {
        let wishes: Vec<_> = design.iter().map(|level| level.unwrap_or(0)).collect();
        let pruning = self.family.as_ref().and_then(|family| family.repair(&wishes).ok());
        let mut steps = pruning.map_or(Ok(Vec::new()), |pruning| steps_of(&pruning))?;
        for (factor, level) in self.factors.iter().zip(self.levels(design).skip(self.points())) {
            steps.extend(factor.changes(level).map(Step::Set));
        }
        Ok(steps)
    }
}

/// An entity's variables are rows for tables, changes under `set`, and values that those two name
/// in braces. All the rows are merged before any change is made.
fn steps_of(pruning: &Pruning) -> Result<Vec<Step>, Error> {
    let (tree, mut merges, mut changes) = (pruning.tree(), Vec::new(), Vec::new());
    for entity in tree.entities() {
        let refuse =
            |label: &str, why: String| Error::Invalid(format!("the structure: `{label}` {why}"));
        if let Some(aspect) =
            entity.aspects.iter().find(|aspect| aspect.multiple || !aspect.couplings.is_empty())
        {
            return Err(refuse(
                &aspect.label,
                "has copies or couplings, which tables cannot express".into(),
            ));
        }
        let is_step =
            |name: &str, value: &toml::Value| name == "set" || value.is_array() || value.is_table();
        let mut values = entity.variables();
        values.retain(|name, value| !is_step(name, value));
        let fill = |text: &str| {
            values.iter().fold(text.to_owned(), |text, (name, value)| {
                text.replace(
                    &format!("{{{name}}}"),
                    &value.as_str().map_or_else(|| value.to_string(), String::from),
                )
            })
        };
        let mut written = String::new();
        for (label, variables) in &entity.lineage {
            for (name, value) in variables.iter().filter(|(name, value)| is_step(name, value)) {
                written += &value.to_string();
                if name == "set" {
                    for change in
                        value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice)
                    {
                        let change = change
                            .as_str()
                            .ok_or_else(|| refuse(label, "needs text in `set`".into()))?;
                        fill(change).parse::<supplyline_supply_chain::Change>()?;
                        changes.push(Step::Set(fill(change)));
                    }
                } else if Tables::names().any(|table| table == name) {
                    merges.push(Step::Merge(json!({ name: filled(value, &fill) }).to_string()));
                } else {
                    let hint = hint(name, Tables::names().chain(["set"]));
                    return Err(refuse(
                        label,
                        format!("has the variable `{name}`, which is no table{hint}"),
                    ));
                }
            }
        }
        // A general entity's value may be meant for only some of its special ones.
        let own = entity.lineage.last().into_iter().flat_map(|(_, variables)| variables.keys());
        if let Some(idle) = own
            .filter(|&name| values.contains_key(name))
            .find(|name| !written.contains(&format!("{{{name}}}")))
        {
            return Err(refuse(
                &entity.name,
                format!("has the variable `{idle}`, but no row or change holds {{{idle}}}"),
            ));
        }
    }
    merges.append(&mut changes);
    Ok(merges)
}

fn filled(value: &toml::Value, fill: &impl Fn(&str) -> String) -> Value {
    match value {
        toml::Value::String(text) => match fill(text) {
            // A number that was filled in is not open to regional spellings.
            full if full != *text => {
                full.parse::<serde_json::Number>().map_or(full.into(), Value::from)
            }
            full => full.into(),
        },
        toml::Value::Datetime(date) => date.to_string().into(),
        toml::Value::Array(values) => values.iter().map(|value| filled(value, fill)).collect(),
        toml::Value::Table(cells) => {
            cells.iter().map(|(name, value)| (name.clone(), filled(value, fill))).collect()
        }
        plain => json!(plain),
    }
}
