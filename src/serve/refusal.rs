//! The one form that every error takes.

use std::fmt::Display;

use axum::Json;
use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use serde::{Deserialize, Serialize};
use supplyline_supply_chain::{Document, Problems};
use utoipa::ToSchema;

use crate::experiment;

pub type Answer<T> = Result<T, Refusal>;

/// Why a request was refused, or a run failed.
#[derive(Debug, Serialize, ToSchema, thiserror::Error)]
#[error("{error}")]
pub struct Refusal {
    #[serde(skip)]
    pub status: StatusCode,
    pub error: String,
    pub problems: Vec<Problem>,
}

/// A fault in a scenario, or a warning about it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Problem {
    /// Which scenario of a comparison, or which change of an experiment, it is in.
    pub source: Option<String>,
    pub table: Option<String>,
    /// The index in the table's array, from 0.
    pub row: Option<u32>,
    /// The line of an uploaded file, or else the line that a spreadsheet would give the row: `row` + 2.
    pub line: Option<u32>,
    pub column: Option<String>,
    pub value: Option<String>,
    /// It reads on from the value, if there is one.
    pub message: String,
    /// How many later rows have the same problem.
    pub repeats: usize,
}

impl Problem {
    pub fn in_document(problem: &supplyline::Problem) -> Self {
        let row = problem.line.and_then(|line| line.checked_sub(Document::FIRST_LINE));
        Self { row, ..Self::in_file(problem) }
    }

    pub fn in_file(problem: &supplyline::Problem) -> Self {
        let supplyline::Problem { source, table, line, column, value, message, repeats, .. } =
            problem.clone();
        Self { source, table, row: None, line, column, value, message, repeats }
    }
}

impl Refusal {
    pub fn new(status: StatusCode, error: impl Display) -> Self {
        Self { status, error: error.to_string(), problems: Vec::new() }
    }

    pub fn listing(problems: &Problems, place: fn(&supplyline::Problem) -> Problem) -> Self {
        let first = problems.0.first().map(ToString::to_string).unwrap_or_default();
        let error = match problems.0.len() {
            ..=1 => first,
            count => format!("{first} (and {} more problem(s))", count - 1),
        };
        Self { problems: problems.0.iter().map(place).collect(), ..unfit(error) }
    }
}

pub fn malformed(why: impl Display) -> Refusal {
    Refusal::new(StatusCode::BAD_REQUEST, why)
}

pub fn missing(what: impl Display) -> Refusal {
    Refusal::new(StatusCode::NOT_FOUND, format_args!("there is no {what}"))
}

pub fn conflict(why: impl Display) -> Refusal {
    Refusal::new(StatusCode::CONFLICT, why)
}

pub fn unfit(why: impl Display) -> Refusal {
    Refusal::new(StatusCode::UNPROCESSABLE_ENTITY, why)
}

pub fn internal(why: impl Display) -> Refusal {
    tracing::error!("{why}");
    Refusal::new(StatusCode::INTERNAL_SERVER_ERROR, format_args!("the server failed: {why}"))
}

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        let advice = match self.status {
            StatusCode::TOO_MANY_REQUESTS => Some((header::RETRY_AFTER, "5")),
            StatusCode::UNAUTHORIZED => Some((header::WWW_AUTHENTICATE, "Bearer")),
            _ => None,
        };
        let mut response = (self.status, Json(self)).into_response();
        response
            .headers_mut()
            .extend(advice.map(|(name, value)| (name, HeaderValue::from_static(value))));
        response
    }
}

impl From<Problems> for Refusal {
    fn from(problems: Problems) -> Self {
        Self::listing(&problems, Problem::in_document)
    }
}

impl From<supplyline::Error> for Refusal {
    fn from(error: supplyline::Error) -> Self {
        match error {
            supplyline::Error::Input(problems) => problems.into(),
            other => unfit(other),
        }
    }
}

impl From<experiment::Error> for Refusal {
    fn from(error: experiment::Error) -> Self {
        match error {
            experiment::Error::Scenario(problems) => problems.into(),
            other => unfit(other),
        }
    }
}

impl From<rusqlite::Error> for Refusal {
    fn from(error: rusqlite::Error) -> Self {
        internal(format_args!("the database: {error}"))
    }
}

impl From<std::io::Error> for Refusal {
    fn from(error: std::io::Error) -> Self {
        internal(error)
    }
}

impl From<serde_json::Error> for Refusal {
    fn from(error: serde_json::Error) -> Self {
        internal(error)
    }
}
