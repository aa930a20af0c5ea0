//! Reads xlsx and ods workbooks.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, BufReader, Read, Seek};
use std::path::Path;

use calamine::{Data, DataRef, ExcelDateTime, Ods, Reader, SheetType, Xlsx};
use jiff::civil::DateTime;

use super::sparse::Sparse;
use super::{Extent, Unreadable};
use crate::tables::grid::{Grid, is_column};
use crate::tables::sheet::{Form, Sheet};
use crate::tables::{Problem, Tables};

const MOST_UNPACKED: u64 = 4_000_000_000;
/// Real workbooks unpack to 5 to 50 times their size, and a run of one byte to 1,000 times.
const MOST_GROWTH: u64 = 400;
const ALWAYS_UNPACKED: u64 = 20_000_000;

/// Opens a workbook once it is known to unpack to a bearable size.
fn open(path: &Path) -> Result<BufReader<File>, Unreadable> {
    let mut file = BufReader::new(File::open(path)?);
    let allowed =
        path.metadata()?.len().saturating_mul(MOST_GROWTH).clamp(ALWAYS_UNPACKED, MOST_UNPACKED);
    let mut archive = zip::ZipArchive::new(&mut file).map_err(|error| {
        format!("it is not a workbook, or it is damaged or has a password ({error})")
    })?;
    let mut declared = 0_u64;
    for part in 0..archive.len() {
        declared = declared.saturating_add(archive.by_index_raw(part)?.size());
    }
    if declared > allowed {
        return Err(format!("it unpacks to {declared} bytes, above the limit of 4 GB or {MOST_GROWTH} times its size").into());
    }
    for part in 0..archive.len() {
        let part = archive.by_index(part)?;
        let size = part.size();
        if io::copy(&mut part.take(size + 1), &mut io::sink())? > size {
            return Err("it is damaged: a part unpacks to more than it declares".into());
        }
    }
    file.rewind()?;
    Ok(file)
}

pub(super) fn read_xlsx(path: &Path, extent: Extent) -> Result<Tables, Unreadable> {
    let mut workbook = Xlsx::new(open(path)?)?;
    let mut tables = Tables::default();
    let sheets = workbook.sheets_metadata().to_vec();
    for sheet in sheets.iter().filter(|sheet| sheet.typ == SheetType::WorkSheet) {
        let mut worksheet = Worksheet::default();
        if extent.covers(&sheet.name) {
            let mut cells = workbook.worksheet_cells_reader(&sheet.name)?;
            while let Some(cell) = cells.next_cell_with_formula()? {
                match (cell.value, cell.formula) {
                    (DataRef::Empty, Some(formula)) => worksheet.add_fault(
                        cell.pos,
                        &format!("={formula}"),
                        "is a formula with no saved value; open the workbook in a spreadsheet and save it",
                    )?,
                    (value, _) => worksheet.add(cell.pos, &value.into())?,
                }
            }
        }
        worksheet.finish(&sheet.name, &mut tables);
    }
    Ok(tables)
}

pub(super) fn read_ods(path: &Path, extent: Extent) -> Result<Tables, Unreadable> {
    let mut workbook = Ods::new(open(path)?)?;
    let mut tables = Tables::default();
    for name in workbook.sheet_names() {
        let mut worksheet = Worksheet::default();
        if extent.covers(&name) {
            let range = workbook.worksheet_range(&name)?;
            let (top, left) = range.start().unwrap_or_default();
            for (row, column, value) in range.used_cells() {
                worksheet.add((top + row as u32, left + column as u32), value)?;
            }
        }
        worksheet.finish(&name, &mut tables);
    }
    Ok(tables)
}

#[derive(Default)]
struct Worksheet {
    cells: Sparse,
    /// Cells with no value, by column. They matter only in the columns of a scenario.
    faults: Vec<(usize, Problem)>,
}

impl Worksheet {
    fn add(&mut self, at: (u32, u32), value: &Data) -> Result<(), Unreadable> {
        let (form, text): (Form, Cow<str>) = match value {
            Data::Empty => return Ok(()),
            Data::Error(error) => {
                return self.add_fault(at, &error.to_string(), "is an error in the spreadsheet");
            }
            Data::String(text) => (Form::Text, text.into()),
            Data::Bool(truth) => (Form::Text, truth.to_string().into()),
            Data::Int(number) => (Form::Number, number.to_string().into()),
            Data::Float(number) => (Form::Number, number.to_string().into()),
            Data::DateTime(serial) => from_serial(serial),
            Data::DateTimeIso(text) => match text.trim_end_matches('Z').parse() {
                Ok(date) => (Form::Date, date_text(date).into()),
                Err(_) => (Form::Text, text.into()),
            },
            Data::DurationIso(text) => from_iso_duration(text),
        };
        self.push(at, form, &text)
    }

    fn add_fault(&mut self, at: (u32, u32), text: &str, message: &str) -> Result<(), Unreadable> {
        let problem =
            Problem { line: Some(at.0 + 1), value: Some(text.into()), ..Problem::new(message) };
        self.faults.push((at.1 as usize, problem));
        self.push(at, Form::Text, text)
    }

    fn push(
        &mut self,
        (row, column): (u32, u32),
        form: Form,
        text: &str,
    ) -> Result<(), Unreadable> {
        if text.is_empty() {
            return Ok(());
        }
        if self.cells.line() != Some(row + 1) {
            self.cells.begin_row(row + 1);
        }
        Ok(self.cells.push(column as usize, form, text)?)
    }

    /// Empty columns are closed up, so that a remark far to the right adds just one, with no name.
    fn finish(self, name: &str, tables: &mut Tables) {
        let columns = self.cells.columns();
        let mut grid = Grid::of_width(name, columns.len());
        self.cells.each_row(&columns, |line, row| grid.push(line, row.iter().copied()));
        let mut sheet: Sheet = grid.finish(&mut tables.problems);
        sheet.may_be_regional = true;
        for (column, problem) in self.faults {
            let heading =
                columns.binary_search(&column).ok().and_then(|place| sheet.header.get(place));
            if problem.line > Some(sheet.header_line)
                && heading.is_some_and(|heading| is_column(name, heading))
            {
                tables.problems.push(Problem {
                    table: Some(name.into()),
                    column: heading.cloned(),
                    ..problem
                });
            }
        }
        tables.sheets.push(sheet);
    }
}

/// A serial before March 1900 is no date that anyone means: it is a time of day, or a duration in a clock's format.
fn from_serial(serial: &ExcelDateTime) -> (Form, Cow<'static, str>) {
    const FIRST_DATE: f64 = 61.0;
    const YEAR_10000: f64 = 2_957_004.0;
    let days = serial.as_f64();
    if serial.is_duration() || days < FIRST_DATE {
        return (
            Form::Duration,
            duration_text((days * 86_400_000.0).round() as i128 * 1000).into(),
        );
    }
    let (year, month, day, hour, minute, second, milli) = serial.to_ymd_hms_milli();
    let nanos = i32::from(milli) * 1_000_000;
    match DateTime::new(
        year as i16,
        month as i8,
        day as i8,
        hour as i8,
        minute as i8,
        second as i8,
        nanos,
    ) {
        Ok(date) if days < YEAR_10000 => (Form::Date, date_text(date).into()),
        _ => (Form::Number, days.to_string().into()),
    }
}

/// Reads the likes of `PT36H`. Months and years have no fixed length, so they stay text.
pub(super) fn from_iso_duration(text: &str) -> (Form, Cow<'_, str>) {
    let span = text.parse::<jiff::Span>();
    match span.and_then(|span| span.to_duration(jiff::SpanRelativeTo::days_are_24_hours())) {
        Ok(duration) => (Form::Duration, duration_text(duration.as_micros()).into()),
        Err(_) => (Form::Text, text.into()),
    }
}

fn date_text(date: DateTime) -> String {
    if date.time() == jiff::civil::Time::midnight() {
        date.date().to_string()
    } else {
        format!("{} {}", date.date(), date.time())
    }
}

fn duration_text(micros: i128) -> String {
    let units = [(86_400_000_000, ""), (3_600_000_000, "h"), (60_000_000, "min")];
    match units.into_iter().find(|(length, _)| micros % length == 0) {
        Some((length, unit)) => format!("{}{unit}", micros / length),
        None => format!("{}s", micros as f64 / 1e6),
    }
}
