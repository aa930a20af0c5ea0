//! Tables as plain text, whatever they were read from.

use std::path::Path;

use super::{Problem, Problems};

/// One table of text. The cells share one allocation, since there may be millions.
#[derive(Clone, Debug, Default)]
pub(crate) struct Sheet {
    /// The name of the table, as the user spelt it.
    pub name: String,
    pub header: Vec<String>,
    pub header_line: u32,
    text: String,
    ends: Vec<u32>,
    lines: Vec<u32>,
}

impl Sheet {
    pub fn new(name: &str, header: Vec<String>, header_line: u32) -> Self {
        Self { name: name.into(), header, header_line, ..Self::default() }
    }

    pub fn of_one_row(name: &str, header: Vec<String>, cells: &[&str], line: u32) -> Self {
        let ends = cells.iter().scan(0, |end, cell| {
            *end += cell.len() as u32;
            Some(*end)
        });
        Self {
            text: cells.concat(),
            ends: ends.collect(),
            lines: vec![line],
            ..Self::new(name, header, line)
        }
    }

    /// Adds a row, filled out with empty cells. One with nothing in it is left out.
    pub fn push<'a>(
        &mut self,
        line: u32,
        cells: impl IntoIterator<Item = &'a str>,
    ) -> Result<(), Problem> {
        let (start, mut cells) = (self.text.len(), cells.into_iter());
        for _ in 0..self.header.len() {
            self.text.push_str(cells.next().unwrap_or(""));
            self.ends.push(self.text.len() as u32);
        }
        let refuse = |message: String| Err(Problem::in_table(&self.name, Some(line), message));
        if let Some(extra) = cells.find(|cell| !cell.trim().is_empty()) {
            return refuse(format!(
                "\"{extra}\" lies beyond the last column; a value that holds the separator needs quotes"
            ));
        }
        if u32::try_from(self.text.len()).is_err() {
            return refuse("the table is above the limit of 4 GB".into());
        }
        if self.text[start..].trim_start().is_empty() {
            self.text.truncate(start);
            self.ends.truncate(self.lines.len() * self.header.len());
        } else {
            self.lines.push(line);
        }
        Ok(())
    }

    pub fn len(&self) -> usize {
        self.lines.len()
    }

    pub fn line(&self, row: usize) -> u32 {
        self.lines[row]
    }

    #[inline]
    pub fn cell(&self, row: usize, column: usize) -> &str {
        let at = row * self.header.len() + column;
        let start = at.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.text[start as usize..self.ends[at] as usize]
    }
}

/// The tables of a scenario, read but not yet checked.
#[derive(Clone, Debug, Default)]
pub struct Tables {
    /// The name of the file or folder, which names a scenario that does not name itself.
    pub(crate) name: String,
    pub(crate) sheets: Vec<Sheet>,
    /// Lines that could not be read. They are listed with the other errors when the tables are checked.
    pub(crate) problems: Vec<Problem>,
}

impl Tables {
    /// Reads a folder of `TABLE.csv` or `TABLE.csv.gz` files.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Problems> {
        super::folder::read(path.as_ref())
    }

    /// Reads tables from their names and their CSV text.
    pub fn from_csv<'a>(name: &str, tables: impl IntoIterator<Item = (&'a str, &'a str)>) -> Self {
        let mut problems = Vec::new();
        let sheets = tables
            .into_iter()
            .map(|(name, text)| super::delimited::read(name, text, &mut problems))
            .collect();
        Self { name: name.into(), sheets, problems }
    }
}
