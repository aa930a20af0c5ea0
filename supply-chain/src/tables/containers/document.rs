//! What JSON and TOML share: a table is an array of rows, and a row names its cells.

use std::borrow::Cow;
use std::io::{self, Write};
use std::path::Path;

use indexmap::IndexMap;

use super::Unreadable;
use super::sparse::Sparse;
use super::write::{headings, refusal};
use crate::tables::declare::table_named;
use crate::tables::decoding::{decode, read_bytes};
use crate::tables::grid::is_column;
use crate::tables::sheet::{Form, MOST_COLUMNS, Sheet};
use crate::tables::{Problem, Tables};

pub(super) fn read_file(
    path: &Path,
    most_bytes: u64,
    read: fn(&str) -> Result<Tables, Unreadable>,
) -> Result<Tables, Unreadable> {
    check_size(path.metadata()?.len(), most_bytes)?;
    match decode(read_bytes(path)?, None)? {
        (text, None) => read(&text),
        _ => Err("it is not Unicode text; save it as UTF-8".into()),
    }
}

pub(super) fn check_size(bytes: u64, most_bytes: u64) -> io::Result<()> {
    if bytes > most_bytes {
        return Err(refusal(format!(
            "it is above the limit of {} MB; use a CSV folder or a database",
            most_bytes / 1_000_000
        )));
    }
    Ok(())
}

/// A value in a document.
pub(super) trait Node: Sized {
    /// Where it begins in the document.
    fn offset(&self) -> usize;
    /// Its keys and values, if it is an object.
    fn members(&self) -> Option<impl Iterator<Item = (Cow<'_, str>, Self)>>;
    /// Its values, if it is an array.
    fn items(&self) -> Option<impl Iterator<Item = Self>>;
    /// Its text, with no form if it is an array or an object.
    fn cell(&self) -> Result<(Option<Form>, Cow<'_, str>), Unreadable>;
}

pub(super) fn read(text: &str, root: &impl Node) -> Result<Tables, Unreadable> {
    let bytes = text.as_bytes();
    let line_ends: Vec<usize> = memchr::memchr2_iter(b'\n', b'\r', bytes)
        .filter(|&at| bytes[at] == b'\n' || bytes.get(at + 1) != Some(&b'\n'))
        .collect();
    let mut tables = Tables::default();
    for (name, value) in
        root.members().ok_or("it must be an object with an array of rows for each table")?
    {
        let mut table = Gathering {
            name: &name,
            line_ends: &line_ends,
            columns: IndexMap::new(),
            cells: Sparse::default(),
            rows: 0,
            problems: &mut tables.problems,
        };
        table.add_all(&value)?;
        let line = table.line(&value);
        tables.sheets.push(table.finish(line));
    }
    Ok(tables)
}

struct Gathering<'a> {
    name: &'a str,
    line_ends: &'a [usize],
    /// With the last row that had each.
    columns: IndexMap<String, usize>,
    cells: Sparse,
    rows: usize,
    problems: &'a mut Vec<Problem>,
}

impl Gathering<'_> {
    fn line(&self, node: &impl Node) -> u32 {
        self.line_ends.partition_point(|&end| end < node.offset()) as u32 + 1
    }

    fn add_all(&mut self, table: &impl Node) -> Result<(), Unreadable> {
        let declared = table_named(self.name).map(|table| table.name);
        if declared == Some("settings") {
            self.columns.extend([("setting".into(), 0), ("value".into(), 0)]);
        }
        if let Some(mut rows) = table.items() {
            return rows.try_for_each(|row| self.add_row(&row));
        }
        match (declared, table.members()) {
            (Some("settings"), Some(settings)) => {
                for (setting, value) in settings {
                    self.begin_row(&value);
                    self.cells.push(0, Form::Text, &setting)?;
                    self.add_cell("value", &value)?;
                }
            }
            (Some(_), _) if table.cell()?.1.is_empty() => {}
            (Some(_), _) => self.refuse(table, None, "a table must be an array of rows"),
            (None, _) => self.add_row(table)?,
        }
        Ok(())
    }

    fn begin_row(&mut self, node: &impl Node) {
        self.rows += 1;
        self.cells.begin_row(self.line(node));
    }

    fn add_row(&mut self, row: &impl Node) -> Result<(), Unreadable> {
        self.begin_row(row);
        match row.members() {
            Some(mut cells) => cells.try_for_each(|(column, value)| self.add_cell(&column, &value)),
            None if table_named(self.name).is_none() => self.add_cell("value", row),
            None => {
                self.refuse(row, None, "a row must be an object of columns and their values");
                Ok(())
            }
        }
    }

    fn add_cell(&mut self, column: &str, value: &impl Node) -> Result<(), Unreadable> {
        let place = self
            .columns
            .get_index_of(column)
            .unwrap_or_else(|| self.columns.insert_full(column.into(), 0).0);
        if place >= MOST_COLUMNS {
            return Err(format!(
                "the table {} is above the limit of {MOST_COLUMNS} columns",
                self.name
            )
            .into());
        }
        let (form, text) =
            value.cell().map_err(|why| format!("line {}: {why}", self.line(value)))?;
        if std::mem::replace(&mut self.columns[place], self.rows) == self.rows {
            self.refuse(value, Some(column), "the row has this column twice");
        } else if form.is_none() && is_column(self.name, column) {
            self.refuse(
                value,
                Some(column),
                "a cell must be a number or text, not an array or an object",
            );
        } else {
            self.cells.push(place, form.unwrap_or_default(), &text)?;
        }
        Ok(())
    }

    fn refuse(&mut self, node: &impl Node, column: Option<&str>, message: &str) {
        let problem = Problem::in_table(self.name, Some(self.line(node)), message);
        self.problems.push(Problem { column: column.map(Into::into), ..problem });
    }

    fn finish(self, line: u32) -> Sheet {
        let places: Vec<usize> = (0..self.columns.len()).collect();
        let mut sheet = Sheet::new(self.name, self.columns.into_keys().collect(), line);
        self.cells.each_row(&places, |line, row| {
            sheet
                .push(line, row.iter().copied())
                .map_err(|problem| self.problems.push(problem))
                .is_ok()
        });
        sheet
    }
}

/// How a kind of document is spelt.
pub(super) struct Syntax {
    pub open: &'static str,
    pub between_tables: &'static str,
    pub close: &'static str,
    pub indent: &'static str,
    pub assign: &'static str,
    pub empty: &'static str,
    pub key: fn(&str) -> String,
    pub most_bytes: u64,
}

/// A string that JSON and TOML both read.
pub(super) fn quoted(text: &str) -> String {
    serde_json::Value::from(text).to_string().replace('\u{7f}', "\\u007f")
}

/// A number that JSON and TOML both read. TOML's whole numbers have 64 bits.
fn is_number(text: &str) -> bool {
    text.parse::<serde_json::Number>().is_ok()
        && (text.contains(['.', 'e', 'E']) || text.parse::<i64>().is_ok())
}

/// Writes a row to a line. Only the first row has its empty cells, which keeps the columns and their order.
pub(super) fn write(sheets: &[Sheet], syntax: &Syntax, to: &mut impl Write) -> io::Result<()> {
    let Syntax { indent, assign, key, .. } = syntax;
    let mut written = 0;
    let mut put = |text: &str| {
        written += text.len() as u64;
        check_size(written, syntax.most_bytes)?;
        to.write_all(text.as_bytes())
    };
    put(syntax.open)?;
    for (at, sheet) in sheets.iter().enumerate() {
        put(if at > 0 { syntax.between_tables } else { "" })?;
        put(&format!("{indent}{}{assign}[", key(&sheet.name)))?;
        let keys: Vec<String> = headings(sheet).iter().map(|heading| key(heading)).collect();
        for row in 0..sheet.len() {
            let cells = keys.iter().enumerate().filter_map(|(column, key)| {
                let value = match sheet.cell(row, column) {
                    "" if row > 0 => return None,
                    "" => syntax.empty.into(),
                    text if sheet.form(row, column) != Form::Text && is_number(text) => text.into(),
                    text => quoted(text),
                };
                Some(format!("{key}{assign}{value}"))
            });
            let comma = if row > 0 { "," } else { "" };
            put(&format!("{comma}\n{indent}  {{ {} }}", cells.collect::<Vec<_>>().join(", ")))?;
        }
        put(&if sheet.len() > 0 { format!("\n{indent}]") } else { "]".into() })?;
    }
    put(syntax.close)
}
