//! The SQLite file that keeps scenarios and runs.
//!
//! Several servers may share one. Each holds a numbered seat, which is a lock on a file beside it,
//! and carries out the runs that bear its number. Those of an empty seat are adopted by any other.

mod runs;
mod scenarios;

use std::fs::{DirBuilder, File, TryLockError};
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::time::Duration;
use std::{env, io};

use anyhow::bail;
use parking_lot::Mutex;
pub use runs::{Kind, Outputs, Run, RunState};
use rusqlite::{Connection, Row, Transaction, TransactionBehavior};
pub use scenarios::{Outline, Stored};
use serde::de::DeserializeOwned;

use super::refusal::Answer;
use crate::WrongCall;

const VERSION: u32 = 1;
/// "SPLY", which tells our file from any other database.
const APPLICATION: u32 = 0x5350_4c59;

/// `sheets` has the tables of each stored scenario, and those that each run was given.
const SCHEMA: &str = "
CREATE TABLE scenarios (
    id TEXT PRIMARY KEY, name TEXT NOT NULL, revision INTEGER NOT NULL, updated TEXT NOT NULL,
    settings_file BLOB
);
CREATE TABLE sheets (
    holder TEXT NOT NULL, place INTEGER NOT NULL, name TEXT NOT NULL,
    count INTEGER NOT NULL, columns TEXT NOT NULL, rows TEXT NOT NULL,
    UNIQUE (holder, place, name)
);
CREATE TABLE runs (
    number INTEGER PRIMARY KEY, id TEXT NOT NULL UNIQUE, kind TEXT NOT NULL, name TEXT NOT NULL,
    state TEXT NOT NULL DEFAULT 'queued', created TEXT NOT NULL,
    seat INTEGER NOT NULL, adopted INTEGER NOT NULL DEFAULT 0, attempts INTEGER NOT NULL DEFAULT 0,
    error TEXT, problems TEXT NOT NULL DEFAULT '[]', warnings TEXT NOT NULL, task TEXT NOT NULL
);
CREATE INDEX runs_by_state ON runs (state, seat);
CREATE TABLE outputs (
    run TEXT NOT NULL REFERENCES runs (id) ON DELETE CASCADE, name TEXT NOT NULL, bytes BLOB NOT NULL,
    UNIQUE (run, name)
);
CREATE TRIGGER run_goes AFTER DELETE ON runs BEGIN DELETE FROM sheets WHERE holder = old.id; END;
CREATE TRIGGER scenario_goes AFTER DELETE ON scenarios BEGIN DELETE FROM sheets WHERE holder = old.id; END;
";

const NOW: &str = "strftime('%Y-%m-%dT%H:%M:%SZ')";

pub struct Database {
    connection: Mutex<Connection>,
    path: PathBuf,
    seat: u32,
    _lock: File,
}

impl Database {
    pub fn open(path: Option<PathBuf>) -> anyhow::Result<Self> {
        let path = path.unwrap_or_else(usual_place);
        let database = Self::at(&path).map_err(|why| {
            WrongCall(format!(
                "cannot keep scenarios and runs in {}: {why}; choose another file with --database",
                path.display()
            ))
        })?;
        database.adopt(true)?;
        tracing::info!("scenarios and runs are kept in {}", path.display());
        Ok(database)
    }

    fn at(path: &Path) -> anyhow::Result<Self> {
        let path = std::path::absolute(path)?;
        DirBuilder::new().recursive(true).mode(0o700).create(path.parent().unwrap_or(&path))?;
        private_file(&path)?;
        let path = path.canonicalize()?;
        let mut connection = Connection::open(&path)?;
        connection.busy_timeout(Duration::from_secs(60))?;
        let transaction = connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
        let marks =
            "SELECT (SELECT * FROM pragma_application_id), (SELECT * FROM pragma_user_version),
            (SELECT count(*) FROM sqlite_schema)";
        match transaction.query_row(marks, [], |row| <(u32, u32, u32)>::try_from(row))? {
            (0, 0, 0) => transaction.execute_batch(&format!(
                "{SCHEMA} PRAGMA application_id = {APPLICATION}; PRAGMA user_version = {VERSION};"
            ))?,
            (APPLICATION, VERSION, _) => {}
            (APPLICATION, version, _) => {
                bail!("its schema is version {version}, and this program reads version {VERSION}")
            }
            _ => bail!("it is a database of something else"),
        }
        transaction.commit()?;
        // SQLite does not wait for a lock here, and another server may be starting.
        let mut tries = 0..100;
        while let Err(error) = connection.pragma_update(None, "journal_mode", "WAL") {
            tries.next().ok_or(error)?;
            std::thread::sleep(Duration::from_millis(50));
        }
        connection.execute_batch("PRAGMA synchronous = FULL; PRAGMA foreign_keys = ON;")?;
        let mut seat = 1;
        loop {
            match take_seat(&path, seat)? {
                Some(_lock) => {
                    return Ok(Self { connection: connection.into(), path, seat, _lock });
                }
                None => seat += 1,
            }
        }
    }

    /// 128 bits from SQLite's ChaCha generator, which the operating system seeds.
    pub fn random_name(&self) -> Answer<String> {
        let connection = self.connection.lock();
        Ok(connection.query_row("SELECT lower(hex(randomblob(16)))", [], |row| row.get(0))?)
    }

    fn read<T>(&self, read: impl FnOnce(&Transaction) -> Answer<T>) -> Answer<T> {
        read(&self.connection.lock().transaction()?)
    }

    /// All of it is on disk when this returns, or none.
    fn write<T>(&self, write: impl FnOnce(&Transaction) -> Answer<T>) -> Answer<T> {
        let mut connection = self.connection.lock();
        let transaction = connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
        let written = write(&transaction)?;
        transaction.commit()?;
        Ok(written)
    }
}

fn usual_place() -> PathBuf {
    let folder = |name| env::var_os(name).map(PathBuf::from).filter(|path| path.is_absolute());
    let data = folder("XDG_DATA_HOME").or_else(|| Some(env::home_dir()?.join(".local/share")));
    data.unwrap_or_default().join("supplyline/service.db")
}

fn private_file(path: &Path) -> io::Result<File> {
    File::options().append(true).create(true).mode(0o600).open(path)
}

/// The lock on a seat, unless a living server holds it.
fn take_seat(database: &Path, seat: u32) -> io::Result<Option<File>> {
    let mut name = database.as_os_str().to_owned();
    name.push(format!("-server-{seat}"));
    let file = private_file(name.as_ref())?;
    match file.try_lock() {
        Ok(()) => Ok(Some(file)),
        Err(TryLockError::WouldBlock) => Ok(None),
        Err(TryLockError::Error(error)) => Err(error),
    }
}

fn json_in<T: DeserializeOwned>(row: &Row, column: &str) -> Answer<T> {
    Ok(serde_json::from_str(&row.get::<_, String>(column)?)?)
}
