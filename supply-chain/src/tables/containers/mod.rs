//! The files and databases that a scenario may live in.

#[cfg(not(feature = "database"))]
mod absent;
mod database;
mod document;
mod editable;
mod json;
#[cfg(feature = "database")]
mod postgres;
mod sparse;
#[cfg(feature = "database")]
mod sqlite;
mod starter;
#[cfg(all(test, feature = "database"))]
mod tests;
mod toml;
mod workbook;
mod write;
mod xlsx;

use std::path::Path;

pub use database::Database;
pub use editable::{Document, JsonRows};
pub use write::{Existing, WriteError, replace_file};
#[cfg(not(feature = "database"))]
use {absent as postgres, absent as sqlite};

use super::declare::table_named;
use super::{Problem, Problems, Tables, folder};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Container<'a> {
    Folder,
    Xlsx,
    Ods,
    Json,
    Toml,
    Sqlite,
    Postgres(&'a str),
}

impl<'a> Container<'a> {
    /// Goes by the name. An error does not repeat a URL, which may hold a password.
    fn at(path: &'a Path) -> Result<Self, String> {
        if let Some((url, (scheme, _))) =
            path.to_str().and_then(|url| Some((url, url.split_once("://")?)))
        {
            return match scheme {
                "postgres" | "postgresql" => Ok(Self::Postgres(url)),
                _ => Err("a URL must begin with postgres:// or postgresql://".into()),
            };
        }
        let ending = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        Ok(match ending.as_str() {
            _ if path.is_dir() => Self::Folder,
            "xlsx" | "xlsm" => Self::Xlsx,
            "ods" => Self::Ods,
            "json" => Self::Json,
            "toml" => Self::Toml,
            "db" | "sqlite" | "sqlite3" => Self::Sqlite,
            other
                if path.is_file()
                    || ["csv", "gz", "xls", "xlsb", "yaml", "yml", "zip"].contains(&other) =>
            {
                return Err("a scenario is a folder of CSV files, or a file that ends in .xlsx, .ods, .json, .toml, .db or .sqlite".into());
            }
            _ => Self::Folder,
        })
    }
}

/// A place as a message may name it.
pub(super) fn shown(path: &Path) -> String {
    let text = path.to_string_lossy();
    if text.contains("://") { "the database".into() } else { text.into() }
}

/// Which tables are read. The others are only named.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Extent {
    Scenario,
    Everything,
}

impl Extent {
    pub fn covers(self, table: &str) -> bool {
        self == Self::Everything || table_named(table).is_some()
    }
}

/// Why a container as a whole cannot be read.
type Unreadable = Box<dyn std::error::Error>;

impl Tables {
    /// Reads a folder of CSV files, an xlsx or ods workbook, a JSON or TOML document, an SQLite
    /// file, or the PostgreSQL database at a URL. It follows the setting `extends`, and reads the
    /// Python files that `components` names.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Problems> {
        Self::read_lineage(path.as_ref(), |path| Ok(read(path, Extent::Scenario)?.with_code(path)))
    }

    /// As [`read`](Self::read), but refuses `extends`. Use it for a file that someone else supplied.
    #[doc(hidden)]
    pub fn read_alone(path: impl AsRef<Path>) -> Result<Self, Problems> {
        let tables = read(path.as_ref(), Extent::Scenario)?;
        tables.refuse_extends()?;
        Ok(tables)
    }

    /// Also reads the rows of the tables that are no part of a scenario, so that they can be written.
    #[doc(hidden)]
    pub fn read_everything(path: impl AsRef<Path>) -> Result<Self, Problems> {
        Self::read_lineage(path.as_ref(), |path| read(path, Extent::Everything))
    }

    /// What had to be guessed in reading them. Checking a scenario lists these too.
    pub fn warnings(&self) -> &[Problem] {
        &self.warnings
    }

    /// Reads a JSON document with an array of rows for each table. It refuses `extends`.
    pub fn from_json(name: &str, text: &str) -> Result<Self, Problems> {
        let tables = json::read(text)
            .map_err(|why| Problem::new(format!("the scenario cannot be read: {why}")))?;
        tables.refuse_extends()?;
        Ok(Self { name: name.into(), ..tables })
    }

    /// The scenario as one self-contained JSON document, in the standard spelling.
    pub fn to_json(&self) -> Result<String, Problems> {
        let (mut sheets, mut bytes) = (self.tidy()?.sheets, Vec::new());
        sheets.retain(|sheet| table_named(&sheet.name).is_some());
        document::write(&sheets, &json::SYNTAX, &mut bytes).map_err(|why| {
            Problem::new(format!("the scenario cannot be written as JSON: {why}"))
        })?;
        Ok(String::from_utf8_lossy(&bytes).into_owned())
    }
}

fn read(path: &Path, extent: Extent) -> Result<Tables, Problems> {
    let unreadable =
        |why: Unreadable| Problem::new(format!("{} cannot be read: {why}", shown(path)));
    let tables = match Container::at(path).map_err(|why| unreadable(why.into()))? {
        Container::Folder => return folder::read(path, extent),
        Container::Postgres(url) => return Ok(postgres::read(url, extent).map_err(unreadable)?),
        _ if !path.metadata().map_err(|why| unreadable(why.into()))?.is_file() => {
            Err("it is not a plain file".into())
        }
        Container::Xlsx => workbook::read_xlsx(path, extent),
        Container::Ods => workbook::read_ods(path, extent),
        Container::Json => document::read_file(path, json::MOST_BYTES, json::read),
        Container::Toml => document::read_file(path, toml::MOST_BYTES, toml::read),
        Container::Sqlite => sqlite::read(path, extent),
    };
    let name = path.file_stem().unwrap_or_default().to_string_lossy().into();
    Ok(Tables { name, ..tables.map_err(unreadable)? })
}
