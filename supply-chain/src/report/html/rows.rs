//! Picks rows out of a table of results, and shows their figures.

use crate::report::declare::Unit;
use crate::report::wording::number;
use crate::report::{Results, Table};

#[derive(Clone, Copy)]
pub(super) struct Row<'a> {
    pub table: &'a Table,
    at: usize,
}

impl<'a> Row<'a> {
    pub fn keys(self) -> &'a [String] {
        self.table.keys(self.at)
    }

    pub fn mean(self, figure: &str) -> Option<f64> {
        self.table.mean(self.at, figure)
    }

    pub fn half_width(self, figure: &str) -> Option<f64> {
        self.table.half_width(self.at, figure)
    }

    /// A figure, with no value counted as 0.
    pub fn amount(self, figure: &str) -> f64 {
        self.mean(figure).unwrap_or(0.0)
    }

    pub fn shown(self, figure: &str) -> String {
        let unit = self.table.unit(figure).unwrap_or(Unit::Ratio);
        self.mean(figure).map_or("–".into(), |value| rounded(value, unit))
    }

    pub fn interval(self, figure: &str) -> Option<String> {
        Some(format!("± {}", rounded(self.half_width(figure)?, self.table.unit(figure)?)))
    }
}

/// A number with the digits that a reader wants: no cents on large sums, and short times in hours.
pub(super) fn rounded(value: f64, unit: Unit) -> String {
    let size = value.abs();
    let text = match unit {
        Unit::Money if !(0.005..100.0).contains(&size) => number(value.round(), Unit::Count),
        Unit::Days if size == 0.0 || size >= 1.0 => format!("{} days", number(value, Unit::Ratio)),
        Unit::Days if size >= 1.0 / 24.0 => format!("{:.1} h", 24.0 * value),
        Unit::Days if size >= 1.0 / 1440.0 => format!("{:.1} min", 1440.0 * value),
        Unit::Days => format!("{:.1} s", 86_400.0 * value),
        _ => number(value, unit),
    };
    text.replace('-', "−")
}

pub(super) fn count(things: usize) -> String {
    number(things as f64, Unit::Count)
}

impl Results {
    pub(super) fn rows(&self, table: &str) -> impl Iterator<Item = Row<'_>> + use<'_> {
        let table = self.table(table).into_iter();
        table.flat_map(|table| (0..table.rows()).map(move |at| Row { table, at }))
    }

    /// The rows that have a rank, highest first. Ties keep the order of their names.
    pub(super) fn ranked(&self, table: &str, rank: impl Fn(Row) -> Option<f64>) -> Vec<Row<'_>> {
        let mut rows: Vec<_> = self.rows(table).filter_map(|row| Some((rank(row)?, row))).collect();
        rows.sort_by(|a, b| b.0.total_cmp(&a.0));
        rows.into_iter().map(|(_, row)| row).collect()
    }
}

/// For ranking only the rows in which something is amiss.
pub(super) fn positive(value: f64) -> Option<f64> {
    (value > 1e-9).then_some(value)
}
