//! A scenario in a folder of CSV files.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use encoding_rs::Encoding;

use super::containers::Extent;
use super::decoding::{decode, read_bytes};
use super::sheet::Sheet;
use super::{Problem, Problems, Tables, declare, delimited};

/// The name of the table in a file, if the file is delimited text.
pub(crate) fn table_in(path: &Path) -> Option<String> {
    let file = path.file_name()?.to_string_lossy();
    let stem = |ending: &str| {
        file.to_ascii_lowercase()
            .ends_with(ending)
            .then(|| file[..file.len() - ending.len()].to_owned())
    };
    let ours = stem(".txt").filter(|table| declare::table_named(table).is_some());
    [".csv", ".csv.gz", ".tsv", ".tsv.gz"]
        .into_iter()
        .find_map(stem)
        .or(ours)
        .filter(|table| !table.starts_with(['.', '~']))
}

pub(crate) fn read(folder: &Path, extent: Extent) -> Result<Tables, Problems> {
    let list = || {
        fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<PathBuf>>>()
    };
    let paths = list().map_err(|error| {
        Problem::new(format!(
            "{} cannot be read as a folder of CSV files: {error}",
            folder.display()
        ))
    })?;
    let mut files: Vec<(String, PathBuf)> =
        paths.into_iter().filter_map(|path| Some((table_in(&path)?, path))).collect();
    // The settings go first, since they may name the encoding of the rest.
    files.sort_by_key(|(table, path)| (declare::plain(table) != "settings", path.clone()));
    let name = folder
        .canonicalize()
        .ok()
        .and_then(|path| Some(path.file_name()?.to_string_lossy().into_owned()));
    let (mut tables, mut encoding) =
        (Tables { name: name.unwrap_or_default(), ..Tables::default() }, None);
    for (table, path) in files {
        if extent.covers(&table) {
            let warnings = tables.warnings.len();
            tables.add_file(&path, &table, encoding)?;
            if let Some(stated) = tables
                .setting("encoding")
                .filter(|_| encoding.is_none())
                .and_then(|label| Encoding::for_label(label.as_bytes()))
            {
                encoding = Some(stated);
                tables.warnings.truncate(warnings);
                tables.sheets.pop();
                tables.add_file(&path, &table, encoding)?;
            }
        } else {
            tables.sheets.push(Sheet::new(&table, Vec::new(), 1));
        }
    }
    if tables.sheets.is_empty() {
        return Err(Problem::new(format!("{} holds no CSV files", folder.display())).into());
    }
    Ok(tables)
}

impl Tables {
    /// Adds the table in a file of delimited text.
    pub(crate) fn add_file(
        &mut self,
        path: &Path,
        table: &str,
        encoding: Option<&'static Encoding>,
    ) -> Result<(), Problem> {
        let unreadable = |error| {
            Problem::in_table(table, None, format!("{} cannot be read: {error}", path.display()))
        };
        let (text, guessed) =
            read_bytes(path).and_then(|bytes| decode(bytes, encoding)).map_err(unreadable)?;
        let doubt = |guessed: &'static Encoding| {
            format!(
                "the file is not Unicode and was read as {}; if names look wrong, state its encoding",
                guessed.name()
            )
        };
        self.warnings.extend(guessed.map(|guessed| Problem::in_table(table, None, doubt(guessed))));
        self.sheets.push(delimited::read(table, &text, &mut self.problems));
        Ok(())
    }
}
