//! A scenario in a folder of CSV files.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use flate2::read::MultiGzDecoder;

use super::sheet::Sheet;
use super::{Problem, Problems, Tables, declare, delimited};

const MOST_BYTES: u64 = 2_000_000_000;

pub(crate) fn read(folder: &Path) -> Result<Tables, Problems> {
    let list = || {
        fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<PathBuf>>>()
    };
    let mut paths = list().map_err(|error| {
        Problem::new(format!(
            "{} cannot be read as a folder of CSV files: {error}",
            folder.display()
        ))
    })?;
    paths.sort();
    let name = folder
        .canonicalize()
        .ok()
        .and_then(|path| Some(path.file_name()?.to_string_lossy().into_owned()));
    let mut tables = Tables { name: name.unwrap_or_default(), ..Tables::default() };
    for path in paths {
        let file = path.file_name().unwrap_or_default().to_string_lossy();
        let stem = |ending: &str| {
            file.to_ascii_lowercase().ends_with(ending).then(|| &file[..file.len() - ending.len()])
        };
        let Some(table) =
            stem(".csv").or(stem(".csv.gz")).filter(|table| !table.starts_with(['.', '~']))
        else {
            continue;
        };
        if declare::table_named(table).is_none() {
            tables.sheets.push(Sheet::new(table, Vec::new(), 1));
            continue;
        }
        tables.sheets.push(read_file(&path, table, &mut tables.problems)?);
    }
    if tables.sheets.is_empty() {
        return Err(Problem::new(format!("{} holds no CSV files", folder.display())).into());
    }
    Ok(tables)
}

pub(crate) fn read_file(
    path: &Path,
    table: &str,
    problems: &mut Vec<Problem>,
) -> Result<Sheet, Problem> {
    let unreadable = |error| {
        Problem::in_table(table, None, format!("{} cannot be read: {error}", path.display()))
    };
    Ok(delimited::read(table, &read_text(path).map_err(unreadable)?, problems))
}

fn read_text(path: &Path) -> io::Result<String> {
    let compressed = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("gz"));
    if !path.metadata()?.is_file() {
        return Err(io::Error::other("it is not a plain file"));
    }
    let file = File::open(path)?;
    let source: Box<dyn Read> =
        if compressed { Box::new(MultiGzDecoder::new(file)) } else { Box::new(file) };
    let mut bytes = Vec::new();
    if source.take(MOST_BYTES + 1).read_to_end(&mut bytes)? as u64 > MOST_BYTES {
        return Err(io::Error::other("it is above the limit of 2 GB"));
    }
    String::from_utf8(bytes).map_err(|error| {
        let line = 1 + error.as_bytes()[..error.utf8_error().valid_up_to()]
            .iter()
            .filter(|&&byte| byte == b'\n')
            .count();
        io::Error::other(format!("line {line} is not UTF-8 text; save the file as CSV UTF-8"))
    })
}
