//! Finds each declared table and column among the user's sheets.

use std::borrow::Cow;

use super::declare::{Table, is_plainly, plain};
use super::sheet::{Origin, Sheet};
use super::spelling::{Conventions, Spelling};
use super::{Findings, Problem, suggestion};

/// A sheet, with the place of each declared column in it.
pub(super) struct Bound<'a> {
    pub table: &'static Table,
    pub sheet: Cow<'a, Sheet>,
    pub places: Vec<Option<usize>>,
    /// For the settings, which are turned on their side: the origin of each column.
    lines: Option<Vec<Origin>>,
}

impl<'a> Bound<'a> {
    /// Reports the columns that are missing, doubled or misspelt, and adds those that are `unrelated`.
    pub fn new(
        table: &'static Table,
        sheet: &'a Sheet,
        errors: &mut Findings,
        unrelated: &mut Vec<String>,
    ) -> Self {
        let (sheet, lines) = match sheet.setting_columns() {
            _ if table.name != "settings" => (Cow::Borrowed(sheet), None),
            Some((names, values)) => (
                Cow::Owned(sheet.turned(names, values)),
                Some(
                    (0..sheet.len()).map(|row| sheet.origin(row, Some(values))).collect::<Vec<_>>(),
                ),
            ),
            None => {
                errors.add(Problem::in_table(
                    "settings",
                    Some(sheet.header_line),
                    "the columns must be \"setting\" and \"value\"",
                ));
                (Cow::Owned(Sheet::default()), Some(Vec::new()))
            }
        };
        let what = if lines.is_some() { "setting" } else { "column" };
        let line = |place: Option<usize>| {
            let header = Origin {
                source: sheet.source.clone(),
                line: lines.is_none().then_some(sheet.header_line),
            };
            lines.as_ref().zip(place).map_or(header, |(lines, place)| lines[place].clone())
        };
        let header: Vec<String> = sheet.header.iter().map(|name| plain(name)).collect();
        let places: Vec<Option<usize>> = table
            .columns
            .iter()
            .map(|column| header.iter().position(|name| is_plainly(column.name, name)))
            .collect();
        let absent = || {
            table
                .columns
                .iter()
                .zip(&places)
                .filter(|(_, place)| place.is_none())
                .map(|(column, _)| column)
        };
        for (place, name) in
            sheet.header.iter().enumerate().filter(|(place, _)| !places.contains(&Some(*place)))
        {
            // A remark in brackets may be a unit, which would change what the numbers mean.
            let unremarked =
                name.split(['(', '[']).next().unwrap_or(name).trim().replace([' ', '-'], "_");
            let message = if places.iter().flatten().any(|&first| header[first] == header[place]) {
                format!("the {what} \"{name}\" is there twice")
            } else if is_own(name) {
                continue;
            } else if let Some(hint) = suggestion(&unremarked, absent().map(|column| column.name)) {
                format!("there is no {what} called \"{name}\"{hint}")
            } else {
                if !name.trim().is_empty()
                    || (0..sheet.len()).any(|row| !sheet.cell(row, place).trim().is_empty())
                {
                    unrelated.push(format!("{what} \"{name}\" of {}", table.name));
                }
                continue;
            };
            errors.add(line(Some(place)).problem(table.name, message));
        }
        // A table that names none of its columns has most likely lost its header, rows or no rows.
        let is_used = sheet.len() > 0 || (!header.is_empty() && places.iter().all(Option::is_none));
        for column in absent().filter(|column| column.is_required() && is_used) {
            errors.add(
                line(None)
                    .problem(table.name, format!("the {what} \"{}\" is missing", column.name)),
            );
        }
        Self { table, sheet, places, lines }
    }

    /// A cell as it was written.
    pub fn text(&self, row: usize, column: usize) -> &str {
        self.places[column].map_or("", |place| self.sheet.cell(row, place))
    }

    pub fn spelling(&self, column: usize, mut conventions: Conventions) -> Option<Spelling<'_>> {
        // A horizon of 45,000 is a number of days.
        conventions.calendar.take_if(|_| self.lines.is_some());
        Some(Spelling::new(
            &self.sheet,
            self.places[column]?,
            self.table.columns[column].kind,
            conventions,
        ))
    }

    pub fn problem(&self, row: usize, column: Option<usize>, message: String) -> Problem {
        let place = column.and_then(|column| self.places[column]);
        let origin = match (&self.lines, place) {
            (Some(lines), Some(place)) => lines[place].clone(),
            (Some(_), None) => Origin { source: None, line: None },
            (None, _) => self.sheet.origin(row, place),
        };
        let value =
            column.map(|column| self.text(row, column)).filter(|text| !text.trim().is_empty());
        let column = column.map(|column| self.table.columns[column].name.to_owned());
        Problem { column, value: value.map(Into::into), ..origin.problem(self.table.name, message) }
    }
}

/// Whether a table or column is marked as the user's own, by a start that no release will take.
pub(super) fn is_own(name: &str) -> bool {
    name.trim_start().starts_with("x_")
}
