//! A table while it is being changed.

use std::sync::Arc;

use crate::tables::declare::{Column, Table};
use crate::tables::sheet::Origin;
use crate::tables::{Form, Kind, Problems, Sheet, Tables, plain, shown};
use crate::units::{parse_decimal, parse_duration};

#[derive(Clone, Default)]
pub(super) struct Entry {
    pub form: Form,
    pub text: String,
    /// Where it was written, if not with the rest of its row.
    pub origin: Option<Arc<Origin>>,
}

impl Entry {
    pub fn new(form: Form, text: &str, origin: &Arc<Origin>) -> Self {
        Self { form, text: text.into(), origin: Some(Arc::clone(origin)) }
    }
}

pub(super) struct Line {
    pub number: u32,
    /// Where it was written, if not with the rest of its table.
    pub origin: Option<Arc<Origin>>,
    pub cells: Vec<Entry>,
}

pub(super) struct Draft {
    pub table: &'static Table,
    /// The header, with no rows.
    pub head: Sheet,
    pub rows: Vec<Line>,
}

impl Draft {
    /// A copy of one of some tidy tables, which is empty if they lack it.
    pub fn of(tables: &Tables, table: &'static Table) -> Self {
        let Some(sheet) = tables.sheets.iter().find(|sheet| sheet.name == table.name) else {
            return Self { table, head: Sheet::new(table.name, Vec::new(), 1), rows: Vec::new() };
        };
        let line = |row: usize| {
            let origin = |place| sheet.origins.get(&(row, place)).cloned();
            let entry = |place| Entry {
                form: sheet.form(row, place),
                text: sheet.cell(row, place).into(),
                origin: origin(Some(place)),
            };
            let cells = (0..sheet.header.len()).map(entry).collect();
            Line { number: sheet.line(row), origin: origin(None), cells }
        };
        let mut head = Sheet::new(table.name, sheet.header.clone(), sheet.header_line);
        head.source.clone_from(&sheet.source);
        Self { table, head, rows: (0..sheet.len()).map(line).collect() }
    }

    /// The place of a column, which is added if it is not there.
    pub fn place(&mut self, column: &str) -> usize {
        self.head.column(column).unwrap_or_else(|| {
            self.head.header.push(column.into());
            self.rows.iter_mut().for_each(|row| row.cells.push(Entry::default()));
            self.head.header.len() - 1
        })
    }

    pub fn add_row(&mut self, origin: &Arc<Origin>) -> usize {
        self.rows.push(Line {
            number: origin.line.unwrap_or(self.head.header_line),
            origin: Some(Arc::clone(origin)),
            cells: vec![Entry::default(); self.head.header.len()],
        });
        self.rows.len() - 1
    }

    pub fn text(&self, row: usize, place: Option<usize>) -> &str {
        place.map_or("", |place| &self.rows[row].cells[place].text)
    }

    pub fn put_back(self, tables: &mut Tables) -> Result<(), Problems> {
        let mut sheet = self.head;
        for Line { number, origin, cells } in self.rows {
            let row = sheet.len();
            sheet.push(number, cells.iter().map(|cell| (cell.form, cell.text.as_str())))?;
            if sheet.len() > row {
                let own = cells.into_iter().enumerate().map(|(at, cell)| (Some(at), cell.origin));
                let origins = own.chain([(None, origin)]);
                sheet.origins.extend(origins.filter_map(|(at, origin)| Some(((row, at), origin?))));
            }
        }
        match tables.sheets.iter_mut().find(|known| known.name == sheet.name) {
            Some(known) => *known = sheet,
            None => tables.sheets.push(sheet),
        }
        Ok(())
    }
}

pub(super) fn column_named(table: &Table, name: &str) -> Option<&'static Column> {
    let name = plain(name);
    table.columns.iter().find(|column| plain(column.name) == name)
}

/// A cell as it is compared: `1w` is `7`, and an empty one is its default.
pub(super) fn meaning(column: Option<&Column>, text: &str) -> String {
    let Some(column) = column else { return plain(text) };
    let text = if text.trim().is_empty() { column.default.unwrap_or("") } else { text.trim() };
    let number = match column.kind {
        Kind::Name(_) => return shown(text).into(),
        Kind::Keyword(_) => return plain(text),
        Kind::Integer | Kind::Number | Kind::Share | Kind::RandomNumber => {
            parse_decimal(text, 10_i128.pow(12)).ok()
        }
        Kind::Duration | Kind::Date | Kind::RandomDuration => {
            parse_duration(text).ok().map(i128::from)
        }
        _ => None,
    };
    match (number, text.parse::<jiff::civil::DateTime>()) {
        (Some(number), _) => number.to_string(),
        (None, Ok(date)) => date.to_string(),
        (None, Err(_)) => text.into(),
    }
}
