//! A scenario as its user keeps it: tables of text, and the declarations that give them meaning.

mod binding;
mod catalogue;
mod cell;
pub(crate) mod code;
mod containers;
mod declare;
mod decoding;
mod delimited;
mod folder;
mod grid;
mod names;
mod problem;
mod reader;
mod sheet;
mod spelling;
mod tidy;
mod variant;
mod what_if;

pub(crate) use catalogue::*;
pub(crate) use cell::*;
pub use containers::{Database, Document, Existing, JsonRows, WriteError, replace_file};
pub(crate) use declare::{Row, plain};

pub(crate) use delimited::write as write_csv;
pub(crate) use folder::table_in;
pub(crate) use grid::MOST_FAULTS;
pub(crate) use names::*;
pub(crate) use problem::{Findings, suggestion};
pub use problem::{Problem, Problems};
pub(crate) use reader::{Reader, Rows};
pub use sheet::Tables;
pub(crate) use sheet::{Form, Sheet};
pub(crate) use spelling::{Conventions, Spelling};
pub use variant::Change;
