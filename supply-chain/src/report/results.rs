//! The tables of figures that a run ends in.

use super::declare::{Declared, Layout, Row, Sample};
use super::figures::Summary;
use super::{Log, Replications};
use crate::Scenario;

/// What a scenario costs and how well it serves.
#[derive(Clone, Debug)]
pub struct Results {
    pub(super) name: String,
    pub(super) currency: Option<String>,
    pub(super) start: Option<jiff::civil::DateTime>,
    pub(super) days: std::ops::Range<f64>,
    pub(super) replications: u32,
    pub(super) tables: Vec<Table>,
    pub(super) log: Option<Log>,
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

    /// The first replication's event log, if one was kept and anything happened.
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
    pub(super) rows: usize,
    pub(super) keys: Vec<String>,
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
        let column = self.layout.place(figure)?;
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
