//! Writes a scenario whole or not at all, and over nothing unless told to.

use std::fs::{self, File, Permissions};
use std::io::{self, BufWriter, ErrorKind};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use hashbrown::HashSet;
use tempfile::NamedTempFile;

use super::database::Batch;
use super::{Container, document, json, postgres, shown, sqlite, toml, xlsx};
use crate::tables::declare::table_named;
use crate::tables::sheet::Sheet;
use crate::tables::{Problems, Tables, delimited, folder};

/// What to do about a scenario or a file that is there already.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Existing {
    /// Write nothing, and say so.
    Keep,
    /// Replace it. Unrelated files of a folder and unrelated tables of a database stay.
    Replace,
}

/// Why tables were not written.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum WriteError {
    /// Their meaning is in doubt, so that writing them might change it.
    #[error(transparent)]
    Unclear(#[from] Problems),
    /// The place is taken, or does not suit them.
    #[error("{0}")]
    Refused(String),
    /// The disk or the server failed.
    #[error("{0}")]
    Failed(String),
}

impl WriteError {
    pub(super) fn new(path: &Path, cause: io::Error) -> Self {
        use ErrorKind::{InvalidInput, IsADirectory, NotADirectory, NotFound, PermissionDenied};
        let message =
            supplyline_models::printable(&format!("cannot write {}: {cause}", shown(path)));
        match cause.kind() {
            InvalidInput | IsADirectory | NotADirectory | NotFound | PermissionDenied => {
                Self::Refused(message)
            }
            _ => Self::Failed(message),
        }
    }
}

pub(super) fn refusal(why: impl Into<String>) -> io::Error {
    io::Error::new(ErrorKind::InvalidInput, why.into())
}

pub(super) fn occupied(how: &str) -> io::Error {
    refusal(format!("{how}; give --force to replace it"))
}

impl Tables {
    /// Writes the tables, in their standard spelling, to the container that a path or a URL names.
    pub fn write(&self, path: impl AsRef<Path>, existing: Existing) -> Result<(), WriteError> {
        write(&self.tidy()?.sheets, path.as_ref(), existing)
    }
}

pub(super) fn write(sheets: &[Sheet], path: &Path, existing: Existing) -> Result<(), WriteError> {
    let attempt = || match Container::at(path).map_err(refusal)? {
        Container::Postgres(url) => postgres::write(url, &Batch::of_scenario(sheets, existing)),
        Container::Folder => write_folder(sheets, path, existing),
        Container::Ods => {
            Err(refusal("ods can only be read; write xlsx, which LibreOffice opens too"))
        }
        Container::Xlsx
            if path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("xlsm")) =>
        {
            Err(refusal("xlsm can only be read; write xlsx"))
        }
        _ if existing == Existing::Keep && path.symlink_metadata().is_ok() => {
            Err(occupied("it exists already"))
        }
        Container::Xlsx => replace_file(path, |file| {
            supplyline_models::attempt(|| xlsx::write(sheets, file)).map_err(io::Error::other)?
        }),
        Container::Json => replace_file(path, |file| document::write(sheets, &json::SYNTAX, file)),
        Container::Toml => replace_file(path, |file| document::write(sheets, &toml::SYNTAX, file)),
        Container::Sqlite => sqlite::write(path, &Batch::of_scenario(sheets, existing)),
    };
    attempt().map_err(|cause| WriteError::new(path, cause))
}

/// Writes a file whole or not at all.
pub fn replace_file(
    path: &Path,
    write: impl FnOnce(&mut BufWriter<NamedTempFile>) -> io::Result<()>,
) -> io::Result<()> {
    let mut file = BufWriter::with_capacity(1 << 16, draft_beside(path)?);
    write(&mut file)?;
    file.into_inner()?.persist(path)?;
    Ok(())
}

pub(super) fn draft_beside(path: &Path) -> io::Result<NamedTempFile> {
    let folder = path.parent().unwrap_or(path);
    fs::create_dir_all(folder)?;
    tempfile::Builder::new().permissions(Permissions::from_mode(0o666)).tempfile_in(folder)
}

/// A new folder appears at once. In one that exists, no file is touched until all the new ones are written.
fn write_folder(sheets: &[Sheet], path: &Path, existing: Existing) -> io::Result<()> {
    let is_new = !path.exists();
    let present =
        if is_new { Vec::new() } else { fs::read_dir(path)?.collect::<io::Result<_>>()? };
    if existing == Existing::Keep && !present.is_empty() {
        return Err(refusal("the folder is not empty; give --force to replace the scenario in it"));
    }
    let beside = if is_new { path.parent().unwrap_or(path) } else { path };
    fs::create_dir_all(beside)?;
    let draft =
        tempfile::Builder::new().permissions(Permissions::from_mode(0o777)).tempdir_in(beside)?;
    let files: Vec<String> = sheets.iter().map(|sheet| format!("{}.csv", sheet.name)).collect();
    for (sheet, file) in sheets.iter().zip(&files) {
        if file.contains(['/', '\\']) || folder::table_in(Path::new(file)).is_none() {
            return Err(refusal(format!(
                "a file cannot be named after the table \"{}\"",
                sheet.name
            )));
        }
        let mut file = BufWriter::new(File::create_new(draft.path().join(file))?);
        delimited::write(sheet, &mut file)?;
        file.into_inner()?;
    }
    if is_new {
        return fs::rename(draft.path(), path);
    }
    files.iter().try_for_each(|file| fs::rename(draft.path().join(file), path.join(file)))?;
    for entry in present {
        let is_replaced = |table: String| {
            table_named(&table).is_some() || sheets.iter().any(|sheet| sheet.name == table)
        };
        // Where letter case does not count, `Sites.csv` may by now be the new `sites.csv`.
        let is_new = |new: &String| same_file(&entry.path(), &path.join(new));
        if folder::table_in(&entry.path()).is_some_and(is_replaced) && !files.iter().any(is_new) {
            fs::remove_file(entry.path())?;
        }
    }
    Ok(())
}

fn same_file(one: &Path, other: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;
    let identity = |path: &Path| path.symlink_metadata().ok().map(|file| file.ino());
    identity(one) == identity(other)
}

/// The header, for a container in which each column needs a name of its own.
pub(super) fn headings(sheet: &Sheet) -> Vec<String> {
    let mut taken = HashSet::new();
    let heading = |(place, name): (usize, &String)| {
        let mut name =
            if name.trim().is_empty() { format!("column {}", place + 1) } else { name.clone() };
        while !taken.insert(name.to_lowercase()) {
            name += &format!(" {}", place + 1);
        }
        name
    };
    sheet.header.iter().enumerate().map(heading).collect()
}

/// The number, if it has few enough digits to come back from floating point unchanged.
pub(super) fn exact_float(text: &str) -> Option<f64> {
    let digits = text.split(['e', 'E']).next()?.replace(['.', '-'], "");
    let digits = digits.trim_matches('0').len();
    text.parse().ok().filter(|number: &f64| digits == 0 || digits <= 15 && number.is_normal())
}
