//! The same tables in the canonical spelling, ready to be written to any container.

use super::declare::{Table, keyword, plain, table_named};
use super::reader::Reader;
use super::sheet::{Form, Sheet};
use super::spelling::{Conventions, Spelling, is_calendar_date};
use super::{FORMAT, Findings, Kind, Problem, Problems, Tables};
use crate::units::parse_decimal;

/// These settings describe a spelling, and are wrong once it is gone.
pub(super) const SPELLINGS: [&str; 3] = ["decimal_mark", "date_order", "encoding"];

impl Tables {
    /// Respells every cell of the declared tables and columns, and keeps all else as it is. Only what
    /// cannot be read, or is ambiguous, is an error: an unfinished scenario can be converted too.
    #[doc(hidden)]
    pub fn tidy(&self) -> Result<Self, Problems> {
        let conventions = Reader::new(self).conventions;
        let mut errors = Findings::default();
        self.problems.iter().for_each(|problem| errors.add(problem.clone()));
        let mut tidy = |sheet: &Sheet| match table_named(&sheet.name) {
            None => sheet.clone(),
            Some(table) => match sheet.setting_columns().filter(|_| table.name == "settings") {
                Some((names, values)) => {
                    settings(table, sheet, names, values, conventions, &mut errors)
                }
                None => respell(table, sheet, conventions, &mut errors),
            },
        };
        let mut sheets: Vec<Sheet> = self.sheets.iter().map(&mut tidy).collect();
        sheets.sort_by_key(|sheet| {
            super::TABLES.iter().position(|table| table.name == sheet.name).unwrap_or(usize::MAX)
        });
        match errors.into_list() {
            errors if errors.is_empty() => Ok(Self {
                name: self.name.clone(),
                sheets,
                problems: Vec::new(),
                warnings: self.warnings.clone(),
                is_tidy: true,
            }),
            errors => Err(Problems(errors)),
        }
    }
}

fn respell(table: &Table, sheet: &Sheet, conventions: Conventions, errors: &mut Findings) -> Sheet {
    let columns: Vec<_> = sheet
        .header
        .iter()
        .map(|name| table.columns.iter().find(|column| plain(column.name) == plain(name)))
        .collect();
    let spellings: Vec<_> = columns
        .iter()
        .enumerate()
        .map(|(place, column)| {
            column.map(|column| (column, Spelling::new(sheet, place, column.kind, conventions)))
        })
        .collect();
    let header = columns
        .iter()
        .zip(&sheet.header)
        .map(|(column, name)| column.map_or(name.as_str(), |column| column.name).to_owned())
        .collect();
    let (mut tidy, mut cells) = (Sheet::new(table.name, header, sheet.header_line), Vec::new());
    for row in 0..sheet.len() {
        cells.clear();
        for (place, spelling) in spellings.iter().enumerate() {
            let written = sheet.cell(row, place);
            cells.push(
                match spelling.as_ref().map(|(column, spelling)| (column, spelling.cell(row))) {
                    None => (sheet.form(row, place), written.into()),
                    Some((column, Ok(text))) => match column.kind {
                        Kind::Keyword(words) => (
                            Form::Text,
                            keyword(&text, words).map_or(text, |word| words[word].into()),
                        ),
                        kind => (form(kind, &text), text),
                    },
                    Some((column, Err(message))) => {
                        errors.add(Problem {
                            column: Some(column.name.into()),
                            value: Some(written.into()),
                            ..sheet.origin(row, Some(place)).problem(table.name, message)
                        });
                        (Form::Text, written.into())
                    }
                },
            );
        }
        tidy.push(sheet.line(row), cells.iter().map(|(form, text)| (*form, text.as_ref())))
            .unwrap_or_else(|problem| errors.add(problem));
    }
    (tidy.source, tidy.origins) = (sheet.source.clone(), sheet.origins.clone());
    tidy
}

pub(super) fn form(kind: Kind, text: &str) -> Form {
    match kind {
        Kind::Text | Kind::Name(_) | Kind::Keyword(_) | Kind::Weekdays => Form::Text,
        Kind::Date | Kind::CalendarDate
            if is_calendar_date(text) && text.parse::<jiff::civil::DateTime>().is_ok() =>
        {
            Form::Date
        }
        _ if parse_decimal(text, 1).is_ok() => Form::Number,
        _ => Form::Text,
    }
}

/// Each setting is respelt as a column of its own, and the format's version is added.
fn settings(
    table: &Table,
    sheet: &Sheet,
    names: usize,
    values: usize,
    conventions: Conventions,
    errors: &mut Findings,
) -> Sheet {
    let turned = respell(
        table,
        &sheet.turned(names, values),
        Conventions { calendar: None, ..conventions },
        errors,
    );
    let mut header = sheet.header.clone();
    (header[names], header[values]) = ("setting".into(), "value".into());
    let mut tidy = Sheet::new(table.name, header, sheet.header_line);
    let format = FORMAT.to_string();
    let given =
        turned.header.iter().enumerate().filter(|(_, name)| !SPELLINGS.contains(&name.as_str()));
    let rows = given.map(|(row, name)| {
        (
            Some(row),
            name.as_str(),
            if turned.len() == 0 {
                Default::default()
            } else {
                (turned.form(0, row), turned.cell(0, row))
            },
        )
    });
    for (row, name, value) in
        rows.chain((!turned.header.iter().any(|name| name == "format")).then_some((
            None,
            "format",
            (Form::Number, format.as_str()),
        )))
    {
        let other = |place| {
            row.map(|row| (sheet.form(row, place), sheet.cell(row, place))).unwrap_or_default()
        };
        let cells = (0..sheet.header.len()).map(|place| {
            if place == names {
                (Form::Text, name)
            } else if place == values {
                value
            } else {
                other(place)
            }
        });
        tidy.push(row.map_or(sheet.header_line, |row| sheet.line(row)), cells)
            .unwrap_or_else(|problem| errors.add(problem));
    }
    (tidy.source, tidy.origins) = (sheet.source.clone(), sheet.origins.clone());
    tidy
}
