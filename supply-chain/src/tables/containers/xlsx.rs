//! Writes a scenario as a workbook that is made to be edited.

use std::io::{self, Write};

use jiff::civil::DateTime;
use rust_xlsxwriter::utility::column_number_to_name;
use rust_xlsxwriter::{
    DataValidation, ExcelDateTime, Format, Formula, Note, Workbook, Worksheet, XlsxError,
};

use super::write::{exact_float, refusal};
use crate::tables::Kind;
use crate::tables::declare::{Column, Table, table_named};
use crate::tables::sheet::{Form, Sheet};

const LAST_ROW: u32 = 1_048_575;
/// A drop-down list reaches this far below the names that there are.
const SPARE_ROWS: usize = 2000;

pub(super) fn write(sheets: &[Sheet], to: impl Write + Send) -> io::Result<()> {
    if let Some(sheet) = sheets.iter().find(|sheet| sheet.len() > LAST_ROW as usize) {
        let (name, rows) = (&sheet.name, sheet.len());
        return Err(refusal(format!(
            "the table {name} has {rows} rows, and a worksheet holds {LAST_ROW}; use a CSV folder or a database"
        )));
    }
    let failure = |place: &str, error| match error {
        XlsxError::IoError(error) => error,
        XlsxError::ZipError(error) => io::Error::other(error.to_string()),
        other => refusal(format!("{place}{other}")),
    };
    let mut workbook = Workbook::new();
    for sheet in sheets {
        if sheet.name.eq_ignore_ascii_case("history") {
            return Err(refusal("Excel keeps the name History for itself; rename that table"));
        }
        // Constant memory goes through a temporary file, and panics if that cannot be written.
        let worksheet = match sheet.len() > ROWS_IN_MEMORY {
            true => {
                workbook.add_worksheet_with_constant_memory().map_err(|error| failure("", error))?
            }
            false => workbook.add_worksheet(),
        };
        lay_out(worksheet, sheet, sheets)
            .map_err(|error| failure(&format!("{}: ", sheet.name), error))?;
        let formats =
            ["yyyy-mm-dd", "yyyy-mm-dd hh:mm:ss"].map(|code| Format::new().set_num_format(code));
        for row in 0..sheet.len() {
            write_row(worksheet, sheet, row, &formats).map_err(|error| {
                failure(&format!("{}, line {}: ", sheet.name, sheet.line(row)), error)
            })?;
        }
    }
    workbook.save_to_writer(to).map_err(|error| failure("", error))
}

const ROWS_IN_MEMORY: usize = 100_000;

fn write_row(
    worksheet: &mut Worksheet,
    sheet: &Sheet,
    row: usize,
    [day, moment]: &[Format; 2],
) -> Result<(), XlsxError> {
    for column in 0..sheet.header.len() {
        let (text, form) = (sheet.cell(row, column), sheet.form(row, column));
        let (row, column) = (row as u32 + 1, column as u16);
        if matches!(form, Form::Number | Form::Duration)
            && let Some(number) = exact_float(text)
        {
            worksheet.write_number(row, column, number)?;
        } else if form == Form::Date
            && let Some(date) = exact_date(text)
        {
            worksheet.write_datetime_with_format(
                row,
                column,
                date,
                if text.contains(':') { moment } else { day },
            )?;
        } else if !text.is_empty() {
            worksheet.write_string(row, column, text)?;
        }
    }
    Ok(())
}

fn exact_date(text: &str) -> Option<ExcelDateTime> {
    let date = text.parse().ok().filter(|date: &DateTime| {
        (1901..9000).contains(&date.year()) && date.subsec_nanosecond() == 0
    })?;
    let day =
        ExcelDateTime::from_ymd(date.year() as u16, date.month() as u8, date.day() as u8).ok()?;
    day.and_hms(date.hour() as u16, date.minute() as u8, date.second()).ok()
}

fn lay_out(worksheet: &mut Worksheet, sheet: &Sheet, sheets: &[Sheet]) -> Result<(), XlsxError> {
    worksheet.set_name(&sheet.name)?.set_freeze_panes(1, 0)?;
    let heading = Format::new().set_bold().set_background_color("#DDE6F0");
    for (place, name) in sheet.header.iter().enumerate() {
        let lengths = (0..sheet.len().min(200)).map(|row| sheet.cell(row, place).chars().count());
        let width = lengths.fold(name.chars().count(), usize::max).clamp(9, 50) + 3;
        worksheet.set_column_width(place as u16, width as f64)?;
        worksheet.write_string_with_format(0, place as u16, name, &heading)?;
    }
    let Some(table) = table_named(&sheet.name) else { return Ok(()) };
    let declared = |name: &str| table.columns.iter().find(|column| column.name == name);
    if table.name == "settings" {
        let Some((names, values)) = place_of(sheet, "setting").zip(place_of(sheet, "value")) else {
            return Ok(());
        };
        worksheet.insert_note(0, names as u16, &note(table.about))?;
        worksheet.insert_note(0, values as u16, &note("An empty cell stands for the default."))?;
        for row in 0..sheet.len() {
            let Some(setting) = declared(sheet.cell(row, names)) else { continue };
            let row = row as u32 + 1;
            worksheet.insert_note(row, names as u16, &note(&help(setting)))?;
            if let Some(list) = list(table, setting, sheets) {
                worksheet.add_data_validation(row, values as u16, row, values as u16, &list)?;
            }
        }
        return Ok(());
    }
    for (place, name) in sheet.header.iter().enumerate() {
        let (Some(column), place) = (declared(name), place as u16) else { continue };
        let about = if place == 0 { format!("{}\n\n{name}:", table.about) } else { String::new() };
        worksheet.insert_note(0, place, &note(&(about + &help(column))))?;
        if matches!(column.kind, Kind::Text | Kind::Name(_)) {
            // Or else typing 007 gives 7.
            worksheet.set_column_format(place, &Format::new().set_num_format("@"))?;
        }
        if let Some(list) = list(table, column, sheets) {
            worksheet.add_data_validation(1, place, LAST_ROW, place, &list)?;
        }
    }
    Ok(())
}

fn place_of(sheet: &Sheet, column: &str) -> Option<usize> {
    sheet.header.iter().position(|name| name == column)
}

fn help(column: &Column) -> String {
    match column.default {
        Some(default) => format!("{}\nDefault: {default}", column.help),
        None if column.is_required() => format!("{}\nRequired.", column.help),
        None => column.help.into(),
    }
}

fn note(text: &str) -> Note {
    let lines: usize = text.lines().map(|line| 1 + line.len() / 45).sum();
    Note::new(text.trim().replace('`', ""))
        .add_author_prefix(false)
        .set_width(320)
        .set_height(24 + 18 * lines as u32)
}

/// The drop-down list of a column of keywords, or of names that are declared elsewhere.
fn list(table: &Table, column: &Column, sheets: &[Sheet]) -> Option<DataValidation> {
    let names = |table: &str| {
        let sheet = sheets.iter().find(|sheet| sheet.name == table)?;
        Some((sheet, place_of(sheet, table_named(table)?.columns[0].name)?))
    };
    match column.kind {
        Kind::Keyword(words) => DataValidation::new().allow_list_strings(words).ok(),
        Kind::Name([source]) if *source == table.name && column.name == table.columns[0].name => {
            None
        }
        Kind::Name([source]) => {
            let (sheet, place) = names(source)?;
            let (letter, last) = (
                column_number_to_name(place as u16),
                (sheet.len() + SPARE_ROWS).min(LAST_ROW as usize) + 1,
            );
            let range = Formula::new(format!("={source}!${letter}$2:${letter}${last}"));
            Some(
                DataValidation::new()
                    .allow_list_formula(range)
                    .show_error_message(!column.wildcard),
            )
        }
        // A list cannot draw on two sheets, so this one offers today's names and accepts any other.
        Kind::Name(sources) => {
            let sources = sources.iter().filter_map(|source| names(source));
            let names = sources
                .flat_map(|(sheet, place)| (0..sheet.len()).map(move |row| sheet.cell(row, place)));
            let is_plain = |name: &&str| {
                !name.contains([',', '"'])
                    && !name.starts_with(['=', '+', '-', '@'])
                    && !name.contains(char::is_control)
            };
            let names: Vec<&str> =
                names.filter(is_plain).chain(column.wildcard.then_some("*")).collect();
            Some(DataValidation::new().allow_list_strings(&names).ok()?.show_error_message(false))
        }
        _ => None,
    }
}
