//! Tables as plain text, whatever they were read from.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::{Problem, plain};

/// A table may have this many rows, and this many columns.
pub(crate) const MOST_ROWS: usize = 50_000_000;
pub(crate) const MOST_COLUMNS: usize = 16_384;

/// What a container knows about a cell. Only text is open to regional spellings.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub(crate) enum Form {
    #[default]
    Text,
    /// Written as `-1234.5` or `5.8e-5`.
    Number,
    /// Written as `2026-03-31` or `2026-03-31 14:30:00`, with a fraction of a second if need be.
    Date,
    /// A duration or a time of day, written as a number of days or with a unit, such as `90min`.
    Duration,
}

/// Where a row or a cell was written.
#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
pub(crate) struct Origin {
    pub source: Option<String>,
    pub line: Option<u32>,
}

impl Origin {
    pub fn problem(&self, table: &str, message: impl Into<String>) -> Problem {
        Problem { source: self.source.clone(), ..Problem::in_table(table, self.line, message) }
    }
}

/// One table of text. The cells share one allocation, since there may be millions.
#[derive(Clone, Debug, Default, serde::Serialize, serde::Deserialize)]
pub(crate) struct Sheet {
    /// The name of the table, as the user spelt it.
    pub name: String,
    pub header: Vec<String>,
    pub header_line: u32,
    /// It may come from a region where a point separates thousands.
    pub may_be_regional: bool,
    /// Its file, in a scenario that was put together from several.
    pub source: Option<String>,
    /// The rows, and the cells of rows, that were written elsewhere.
    pub origins: BTreeMap<(usize, Option<usize>), Arc<Origin>>,
    text: String,
    ends: Vec<u32>,
    /// It ends after the last cell that is not text.
    forms: Vec<Form>,
    lines: Vec<u32>,
}

impl Sheet {
    pub fn new(name: &str, header: Vec<String>, header_line: u32) -> Self {
        Self { name: name.into(), header, header_line, ..Self::default() }
    }

    /// Adds a row, filled out with empty cells. One with nothing in it is left out.
    pub fn push<'a>(
        &mut self,
        line: u32,
        cells: impl IntoIterator<Item = (Form, &'a str)>,
    ) -> Result<(), Problem> {
        let (start, mut cells) = (self.text.len(), cells.into_iter());
        for _ in 0..self.header.len() {
            let (form, text) = cells.next().unwrap_or_default();
            if form != Form::Text {
                self.forms.resize(self.ends.len(), Form::Text);
                self.forms.push(form);
            }
            self.text.push_str(text);
            self.ends.push(self.text.len() as u32);
        }
        let extra = cells.map(|(_, text)| text).find(|text| !text.trim().is_empty());
        let refusal = match extra {
            Some(extra) => Some(format!(
                "\"{extra}\" lies beyond the last column; a value that holds the separator needs quotes"
            )),
            None if u32::try_from(self.text.len().max(self.ends.len() * 4)).is_err() => {
                Some("the table is above the limit of 4 GB".into())
            }
            None => (self.lines.len() == MOST_ROWS)
                .then(|| format!("the table is above the limit of {MOST_ROWS} rows")),
        };
        if refusal.is_some() || self.text[start..].trim_start().is_empty() {
            self.text.truncate(start);
            self.ends.truncate(self.lines.len() * self.header.len());
            self.forms.truncate(self.ends.len());
        } else {
            self.lines.push(line);
        }
        refusal.map_or(Ok(()), |message| Err(Problem::in_table(&self.name, Some(line), message)))
    }

    #[inline]
    pub fn form(&self, row: usize, column: usize) -> Form {
        self.forms.get(row * self.header.len() + column).copied().unwrap_or_default()
    }

    pub fn len(&self) -> usize {
        self.lines.len()
    }

    pub fn line(&self, row: usize) -> u32 {
        self.lines[row]
    }

    /// Where a cell was written, or with no column, its row.
    pub fn origin(&self, row: usize, column: Option<usize>) -> Origin {
        match [column, None].into_iter().find_map(|column| self.origins.get(&(row, column))) {
            Some(origin) => Origin::clone(origin),
            None => Origin { source: self.source.clone(), line: Some(self.line(row)) },
        }
    }

    pub fn header_problem(&self, message: impl Into<String>) -> Problem {
        Origin { source: self.source.clone(), line: Some(self.header_line) }
            .problem(&self.name, message)
    }

    #[inline]
    pub fn cell(&self, row: usize, column: usize) -> &str {
        let at = row * self.header.len() + column;
        let start = at.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.text[start as usize..self.ends[at] as usize]
    }
}

/// The tables of a scenario, read but not yet checked.
#[derive(Clone, Debug, Default, serde::Serialize, serde::Deserialize)]
pub struct Tables {
    /// The name of the file or folder, which names a scenario that does not name itself.
    pub(crate) name: String,
    pub(crate) sheets: Vec<Sheet>,
    /// Lines that could not be read. They are listed with the other errors when the tables are checked.
    pub(crate) problems: Vec<Problem>,
    pub(crate) warnings: Vec<Problem>,
    /// Whether they are known to be in the canonical spelling.
    pub(crate) is_tidy: bool,
}

impl Tables {
    /// Reads tables from their names and their CSV text.
    pub fn from_csv<'a>(name: &str, tables: impl IntoIterator<Item = (&'a str, &'a str)>) -> Self {
        let mut problems = Vec::new();
        let sheets = tables
            .into_iter()
            .map(|(name, text)| super::delimited::read(name, text, &mut problems))
            .collect();
        Self { name: name.into(), sheets, problems, ..Self::default() }
    }

    /// The text of a setting, before anything has been checked.
    pub(crate) fn setting(&self, name: &str) -> Option<&str> {
        let sheet = self.sheets.iter().find(|sheet| plain(&sheet.name) == "settings")?;
        let (names, values) = sheet.setting_columns()?;
        (0..sheet.len())
            .find(|&row| plain(sheet.cell(row, names)) == name)
            .map(|row| sheet.cell(row, values).trim())
    }
}

impl Sheet {
    /// The place of a column, whatever its letter case and spacing.
    pub fn column(&self, name: &str) -> Option<usize> {
        self.header.iter().position(|known| plain(known) == plain(name))
    }

    /// The places of the columns `setting` and `value`.
    pub fn setting_columns(&self) -> Option<(usize, usize)> {
        self.column("setting").zip(self.column("value"))
    }

    /// Makes rows of a name and a value into the columns of a single row, which is there even if it is empty.
    pub fn turned(&self, names: usize, values: usize) -> Self {
        let rows = || 0..self.len();
        let mut turned = Self::new(
            &self.name,
            rows().map(|row| self.cell(row, names).into()).collect(),
            self.header_line,
        );
        for row in rows() {
            turned.text.push_str(self.cell(row, values));
            turned.ends.push(turned.text.len() as u32);
            turned.forms.push(self.form(row, values));
        }
        turned.source.clone_from(&self.source);
        Self { lines: vec![self.header_line], may_be_regional: self.may_be_regional, ..turned }
    }
}
