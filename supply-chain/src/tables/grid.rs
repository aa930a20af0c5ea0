//! Makes a sheet of the rows of a file or a worksheet, in which the header need not come first.

use super::Problem;
use super::declare::{is_plainly, plain, table_named};
use super::sheet::{Form, MOST_COLUMNS, Sheet};

/// The header is looked for among this many rows that are not empty.
const SEARCHED_ROWS: usize = 12;
/// After this many faulty rows, the rest of the table is not worth reading.
pub(crate) const MOST_FAULTS: usize = 200;

type Row = (u32, Vec<(Form, String)>);

pub(crate) struct Grid {
    name: String,
    /// The header is filled out to this many columns.
    width: usize,
    /// The first rows, until the header has been chosen among them.
    opening: Vec<Row>,
    sheet: Option<Sheet>,
    problems: Vec<Problem>,
}

impl Grid {
    pub fn new(name: &str) -> Self {
        Self::of_width(name, 0)
    }

    pub fn of_width(name: &str, width: usize) -> Self {
        Self { name: name.into(), width, opening: Vec::new(), sheet: None, problems: Vec::new() }
    }

    /// Takes the next row with its line, and says whether it is worth reading on.
    pub fn push<'a>(
        &mut self,
        line: u32,
        cells: impl IntoIterator<Item = (Form, &'a str)>,
    ) -> bool {
        match &mut self.sheet {
            Some(sheet) => self.problems.extend(sheet.push(line, cells).err()),
            None => {
                let mut row: Vec<_> =
                    cells.into_iter().map(|(form, text)| (form, text.to_owned())).collect();
                row.truncate(
                    row.iter()
                        .rposition(|(_, text)| !text.trim().is_empty())
                        .map_or(0, |last| last + 1),
                );
                if row.len() > MOST_COLUMNS {
                    self.problems.push(Problem::in_table(
                        &self.name,
                        Some(line),
                        format!("the row is above the limit of {MOST_COLUMNS} columns"),
                    ));
                    return false;
                }
                self.opening.extend((!row.is_empty()).then_some((line, row)));
                if self.opening.len() == SEARCHED_ROWS {
                    self.choose_header();
                }
            }
        }
        self.problems.len() < MOST_FAULTS
    }

    pub fn finish(mut self, problems: &mut Vec<Problem>) -> Sheet {
        if self.sheet.is_none() {
            self.choose_header();
        }
        problems.append(&mut self.problems);
        self.sheet.unwrap_or_default()
    }

    /// The header is the first row that names the most of the table's columns. In a table that is
    /// none of ours, it is the first that is more than half as full as the fullest.
    fn choose_header(&mut self) {
        let rows = std::mem::take(&mut self.opening);
        let filled =
            |(_, cells): &Row| cells.iter().filter(|(_, text)| !text.trim().is_empty()).count();
        let fullest = rows.iter().map(filled).max().unwrap_or(0);
        let known =
            |(_, cells): &Row| cells.iter().filter(|(_, text)| is_column(&self.name, text)).count();
        let most_known = rows.iter().map(known).max().unwrap_or(0);
        let at = rows.iter().position(|row| {
            if most_known > 0 { known(row) == most_known } else { 2 * filled(row) > fullest }
        });
        let mut rows = rows.into_iter().skip(at.unwrap_or(0));
        let (line, mut header) = rows.next().unwrap_or((1, Vec::new()));
        header.resize(header.len().max(self.width), Default::default());
        let mut sheet =
            Sheet::new(&self.name, header.into_iter().map(|(_, text)| text).collect(), line);
        for (line, cells) in rows {
            self.problems.extend(
                sheet.push(line, cells.iter().map(|(form, text)| (*form, text.as_str()))).err(),
            );
        }
        self.sheet = Some(sheet);
    }
}

pub(crate) fn is_column(table: &str, text: &str) -> bool {
    let name = plain(text);
    table_named(table).is_some_and(|table| match table.name {
        "settings" => name == "setting" || name == "value",
        _ => table.columns.iter().any(|column| is_plainly(column.name, &name)),
    })
}
