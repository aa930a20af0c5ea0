//! Tables in an SQLite file.

use std::borrow::Cow;
use std::io;
use std::path::Path;

use rusqlite::types::ValueRef;
use rusqlite::{Connection, ErrorCode, OpenFlags, TransactionBehavior};

use super::database::{Batch, Content, identifier, is_result};
use super::write::{draft_beside, exact_float, headings, refusal};
use super::{Extent, Unreadable};
use crate::tables::Tables;
use crate::tables::sheet::{Form, Sheet};

fn open(path: &Path, flags: OpenFlags) -> rusqlite::Result<Connection> {
    // A name that begins with `file:` would be taken for a URI.
    let connection = Connection::open_with_flags(Path::new(".").join(path), flags)?;
    connection.execute_batch("PRAGMA trusted_schema = OFF")?;
    Ok(connection)
}

fn table_names(connection: &Connection) -> rusqlite::Result<Vec<String>> {
    let query = "SELECT name FROM sqlite_schema WHERE type IN ('table', 'view') AND name NOT GLOB 'sqlite_*' ORDER BY rowid";
    connection.prepare(query)?.query_map([], |row| row.get(0))?.collect()
}

pub(super) fn read(path: &Path, extent: Extent) -> Result<Tables, Unreadable> {
    let mut connection = open(path, OpenFlags::SQLITE_OPEN_READ_ONLY)?;
    let snapshot = connection.transaction()?;
    let mut tables = Tables::default();
    for name in table_names(&snapshot)?.iter().filter(|name| !is_result(name)) {
        tables.sheets.push(match extent.covers(name) {
            true => read_table(&snapshot, name)?,
            false => Sheet::new(name, Vec::new(), 1),
        });
    }
    Ok(tables)
}

fn read_table(connection: &Connection, name: &str) -> Result<Sheet, Unreadable> {
    // `column_names` panics at a name that is not UTF-8.
    let mut columns = connection.prepare("SELECT name FROM pragma_table_xinfo(?)")?;
    if columns.query_map([name], |row| row.get::<_, String>(0))?.any(|column| {
        matches!(
            column,
            Err(rusqlite::Error::Utf8Error(..) | rusqlite::Error::FromSqlConversionFailure(..))
        )
    }) {
        return Err(format!("the table {name} has a column whose name is not UTF-8 text").into());
    }
    // An index would give the rows in another order than they were added in.
    let mut query =
        connection.prepare(&format!("SELECT * FROM {} NOT INDEXED", identifier(name)))?;
    let mut sheet = Sheet::new(name, query.column_names().map(Into::into).collect(), 1);
    let (mut rows, mut line) = (query.query([])?, 0_u32);
    while let Some(row) = rows.next()? {
        line = line.checked_add(1).ok_or_else(|| format!("the table {name} has no end"))?;
        let cell = |(at, column)| -> Result<(Form, Cow<str>), Unreadable> {
            Ok(match row.get_ref(at)? {
                ValueRef::Null => (Form::Text, "".into()),
                ValueRef::Integer(number) => (Form::Number, number.to_string().into()),
                ValueRef::Real(number) => (Form::Number, number.to_string().into()),
                ValueRef::Text(bytes) | ValueRef::Blob(bytes) => match str::from_utf8(bytes) {
                    Ok(text) => (Form::Text, text.into()),
                    Err(_) if crate::tables::grid::is_column(name, column) => {
                        return Err(format!(
                            "{name}, line {line}, column {column}: the value is not UTF-8 text"
                        )
                        .into());
                    }
                    Err(_) => (
                        Form::Text,
                        bytes
                            .iter()
                            .fold("\\x".to_owned(), |text, byte| text + &format!("{byte:02x}"))
                            .into(),
                    ),
                },
            })
        };
        let cells: Vec<_> = sheet
            .header
            .iter()
            .map(String::as_str)
            .enumerate()
            .map(cell)
            .collect::<Result<_, _>>()?;
        sheet
            .push(line, cells.iter().map(|(form, text)| (*form, &**text)))
            .map_err(|problem| problem.to_string())?;
    }
    Ok(sheet)
}

fn failure(error: rusqlite::Error) -> io::Error {
    match error.sqlite_error_code() {
        Some(ErrorCode::NotADatabase | ErrorCode::CannotOpen | ErrorCode::ReadOnly) => {
            refusal(error.to_string())
        }
        _ => io::Error::other(error.to_string()),
    }
}

pub(super) fn check(path: &Path) -> io::Result<()> {
    if !path.exists() {
        return draft_beside(path).map(drop);
    }
    let connection = open(path, OpenFlags::SQLITE_OPEN_READ_WRITE).map_err(failure)?;
    connection.execute_batch("BEGIN IMMEDIATE; ROLLBACK").map_err(failure)
}

pub(super) fn write(path: &Path, batch: &Batch) -> io::Result<()> {
    if path.exists() {
        return write_into(path, batch);
    }
    let draft = draft_beside(path)?;
    write_into(draft.path(), batch)?;
    draft.persist_noclobber(path)?;
    Ok(())
}

fn write_into(path: &Path, batch: &Batch) -> io::Result<()> {
    let mut connection = open(path, OpenFlags::SQLITE_OPEN_READ_WRITE).map_err(failure)?;
    // With foreign keys on, dropping a table would delete the rows of other tables that refer to it.
    connection.execute_batch("PRAGMA foreign_keys = OFF").map_err(failure)?;
    let transaction =
        connection.transaction_with_behavior(TransactionBehavior::Immediate).map_err(failure)?;
    let present = table_names(&transaction).map_err(failure)?;
    for table in batch.content.replaced(&present, batch.sheets)? {
        transaction.execute(&format!("DROP TABLE {}", identifier(table)), []).map_err(failure)?;
    }
    for (sheet, forms) in batch.tables() {
        write_table(&transaction, sheet, forms, batch.content).map_err(failure)?;
    }
    transaction.commit().map_err(failure)
}

fn write_table(
    connection: &Connection,
    sheet: &Sheet,
    forms: &[Form],
    content: Content,
) -> rusqlite::Result<()> {
    let declare = |(heading, form): (&String, &Form)| {
        let kind = match form {
            Form::Number if content == Content::Results => " REAL",
            // A numeric type would round the numbers that are stored as text for their many digits.
            Form::Number | Form::Duration => "",
            Form::Text | Form::Date => " TEXT",
        };
        identifier(heading) + kind
    };
    let columns: Vec<String> = headings(sheet).iter().zip(forms).map(declare).collect();
    let table = identifier(&sheet.name);
    connection.execute(&format!("CREATE TABLE {table} ({})", columns.join(", ")), [])?;
    let mut insert = connection
        .prepare(&format!("INSERT INTO {table} VALUES ({})", vec!["?"; forms.len()].join(", ")))?;
    for row in 0..sheet.len() {
        let value = |(column, form): (usize, &Form)| {
            let text = sheet.cell(row, column);
            let number = || match content {
                Content::Results => text.parse().ok().map(ValueRef::Real),
                Content::Scenario(_) => text
                    .parse()
                    .ok()
                    .map(ValueRef::Integer)
                    .or_else(|| exact_float(text).map(ValueRef::Real)),
            };
            match form {
                _ if text.is_empty() => ValueRef::Null,
                Form::Number | Form::Duration => number().unwrap_or(text.into()),
                Form::Text | Form::Date => text.into(),
            }
        };
        insert.execute(rusqlite::params_from_iter(forms.iter().enumerate().map(value)))?;
    }
    Ok(())
}
