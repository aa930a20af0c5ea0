//! A scenario as its user keeps it: tables of text, and the declarations that give them meaning.

mod catalogue;
mod cell;
mod declare;
mod delimited;
mod folder;
mod names;
mod problem;
mod reader;
mod sheet;

pub(crate) use catalogue::*;
pub(crate) use cell::*;
pub(crate) use declare::{Row, plain};
pub(crate) use folder::read_file;
pub(crate) use names::*;
pub(crate) use problem::{Findings, suggestion};
pub use problem::{Problem, Problems};
pub(crate) use reader::{Reader, Rows};
pub use sheet::Tables;
