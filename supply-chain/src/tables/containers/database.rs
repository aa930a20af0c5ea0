//! What SQLite and PostgreSQL share: which tables a write replaces, and results as tables.

use std::io;
use std::path::{Path, PathBuf};

use super::write::{Existing, WriteError, occupied, refusal};
use super::{Container, postgres, sqlite};
use crate::report::{LAYOUTS, PERIOD, Results};
use crate::tables::declare::table_named;
use crate::tables::sheet::{Form, Sheet};

/// Results have tables called `products` and `resources` too, and may share a database with their scenario.
const RESULT_PREFIX: &str = "result_";

pub(super) fn is_result(table: &str) -> bool {
    table
        .strip_prefix(RESULT_PREFIX)
        .is_some_and(|name| LAYOUTS.iter().any(|layout| layout.name == name))
}

pub(super) fn identifier(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Content {
    Scenario(Existing),
    Results,
}

impl Content {
    /// The tables to drop. All of an earlier scenario goes, lest its tables mix with the new ones.
    pub fn replaced<'a>(
        self,
        present: &'a [String],
        sheets: &[Sheet],
    ) -> io::Result<Vec<&'a String>> {
        let goes = |table: &&String| match self {
            Self::Results => is_result(table),
            Self::Scenario(_) => {
                table_named(table).is_some()
                    || sheets.iter().any(|sheet| sheet.name.eq_ignore_ascii_case(table))
            }
        };
        let replaced: Vec<_> = present.iter().filter(goes).collect();
        match replaced.first() {
            Some(table) if self == Self::Scenario(Existing::Keep) => {
                Err(occupied(&format!("it already has a table \"{table}\"")))
            }
            _ => Ok(replaced),
        }
    }
}

/// The form of all the cells of a column that are not empty, or text if they differ.
fn column_form(sheet: &Sheet, column: usize) -> Option<Form> {
    let filled = (0..sheet.len()).filter(|&row| !sheet.cell(row, column).is_empty());
    filled
        .map(|row| sheet.form(row, column))
        .reduce(|all, form| if all == form { all } else { Form::Text })
}

/// An SQLite file or a PostgreSQL database that results can go to.
pub struct Database(PathBuf);

impl Database {
    /// The database that a path or a URL names, if it names one.
    pub fn at(path: &Path) -> Option<Self> {
        let is_url = path.to_string_lossy().contains("://");
        (is_url || Container::at(path) == Ok(Container::Sqlite)).then(|| Self(path.into()))
    }

    /// Finds out, without changing anything, whether tables can be made in it.
    pub fn check(&self) -> Result<(), WriteError> {
        self.with(postgres::check, sqlite::check)
    }

    /// Replaces the tables `result_summary`, `result_costs` and so on, in one transaction.
    pub fn write_results(&self, results: &Results) -> Result<(), WriteError> {
        let sheets = results.tables().iter().map(|table| {
            let (header, keys) = table.columns();
            let mut sheet = Sheet::new(&format!("{RESULT_PREFIX}{}", table.name()), header, 1);
            for row in 0..table.rows() {
                let figures: Vec<String> = table.figure_texts(row).collect();
                let names = table.keys(row).iter().map(|key| (Form::Text, key.as_str()));
                sheet.push(
                    row as u32 + 1,
                    names.chain(figures.iter().map(|figure| (Form::Number, figure.as_str()))),
                )?;
            }
            let forms = sheet.header.iter().enumerate().map(|(column, name)| {
                if column < keys && name != PERIOD { Form::Text } else { Form::Number }
            });
            Ok((forms.collect(), sheet))
        });
        let (forms, sheets): (Vec<Vec<Form>>, Vec<Sheet>) = sheets
            .collect::<Result<_, crate::Problem>>()
            .map_err(|problem| WriteError::new(&self.0, refusal(problem.to_string())))?;
        let batch = Batch { sheets: &sheets, forms, content: Content::Results };
        self.with(|url| postgres::write(url, &batch), |path| sqlite::write(path, &batch))
    }

    fn with(
        &self,
        postgres: impl FnOnce(&str) -> io::Result<()>,
        sqlite: impl FnOnce(&Path) -> io::Result<()>,
    ) -> Result<(), WriteError> {
        let done = match Container::at(&self.0) {
            Ok(Container::Postgres(url)) => postgres(url),
            Ok(_) => sqlite(&self.0),
            Err(why) => Err(refusal(why)),
        };
        done.map_err(|cause| WriteError::new(&self.0, cause))
    }
}

/// The tables of one transaction.
pub(super) struct Batch<'a> {
    pub sheets: &'a [Sheet],
    /// For each column of each sheet.
    pub forms: Vec<Vec<Form>>,
    pub content: Content,
}

impl<'a> Batch<'a> {
    pub fn of_scenario(sheets: &'a [Sheet], existing: Existing) -> Self {
        let forms = |sheet: &Sheet| {
            (0..sheet.header.len())
                .map(|column| column_form(sheet, column).unwrap_or_default())
                .collect()
        };
        Self {
            sheets,
            forms: sheets.iter().map(forms).collect(),
            content: Content::Scenario(existing),
        }
    }

    /// A table needs a column, so a sheet with nothing in it is left out.
    pub fn tables(&self) -> impl Iterator<Item = (&Sheet, &Vec<Form>)> {
        self.sheets.iter().zip(&self.forms).filter(|(_, forms)| !forms.is_empty())
    }
}
