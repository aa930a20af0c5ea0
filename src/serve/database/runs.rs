//! Runs, from their acceptance to their outputs.

use axum::http::StatusCode;
use rusqlite::{OptionalExtension, Row, Transaction, params};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use supplyline_supply_chain::Document;
use utoipa::ToSchema;

use super::scenarios::{document, put};
use super::{Database, NOW, json_in, take_seat};
use crate::serve::refusal::{Answer, Problem, Refusal, conflict, missing};
use crate::serve::task::Task;

/// A run that was under way at so many deaths of a server is taken for their cause.
const MOST_ATTEMPTS: u32 = 5;
/// After so many, it no longer runs beside another such, so that the innocent one gets through.
const SUSPECT: u32 = 2;

const UNFINISHED: &str = "state IN ('queued', 'running')";

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    Run,
    Comparison,
    Inventory,
    Supply,
    Experiment,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum RunState {
    Queued,
    Running,
    Done,
    Failed,
    Cancelled,
}

impl RunState {
    pub const ALL: [Self; 5] =
        [Self::Queued, Self::Running, Self::Done, Self::Failed, Self::Cancelled];

    pub fn has_ended(self) -> bool {
        !matches!(self, Self::Queued | Self::Running)
    }

    pub fn word(self) -> String {
        format!("{self:?}").to_lowercase()
    }
}

/// Work of any kind that the server has accepted.
#[derive(Clone, PartialEq, Serialize, ToSchema)]
pub struct Run {
    pub id: String,
    pub kind: Kind,
    pub name: String,
    pub state: RunState,
    /// The share that is done, from 0 to 1.
    pub progress: f64,
    /// Why it failed.
    pub error: Option<String>,
    pub problems: Vec<Problem>,
    pub warnings: Vec<Problem>,
    pub created: String,
}

/// What a run leaves behind.
#[derive(Default)]
pub struct Outputs {
    pub files: Vec<(&'static str, Vec<u8>)>,
    /// These replace the warnings that it was accepted with.
    pub warnings: Option<Vec<Problem>>,
}

impl Database {
    pub fn add_run(
        &self,
        name: &str,
        task: &Task,
        documents: &[Document],
        warnings: &[Problem],
        most_queued: u32,
    ) -> Answer<Run> {
        let (id, kind) = (self.random_name()?, format!("{:?}", task.work.kind()).to_lowercase());
        let (task, warnings) = (serde_json::to_string(task)?, serde_json::to_string(warnings)?);
        self.write(|transaction| {
            let sql = "SELECT count(*) FROM runs WHERE state = 'queued' AND seat = ? AND NOT adopted";
            if transaction.query_row(sql, [self.seat], |row| row.get::<_, u32>(0))? >= most_queued {
                let why = format!("the queue is full, with {most_queued} run(s); try again later");
                return Err(Refusal::new(StatusCode::TOO_MANY_REQUESTS, why));
            }
            let sql = format!(
                "INSERT INTO runs (id, kind, name, created, seat, warnings, task) VALUES (?, ?, ?, {NOW}, ?, ?, ?)"
            );
            transaction.execute(&sql, params![id, kind, name, self.seat, warnings, task])?;
            (0..).zip(documents).try_for_each(|(place, one)| put(transaction, &id, place, one))?;
            run(transaction, &id)
        })
    }

    /// Marks the oldest of this server's queued runs as running, and returns its id.
    pub fn claim(&self, takes_adopted: bool) -> Answer<Option<String>> {
        let sql = "UPDATE runs SET state = 'running', attempts = attempts + 1 WHERE number = (
            SELECT min(number) FROM runs WHERE state = 'queued' AND seat = ?1 AND (?2 OR NOT adopted)
            AND (attempts < ?3 OR NOT EXISTS
                (SELECT 1 FROM runs WHERE state = 'running' AND seat = ?1 AND attempts > ?3))
        ) RETURNING id";
        self.write(|transaction| {
            let values = params![self.seat, takes_adopted, SUSPECT];
            Ok(transaction.query_row(sql, values, |row| row.get(0)).optional()?)
        })
    }

    pub fn task(&self, id: &str) -> Answer<(Task, Vec<Document>)> {
        self.read(|transaction| {
            run(transaction, id)?;
            let sql = "SELECT task FROM runs WHERE id = ?";
            let task: Task =
                transaction.query_row_and_then(sql, [id], |row| json_in(row, "task"))?;
            let places = 0..task.names.len() as u32;
            let documents = places.map(|place| document(transaction, id, place));
            Ok((task, documents.collect::<Answer<_>>()?))
        })
    }

    /// Records how a run ended, unless it was cancelled or given up meanwhile.
    pub fn finish(&self, id: &str, outcome: &Answer<Outputs>, most_kept: u32) -> Answer<()> {
        self.write(|transaction| {
            match outcome {
                Ok(Outputs { files, warnings }) => {
                    let sql = "UPDATE runs SET state = 'done', warnings = coalesce(?, warnings)
                        WHERE id = ? AND state = 'running'";
                    let warnings = warnings.as_ref().map(serde_json::to_string).transpose()?;
                    if transaction.execute(sql, params![warnings, id])? > 0 {
                        for (name, bytes) in files {
                            let sql = "INSERT INTO outputs VALUES (?, ?, ?)";
                            transaction.execute(sql, params![id, name, bytes])?;
                        }
                    }
                }
                Err(Refusal { error, problems, .. }) => {
                    let sql = "UPDATE runs SET state = 'failed', error = ?, problems = ?
                        WHERE id = ? AND state = 'running'";
                    transaction
                        .execute(sql, params![error, serde_json::to_string(problems)?, id])?;
                }
            }
            let sql = "DELETE FROM runs WHERE id != ? AND number IN (
                SELECT number FROM runs WHERE state IN ('done', 'failed', 'cancelled')
                ORDER BY number DESC LIMIT -1 OFFSET ?)";
            Ok(transaction.execute(sql, params![id, most_kept]).map(drop)?)
        })
    }

    pub fn cancel(&self, id: &str) -> Answer<Run> {
        self.write(|transaction| {
            let sql = format!("UPDATE runs SET state = 'cancelled' WHERE id = ? AND {UNFINISHED}");
            transaction.execute(&sql, [id])?;
            run(transaction, id)
        })
    }

    pub fn remove_run(&self, id: &str) -> Answer<()> {
        self.write(|transaction| {
            if !run(transaction, id)?.state.has_ended() {
                return Err(conflict("the run has not ended; cancel it first"));
            }
            Ok(transaction.execute("DELETE FROM runs WHERE id = ?", [id]).map(drop)?)
        })
    }

    pub fn run(&self, id: &str) -> Answer<Run> {
        self.read(|transaction| run(transaction, id))
    }

    pub fn runs(&self, offset: u32, limit: u32) -> Answer<Vec<Run>> {
        self.read(|transaction| {
            let sql = "SELECT * FROM runs ORDER BY number DESC LIMIT ? OFFSET ?";
            let mut query = transaction.prepare(sql)?;
            query.query_and_then([limit, offset], run_in)?.collect()
        })
    }

    pub fn count(&self, state: RunState) -> Answer<u32> {
        let (connection, sql) =
            (self.connection.lock(), "SELECT count(*) FROM runs WHERE state = ?");
        Ok(connection.query_row(sql, [state.word()], |row| row.get(0))?)
    }

    /// A file of a run that is done, if its kind has that file.
    pub fn output(&self, id: &str, name: &str) -> Answer<Option<Vec<u8>>> {
        self.read(|transaction| {
            let Run { state, error, problems, .. } = run(transaction, id)?;
            if state != RunState::Done {
                let cause = error.map(|error| format!(": {error}")).unwrap_or_default();
                let why =
                    format!("the run has no results, since its state is {}{cause}", state.word());
                return Err(Refusal { problems, ..conflict(why) });
            }
            let sql = "SELECT bytes FROM outputs WHERE run = ? AND name = ?";
            Ok(transaction.query_row(sql, [id, name], |row| row.get(0)).optional()?)
        })
    }

    /// Takes over the unfinished runs of servers that have died, and says whether there were any.
    /// At the start, the last holder of our own seat is one of those.
    pub fn adopt(&self, is_starting: bool) -> Answer<bool> {
        let seats: Vec<u32> = self.read(|transaction| {
            let sql = format!("SELECT DISTINCT seat FROM runs WHERE {UNFINISHED}");
            let mut query = transaction.prepare(&sql)?;
            Ok(query.query_map([], |row| row.get(0))?.collect::<Result<_, _>>()?)
        })?;
        let mut adopted = 0;
        for seat in seats {
            let lock = if seat == self.seat { None } else { take_seat(&self.path, seat)? };
            if lock.is_none() && !(is_starting && seat == self.seat) {
                continue;
            }
            adopted += self.write(|transaction| {
                let why = format!(
                    "the server died {MOST_ATTEMPTS} times while it carried out this run, which may need too much memory"
                );
                let sql = "UPDATE runs SET state = 'failed', error = ?
                    WHERE state = 'running' AND seat = ? AND attempts >= ?";
                transaction.execute(sql, params![why, seat, MOST_ATTEMPTS])?;
                let sql = format!(
                    "UPDATE runs SET state = 'queued', seat = ?, adopted = 1 WHERE seat = ? AND {UNFINISHED}"
                );
                Ok(transaction.execute(&sql, [self.seat, seat])?)
            })?;
        }
        Ok(adopted > 0)
    }

    /// Puts the runs that are under way back, with no blame, and lets nothing more be written.
    pub fn leave(&self) {
        let connection = self.connection.lock();
        let sql = "UPDATE runs SET state = 'queued', attempts = attempts - 1
            WHERE state = 'running' AND seat = ?";
        let _ = connection.execute(sql, [self.seat]);
        std::mem::forget(connection);
    }
}

fn run(transaction: &Transaction, id: &str) -> Answer<Run> {
    let mut query = transaction.prepare("SELECT * FROM runs WHERE id = ?")?;
    let found = query.query_and_then([id], run_in)?.next();
    found.unwrap_or_else(|| Err(missing(format_args!("run {id:?}"))))
}

fn run_in(row: &Row) -> Answer<Run> {
    fn word<T: DeserializeOwned>(row: &Row, column: &str) -> Answer<T> {
        Ok(serde_json::from_value(row.get::<_, String>(column)?.into())?)
    }
    let state = word(row, "state")?;
    Ok(Run {
        id: row.get("id")?,
        kind: word(row, "kind")?,
        name: row.get("name")?,
        state,
        progress: f64::from(state == RunState::Done),
        error: row.get("error")?,
        problems: json_in(row, "problems")?,
        warnings: json_in(row, "warnings")?,
        created: row.get("created")?,
    })
}
