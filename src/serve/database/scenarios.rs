//! Stored scenarios, table by table.

use rusqlite::{OptionalExtension, Row, Transaction, params};
use serde::Serialize;
use supplyline_supply_chain::{Document, JsonRows};
use utoipa::ToSchema;

use super::{Database, NOW, json_in};
use crate::serve::refusal::{Answer, missing};

/// A stored scenario. It may be unfinished.
#[derive(Serialize, ToSchema)]
pub struct Stored {
    pub id: String,
    pub name: String,
    /// Rises with every change.
    pub revision: u32,
    pub updated: String,
    pub tables: Vec<Outline>,
}

/// The size of a table.
#[derive(Serialize, ToSchema)]
pub struct Outline {
    pub name: String,
    pub rows: u32,
    pub columns: Vec<String>,
}

/// A scenario that is being changed.
pub struct Editing<'a> {
    transaction: &'a Transaction<'a>,
    pub before: Stored,
}

impl Editing<'_> {
    pub fn rename(&self, name: &str) -> Answer<()> {
        let sql = "UPDATE scenarios SET name = ? WHERE id = ?";
        Ok(self.transaction.execute(sql, [name, &self.before.id]).map(drop)?)
    }

    pub fn clear(&self) -> Answer<()> {
        self.transaction.execute("DELETE FROM sheets WHERE holder = ?", [&self.before.id])?;
        self.keep_settings_file(None)
    }

    pub fn rows(&self, table: &str) -> Answer<JsonRows> {
        rows(self.transaction, &self.before.id, table)
    }

    /// Replaces the tables that the document has. One with no rows is removed.
    pub fn put(&self, document: &Document) -> Answer<()> {
        put(self.transaction, &self.before.id, 0, document)
    }

    /// The `settings.csv` as it was uploaded, which may say how the files after it are spelt.
    pub fn keep_settings_file(&self, bytes: Option<&[u8]>) -> Answer<()> {
        let sql = "UPDATE scenarios SET settings_file = ? WHERE id = ?";
        Ok(self.transaction.execute(sql, params![bytes, self.before.id]).map(drop)?)
    }
}

impl Database {
    pub fn add_scenario(&self, name: &str, document: &Document) -> Answer<Stored> {
        let id = self.random_name()?;
        self.write(|transaction| {
            let sql = format!("INSERT INTO scenarios VALUES (?, ?, 1, {NOW}, NULL)");
            transaction.execute(&sql, [&id, name])?;
            put(transaction, &id, 0, document)?;
            stored(transaction, &id)
        })
    }

    pub fn edit_scenario(
        &self,
        id: &str,
        edit: impl FnOnce(&Editing) -> Answer<()>,
    ) -> Answer<Stored> {
        self.write(|transaction| {
            edit(&Editing { transaction, before: stored(transaction, id)? })?;
            let sql = format!(
                "UPDATE scenarios SET revision = revision + 1, updated = {NOW} WHERE id = ?"
            );
            transaction.execute(&sql, [id])?;
            stored(transaction, id)
        })
    }

    pub fn remove_scenario(&self, id: &str) -> Answer<()> {
        self.write(|transaction| {
            stored(transaction, id)?;
            Ok(transaction.execute("DELETE FROM scenarios WHERE id = ?", [id]).map(drop)?)
        })
    }

    pub fn scenario(&self, id: &str) -> Answer<Stored> {
        self.read(|transaction| stored(transaction, id))
    }

    pub fn scenarios(&self, offset: u32, limit: u32) -> Answer<Vec<Stored>> {
        self.read(|transaction| {
            let sql = "SELECT id FROM scenarios ORDER BY updated DESC, rowid DESC LIMIT ? OFFSET ?";
            let mut query = transaction.prepare(sql)?;
            let one = |row: &Row| stored(transaction, &row.get::<_, String>(0)?);
            query.query_and_then([limit, offset], one)?.collect()
        })
    }

    /// A scenario's name and its tables: all of them, or only those that are listed.
    pub fn document(&self, id: &str, only: Option<&[&str]>) -> Answer<(String, Document)> {
        self.read(|transaction| {
            let name = stored(transaction, id)?.name;
            let Some(only) = only else { return Ok((name, document(transaction, id, 0)?)) };
            let table = |&table: &&str| Ok((table.to_owned(), rows(transaction, id, table)?));
            Ok((name, Document(only.iter().map(table).collect::<Answer<_>>()?)))
        })
    }

    pub fn settings_file(&self, id: &str) -> Answer<Option<Vec<u8>>> {
        self.read(|transaction| {
            stored(transaction, id)?;
            let sql = "SELECT settings_file FROM scenarios WHERE id = ?";
            Ok(transaction.query_row(sql, [id], |row| row.get(0))?)
        })
    }
}

fn stored(transaction: &Transaction, id: &str) -> Answer<Stored> {
    let sql = "SELECT name, revision, updated FROM scenarios WHERE id = ?";
    let found = transaction.query_row(sql, [id], |row| row.try_into()).optional()?;
    let (name, revision, updated) =
        found.ok_or_else(|| missing(format_args!("scenario {id:?}")))?;
    let sql = "SELECT name, count, columns FROM sheets WHERE holder = ? ORDER BY rowid";
    let mut query = transaction.prepare(sql)?;
    let outline = |row: &Row| {
        Answer::Ok(Outline {
            name: row.get(0)?,
            rows: row.get(1)?,
            columns: json_in(row, "columns")?,
        })
    };
    let tables = query.query_and_then([id], outline)?.collect::<Answer<_>>()?;
    Ok(Stored { id: id.into(), name, revision, updated, tables })
}

fn rows_in(row: &Row) -> Answer<JsonRows> {
    Ok(JsonRows { text: row.get("rows")?, columns: json_in(row, "columns")? })
}

fn rows(transaction: &Transaction, holder: &str, table: &str) -> Answer<JsonRows> {
    let sql = "SELECT columns, rows FROM sheets WHERE holder = ? AND place = 0 AND name = ?";
    let mut query = transaction.prepare(sql)?;
    query.query_and_then([holder, table], rows_in)?.next().unwrap_or(Ok(JsonRows::default()))
}

pub(super) fn document(transaction: &Transaction, holder: &str, place: u32) -> Answer<Document> {
    let sql = "SELECT rowid, name, columns, rows FROM sheets WHERE holder = ? AND place = ?";
    let mut query = transaction.prepare(sql)?;
    let table = |row: &Row| Answer::Ok((row.get(0)?, (row.get(1)?, rows_in(row)?)));
    let tables = query.query_and_then(params![holder, place], table)?;
    // SQLite would sort the rows themselves, on disk if they are large.
    let tables: std::collections::BTreeMap<i64, _> = tables.collect::<Answer<_>>()?;
    Ok(Document(tables.into_values().collect()))
}

pub(super) fn put(
    transaction: &Transaction,
    holder: &str,
    place: u32,
    document: &Document,
) -> Answer<()> {
    for (name, rows) in &document.0 {
        let columns = serde_json::to_string(&rows.columns)?;
        match rows.count() as u32 {
            0 => transaction.execute(
                "DELETE FROM sheets WHERE holder = ? AND place = ? AND name = ?",
                params![holder, place, name],
            ),
            count => transaction.execute(
                "INSERT INTO sheets VALUES (?1, ?2, ?3, ?4, ?5, ?6)
                 ON CONFLICT DO UPDATE SET count = ?4, columns = ?5, rows = ?6",
                params![holder, place, name, count, columns, rows.text],
            ),
        }?;
    }
    Ok(())
}
