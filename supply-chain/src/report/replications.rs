//! Means and confidence intervals over replications.

use std::collections::BTreeMap;

use hashbrown::DefaultHashBuilder;
use indexmap::IndexSet;

use super::Log;
use super::declare::{Declared, Key, Keys, Layout, Row, Sample};
use super::figures::Summary;
use crate::Scenario;
use crate::activities::site::Activity;
use crate::costing::{Books, Owner};
use crate::units::{Moments, days, student_95};

/// Gathers the samples of a scenario. Add them in order: the last digits depend on it.
#[derive(Debug, Default, serde::Serialize, serde::Deserialize)]
pub struct Replications {
    count: u32,
    tables: Vec<Gathered>,
    log: Option<Log>,
}

/// One table over the replications so far.
#[derive(Debug, serde::Serialize, serde::Deserialize)]
struct Gathered {
    layout: Declared,
    keys: IndexSet<Keys, DefaultHashBuilder>,
    /// Row by row, in the order of the keys.
    figures: Vec<Moments>,
}

impl Replications {
    /// Adds the next replication.
    pub fn add(&mut self, sample: Sample) {
        self.count += 1;
        self.log = self.log.take().or(sample.log);
        for (at, (layout, keys, values)) in sample.tables.into_iter().enumerate() {
            if at == self.tables.len() {
                let room =
                    IndexSet::with_capacity_and_hasher(keys.len(), DefaultHashBuilder::default());
                self.tables.push(Gathered {
                    layout,
                    keys: room,
                    figures: Vec::with_capacity(values.len()),
                });
            }
            for (keys, values) in keys.into_iter().zip(values.chunks(layout.figures.len())) {
                let table = &mut self.tables[at];
                let first = table.keys.insert_full(keys).0 * values.len();
                table.figures.resize(table.keys.len() * values.len(), Moments::default());
                let row = &mut table.figures[first..];
                row.iter_mut().zip(values).for_each(|(moments, &value)| moments.add(value));
            }
        }
    }

    /// How many have been added.
    pub fn count(&self) -> u32 {
        self.count
    }

    /// Whether they reach the precision that the scenario [seeks](Scenario::seek_precision).
    pub fn are_precise(&self, scenario: &Scenario) -> bool {
        (scenario.precision.as_ref().zip(self.tables.first())).is_some_and(
            |((precision, fewest), summary)| {
                let values = summary.figures[precision.place()];
                self.count >= *fewest && precision.is_met(values, values.mean)
            },
        )
    }

    /// The mean of each figure, with its confidence interval if there are several replications.
    pub fn results(self, scenario: &Scenario) -> Results {
        let mut quantiles = BTreeMap::new();
        let mut table = |Gathered { layout, keys, figures }: &Gathered| {
            let mut rows: Vec<_> = keys.iter().zip(figures.chunks(layout.figures.len())).collect();
            rows.sort_by_key(|&(keys, _)| keys);
            let mut table = Table {
                layout,
                rows: rows.len(),
                keys: Vec::new(),
                means: Vec::new(),
                half_widths: Vec::new(),
            };
            for (keys, row) in rows {
                table
                    .keys
                    .extend(keys[..layout.keys.len()].iter().map(|&key| key_name(scenario, key)));
                for (mut moments, figure) in row.iter().copied().zip(layout.figures) {
                    if figure.unit.is_amount() {
                        moments.pad_with_zeros(self.count);
                    }
                    let Moments { count, mean, squares } = moments;
                    table.means.push(if count == 0 { f64::NAN } else { mean });
                    if self.count > 1 {
                        let quantile = *quantiles.entry(count).or_insert_with(|| {
                            if count > 1 { student_95(count - 1) } else { f64::NAN }
                        });
                        table.half_widths.push(
                            quantile
                                * (squares / (f64::from(count) - 1.0) / f64::from(count)).sqrt(),
                        );
                    }
                }
            }
            table
        };
        let since_start = |date: crate::units::Date| days(supplyline_models::Span(date.0 as u64));
        Results {
            name: scenario.name().into(),
            currency: scenario.settings.currency.clone(),
            start: scenario.settings.start,
            days: since_start(scenario.settings.warmup)..since_start(scenario.settings.horizon),
            replications: self.count,
            tables: self.tables.iter().map(&mut table).collect(),
            log: self.log,
        }
    }
}

fn key_name(scenario: &Scenario, key: Key) -> String {
    let Scenario { names, storage, .. } = scenario;
    match key {
        Key::None | Key::Row(_) => String::new(),
        Key::Cost(cost) => cost.name().into(),
        Key::Owner(Owner::Site(site)) => names[site].into(),
        Key::Owner(Owner::Resource(resource)) => names[resource].into(),
        Key::Owner(Owner::Lane(from, to)) => format!("{} > {}", &names[from], &names[to]),
        Key::Owner(Owner::Fleet(site, vehicle)) => {
            format!("{} at {}", &names[vehicle], &names[site])
        }
        Key::Party(party) => names[party].into(),
        Key::Product(product) => names[product].into(),
        Key::Vehicle(vehicle) => names[vehicle].into(),
        Key::Activity(Activity::Receiving) => "receiving".into(),
        Key::Activity(Activity::Step(step)) => format!("step {step}"),
        Key::Activity(Activity::Picking) => "picking".into(),
        Key::Storage(row) => storage[row as usize].storage.clone(),
        Key::Books(Books::Company(company)) => {
            company.map_or("(own)", |company| &names[company]).into()
        }
        Key::Books(Books::Eliminations) => "(eliminations)".into(),
        Key::Account(account) => account.name().into(),
        Key::Method(method) => method.to_string(),
        Key::Cause(cause) => cause.name(scenario),
        Key::Period(period) => (period + 1).to_string(),
    }
}

/// What a scenario costs and how well it serves.
#[derive(Clone, Debug)]
pub struct Results {
    pub(super) name: String,
    pub(super) currency: Option<String>,
    pub(super) start: Option<jiff::civil::DateTime>,
    pub(super) days: std::ops::Range<f64>,
    pub(super) replications: u32,
    tables: Vec<Table>,
    log: Option<Log>,
}

impl Results {
    /// The results of a calculation that has no replications.
    pub(crate) fn of(scenario: &Scenario, sample: Sample) -> Self {
        let mut one = Replications::default();
        one.add(sample);
        one.results(scenario)
    }
    /// Every table, starting with `summary`.
    pub fn tables(&self) -> &[Table] {
        &self.tables
    }

    /// The first replication's event log, if the scenario [keeps one](Scenario::keep_log) and anything happened.
    pub fn log(&self) -> Option<&Log> {
        self.log.as_ref()
    }

    /// The mean of each of the main figures of a run.
    pub fn summary(&self) -> Summary {
        Summary::read(&|figure| self.figure(Summary::TABLE, &[], figure).unwrap_or(f64::NAN))
    }

    /// The rows of a table, each with its keys, such as a site and a product.
    pub fn rows_of<R: Row>(&self) -> impl Iterator<Item = (&[String], R)> {
        self.table(R::TABLE).into_iter().flat_map(|table| {
            (0..table.rows).map(|row| {
                (table.keys(row), R::read(&|figure| table.mean(row, figure).unwrap_or(f64::NAN)))
            })
        })
    }

    /// The table of this name.
    pub fn table(&self, name: &str) -> Option<&Table> {
        self.tables.iter().find(|table| table.name() == name)
    }

    /// A figure, by its table, the keys of its row and its name. `None` if it has no value.
    pub fn figure(&self, table: &str, keys: &[&str], figure: &str) -> Option<f64> {
        let table = self.table(table)?;
        table.mean((0..table.rows).find(|&row| table.keys(row) == keys)?, figure)
    }
}

/// One table of results.
#[derive(Clone, Debug)]
pub struct Table {
    pub(super) layout: &'static Layout,
    rows: usize,
    keys: Vec<String>,
    pub(super) means: Vec<f64>,
    /// Empty for a single replication.
    pub(super) half_widths: Vec<f64>,
}

impl Table {
    /// Its name.
    pub fn name(&self) -> &'static str {
        self.layout.name
    }

    /// How many rows it has.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// What a row is about, such as a site and a product.
    pub fn keys(&self, row: usize) -> &[String] {
        self.keys
            .get(row * self.layout.keys.len()..(row + 1) * self.layout.keys.len())
            .unwrap_or_default()
    }

    /// The mean of a figure over the replications.
    pub fn mean(&self, row: usize, figure: &str) -> Option<f64> {
        self.pick(&self.means, row, figure)
    }

    /// Half the width of that mean's 95% confidence interval.
    pub fn half_width(&self, row: usize, figure: &str) -> Option<f64> {
        self.pick(&self.half_widths, row, figure)
    }

    fn pick(&self, values: &[f64], row: usize, figure: &str) -> Option<f64> {
        let column = self.layout.figures.iter().position(|known| known.name == figure)?;
        values
            .get(row * self.layout.figures.len() + column)
            .copied()
            .filter(|value| value.is_finite())
    }
}

/// The [`Results`] of a run without their log, in a form that serde can write and read back.
#[derive(Debug, serde::Serialize, serde::Deserialize)]
pub struct SavedResults {
    name: String,
    currency: Option<String>,
    start: Option<String>,
    days: std::ops::Range<f64>,
    replications: u32,
    tables: Vec<SavedTable>,
}

type SavedTable = (Declared, usize, Vec<String>, Vec<f64>, Vec<f64>);

impl From<Results> for SavedResults {
    fn from(
        Results { name, currency, start, days, replications, tables, log: _ }: Results,
    ) -> Self {
        let save = |Table { layout, rows, keys, means, half_widths }| {
            (layout, rows, keys, means, half_widths)
        };
        let (start, tables) =
            (start.map(|start| start.to_string()), tables.into_iter().map(save).collect());
        Self { name, currency, start, days, replications, tables }
    }
}

impl From<SavedResults> for Results {
    fn from(
        SavedResults { name, currency, start, days, replications, tables }: SavedResults,
    ) -> Self {
        let load = |(layout, rows, keys, means, half_widths)| Table {
            layout,
            rows,
            keys,
            means,
            half_widths,
        };
        let (start, tables) =
            (start.and_then(|start| start.parse().ok()), tables.into_iter().map(load).collect());
        Self { name, currency, start, days, replications, tables, log: None }
    }
}
