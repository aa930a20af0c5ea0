//! Results as JSON and CSV.

use std::borrow::Cow;
use std::io;

use serde::ser::{Serialize, SerializeMap, Serializer};

use super::{Results, Table};

pub(crate) const PERIOD: &str = "period";

/// A figure. Whole numbers have no decimal point, and one with no value is null.
struct Number(f64);

impl Serialize for Number {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.0 {
            value if !value.is_finite() => serializer.serialize_none(),
            value if value.fract() == 0.0 && value.abs() < 1e15 => {
                serializer.serialize_i64(value as i64)
            }
            value => serializer.serialize_f64(value),
        }
    }
}

/// The key as a number, in the one column whose keys are no names.
pub(crate) fn key_number(column: &str, key: &str) -> Option<u32> {
    key.parse().ok().filter(|_| column == PERIOD)
}

/// A table's means or its half-widths: all its rows, or one of them.
struct View<'a> {
    table: &'a Table,
    values: &'a [f64],
    row: Option<usize>,
}

impl Serialize for View<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let layout = self.table.layout;
        let Some(row) = self.row.or(layout.keys.is_empty().then_some(0)) else {
            return serializer
                .collect_seq((0..self.table.rows()).map(|row| View { row: Some(row), ..*self }));
        };
        let mut map = serializer.serialize_map(None)?;
        for (column, key) in layout.keys.iter().zip(self.table.keys(row)) {
            match key_number(column, key) {
                Some(number) => map.serialize_entry(column, &number)?,
                None => map.serialize_entry(column, key)?,
            }
        }
        let values = &self.values[row * layout.figures.len()..];
        layout
            .figures
            .iter()
            .zip(values)
            .try_for_each(|(figure, &value)| map.serialize_entry(figure.name, &Number(value)))?;
        map.end()
    }
}

struct Confidence<'a>(&'a Results);

impl Serialize for Confidence<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(
            self.0
                .tables()
                .iter()
                .map(|table| (table.name(), View { table, values: &table.half_widths, row: None })),
        )
    }
}

/// Holds nothing that varies from run to run, so the same scenario and seed give the same bytes.
impl Serialize for Results {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        self.tables().iter().try_for_each(|table| {
            map.serialize_entry(table.name(), &View { table, values: &table.means, row: None })
        })?;
        if self.replications > 1 {
            map.serialize_entry("confidence", &Confidence(self))?;
        }
        map.end()
    }
}

impl Table {
    /// Writes the table as CSV. With several replications, `FIGURE_half_width` follows each figure.
    pub fn write_csv(&self, to: impl io::Write) -> io::Result<()> {
        let mut writer = csv::Writer::from_writer(to);
        writer.write_record(self.columns().0)?;
        for row in 0..self.rows() {
            self.keys(row).iter().try_for_each(|key| writer.write_field(inert(key).as_bytes()))?;
            writer.write_record(self.figure_texts(row))?;
        }
        writer.flush()
    }

    fn columns_per_figure(&self) -> usize {
        if self.half_widths.is_empty() { 1 } else { 2 }
    }

    /// The names of the columns, and how many of them are keys.
    pub(crate) fn columns(&self) -> (Vec<String>, usize) {
        let figures = self.layout.figures.iter().flat_map(|figure| {
            [figure.name.into(), format!("{}_half_width", figure.name)]
                .into_iter()
                .take(self.columns_per_figure())
        });
        (
            self.layout.keys.iter().map(|&key| key.into()).chain(figures).collect(),
            self.layout.keys.len(),
        )
    }

    /// The cells of a row after its keys. A figure with no value is empty.
    pub(crate) fn figure_texts(&self, row: usize) -> impl Iterator<Item = String> {
        let values = self.layout.figures.iter().flat_map(move |figure| {
            [self.mean(row, figure.name), self.half_width(row, figure.name)]
                .into_iter()
                .take(self.columns_per_figure())
        });
        values.map(|value| value.map_or_else(String::new, |value| (value + 0.0).to_string()))
    }
}

/// Text that a spreadsheet will not take for a formula.
pub fn inert(text: &str) -> Cow<'_, str> {
    if text.trim_start().starts_with(['=', '+', '-', '@']) {
        format!("'{text}").into()
    } else {
        text.into()
    }
}
