//! Tables in the current schema of a PostgreSQL database.

mod connection;

use std::borrow::Cow;
use std::io;

use postgres::types::Type;
use postgres::{IsolationLevel, SimpleQueryMessage, Transaction};

use self::connection::{connect, failure};
use super::database::{Batch, Content, identifier, is_result};
use super::workbook::from_iso_duration;
use super::write::{headings, refusal};
use super::{Extent, Unreadable};
use crate::tables::Tables;
use crate::tables::sheet::{Form, Sheet};

/// The order of rows breaks ties in a run, and the server moves a row whenever it is updated.
const ROW_NUMBER: &str = "_row";
/// The server would cut a longer name short without an error.
const LONGEST_NAME: usize = 63;

/// The name of the database, and the quoted name of its current schema.
fn whereabouts(transaction: &mut Transaction) -> io::Result<(String, String)> {
    let row = transaction
        .query_one("SELECT current_database()::text, current_schema()::text", &[])
        .map_err(failure)?;
    let schema = row
        .get::<_, Option<&str>>(1)
        .ok_or_else(|| refusal("no schema of the search path exists"))?;
    Ok((row.get(0), identifier(schema)))
}

fn table_names(transaction: &mut Transaction) -> io::Result<Vec<String>> {
    let query = "SELECT relname::text FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace \
        WHERE nspname = current_schema() AND relkind IN ('r', 'p', 'v', 'm', 'f') AND NOT relispartition ORDER BY c.oid";
    Ok(transaction.query(query, &[]).map_err(failure)?.iter().map(|row| row.get(0)).collect())
}

pub(super) fn read(url: &str, extent: Extent) -> Result<Tables, Unreadable> {
    let mut client = connect(url)?;
    let snapshot =
        client.build_transaction().isolation_level(IsolationLevel::RepeatableRead).read_only(true);
    let mut snapshot = snapshot.start().map_err(failure)?;
    let (name, schema) = whereabouts(&mut snapshot)?;
    let mut tables = Tables { name, ..Tables::default() };
    for name in table_names(&mut snapshot)?.iter().filter(|name| !is_result(name)) {
        tables.sheets.push(match extent.covers(name) {
            true => read_table(&mut snapshot, &schema, name)?,
            false => Sheet::new(name, Vec::new(), 1),
        });
    }
    Ok(tables)
}

fn read_table(snapshot: &mut Transaction, schema: &str, name: &str) -> io::Result<Sheet> {
    let query = format!("SELECT * FROM {schema}.{}", identifier(name));
    let statement = snapshot.prepare(&query).map_err(failure)?;
    let columns: Vec<_> = statement
        .columns()
        .iter()
        .enumerate()
        .filter(|(_, column)| column.name() != ROW_NUMBER)
        .collect();
    let order = if columns.len() < statement.columns().len() {
        format!("ORDER BY {ROW_NUMBER}")
    } else {
        String::new()
    };
    snapshot
        .batch_execute(&format!("DECLARE reading NO SCROLL CURSOR FOR {query} {order}"))
        .map_err(failure)?;
    let mut sheet =
        Sheet::new(name, columns.iter().map(|(_, column)| column.name().into()).collect(), 1);
    let mut line = 0;
    loop {
        let before = line;
        // A simple query gives every type as the server's own text, so decimals stay exact.
        for message in snapshot.simple_query("FETCH 10000 FROM reading").map_err(failure)? {
            let SimpleQueryMessage::Row(row) = message else { continue };
            line += 1;
            let cells: Vec<_> = columns
                .iter()
                .map(|&(at, column)| cell(column.type_(), row.get(at).unwrap_or_default()))
                .collect();
            sheet
                .push(line, cells.iter().map(|(form, text)| (*form, &**text)))
                .map_err(|problem| refusal(problem.to_string()))?;
        }
        if line == before {
            snapshot.batch_execute("CLOSE reading").map_err(failure)?;
            return Ok(sheet);
        }
    }
}

fn cell<'a>(kind: &Type, text: &'a str) -> (Form, Cow<'a, str>) {
    match *kind {
        _ if text.is_empty() => (Form::Text, text.into()),
        Type::INT2 | Type::INT4 | Type::INT8 | Type::FLOAT4 | Type::FLOAT8 | Type::NUMERIC => {
            (Form::Number, text.into())
        }
        Type::DATE | Type::TIMESTAMP => (Form::Date, text.trim_end_matches(" 00:00:00").into()),
        Type::INTERVAL => from_iso_duration(text),
        _ => (Form::Text, text.into()),
    }
}

pub(super) fn check(url: &str) -> io::Result<()> {
    let query = "SELECT coalesce(has_schema_privilege(current_schema(), 'CREATE'), false)";
    let mut client = connect(url)?;
    if !client.query_one(query, &[]).map_err(failure)?.get::<_, bool>(0) {
        return Err(refusal("this user may not create tables in the current schema"));
    }
    // A view of earlier results would keep them from being replaced.
    let mut rehearsal = client.transaction().map_err(failure)?;
    make_room(&mut rehearsal, Content::Results, &[])?;
    rehearsal.rollback().map_err(failure)
}

/// Drops the tables that a write replaces, and returns the quoted name of the schema.
fn make_room(
    transaction: &mut Transaction,
    content: Content,
    sheets: &[Sheet],
) -> io::Result<String> {
    let (_, schema) = whereabouts(transaction)?;
    let present = table_names(transaction)?;
    let replaced = content.replaced(&present, sheets)?;
    if !replaced.is_empty() {
        let tables: Vec<_> =
            replaced.iter().map(|table| format!("{schema}.{}", identifier(table))).collect();
        transaction.batch_execute(&format!("DROP TABLE {}", tables.join(", "))).map_err(failure)?;
    }
    Ok(schema)
}

pub(super) fn write(url: &str, batch: &Batch) -> io::Result<()> {
    let mut client = connect(url)?;
    let mut transaction = client.transaction().map_err(failure)?;
    let schema = make_room(&mut transaction, batch.content, batch.sheets)?;
    for (sheet, forms) in batch.tables() {
        write_table(&mut transaction, &schema, sheet, forms, batch.content)?;
    }
    transaction.commit().map_err(failure)
}

fn write_table(
    transaction: &mut Transaction,
    schema: &str,
    sheet: &Sheet,
    forms: &[Form],
    content: Content,
) -> io::Result<()> {
    let mut headings = headings(sheet);
    let taken = [ROW_NUMBER, "tableoid", "xmin", "cmin", "xmax", "cmax", "ctid"];
    headings
        .iter_mut()
        .filter(|name| taken.contains(&name.as_str()))
        .for_each(|name| name.push('_'));
    if let Some(name) = headings.iter().chain([&sheet.name]).find(|name| name.len() > LONGEST_NAME)
    {
        return Err(refusal(format!(
            "the name \"{name}\" is above PostgreSQL's limit of {LONGEST_NAME} bytes"
        )));
    }
    let numbered = content != Content::Results;
    let declare = |(heading, form): (&String, &Form)| {
        let kind = match form {
            Form::Number if content == Content::Results => "double precision",
            Form::Number => "numeric",
            Form::Date => "timestamp",
            Form::Text | Form::Duration => "text",
        };
        format!("{} {kind}", identifier(heading))
    };
    let mut columns: Vec<String> = headings.iter().zip(forms).map(declare).collect();
    columns.extend(numbered.then(|| {
        format!(
            "{ROW_NUMBER} bigint GENERATED BY DEFAULT AS IDENTITY (START WITH {})",
            sheet.len() + 1
        )
    }));
    let table = format!("{schema}.{}", identifier(&sheet.name));
    transaction
        .batch_execute(&format!("CREATE TABLE {table} ({})", columns.join(", ")))
        .map_err(failure)?;
    let mut copy =
        transaction.copy_in(&format!("COPY {table} FROM STDIN (FORMAT csv)")).map_err(failure)?;
    let mut writer = csv::Writer::from_writer(&mut copy);
    for row in 0..sheet.len() {
        let number = numbered.then(|| (row + 1).to_string());
        writer.write_record(
            (0..forms.len()).map(|column| sheet.cell(row, column)).chain(number.as_deref()),
        )?;
    }
    writer.flush()?;
    drop(writer);
    copy.finish().map(drop).map_err(failure)
}
