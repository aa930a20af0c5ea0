//! A scenario as rows of JSON, which an editor can page through and change without reading the rest.

use std::io::{self, Read};
use std::ops::Range;
use std::path::Path;
use std::{fs, iter};

use encoding_rs::Encoding;
use flate2::read::MultiGzDecoder;
use indexmap::{IndexMap, IndexSet};

use super::document::{self, Node, quoted};
use super::{Existing, Extent, Unreadable, json};
use crate::tables::declare::table_named;
use crate::tables::sheet::MOST_COLUMNS;
use crate::tables::{Problem, Problems, Tables, folder};

/// The tables of a scenario by name. It may be unfinished, or wrong.
#[derive(Clone, Debug, Default)]
pub struct Document(pub IndexMap<String, JsonRows>);

/// The rows of one table. Their text is kept, so numbers keep every digit.
#[derive(Clone, Debug, Default)]
pub struct JsonRows {
    /// One JSON object on each line.
    pub text: String,
    /// Every column that a row has, or had.
    pub columns: IndexSet<String>,
}

impl JsonRows {
    /// How many there are.
    pub fn count(&self) -> usize {
        memchr::memchr_iter(b'\n', self.text.as_bytes()).count()
    }

    fn span(&self, first: usize, count: usize) -> Range<usize> {
        let ends = memchr::memchr_iter(b'\n', self.text.as_bytes()).map(|end| end + 1);
        let mut starts = iter::once(0).chain(ends);
        let start = starts.nth(first).unwrap_or(self.text.len());
        let end = count.checked_sub(1).map_or(Some(start), |more| starts.nth(more));
        start..end.unwrap_or(self.text.len())
    }

    /// Up to `count` rows as a JSON array, in which the first is on the second line.
    pub fn array(&self, first: usize, count: usize) -> String {
        format!("[\n{}\n]", self.text[self.span(first, count)].trim_end().replace('\n', ",\n"))
    }

    /// Puts `rows` in the place of up to `count` rows.
    pub fn splice(&mut self, first: usize, count: usize, rows: Self) {
        self.text.replace_range(self.span(first, count), &rows.text);
        self.columns.extend(rows.columns);
    }

    fn push(&mut self, row: json::Value, is_declared: bool) -> Result<(), String> {
        match row.members() {
            Some(cells) => {
                for (column, _) in cells {
                    if !self.columns.contains(&*column) {
                        self.columns.insert(column.into());
                    }
                }
                self.push_line(&[row.text]);
            }
            None if is_declared => {
                return Err("a row must be an object of columns and their values".into());
            }
            None => {
                self.columns.insert("value".into());
                self.push_line(&["{\"value\":", row.text, "}"]);
            }
        }
        if self.columns.len() > MOST_COLUMNS {
            return Err(format!("the table is above the limit of {MOST_COLUMNS} columns"));
        }
        Ok(())
    }

    /// In valid JSON, a line break can only be space between tokens.
    fn push_line(&mut self, parts: &[&str]) {
        for part in parts {
            match memchr::memchr2(b'\n', b'\r', part.as_bytes()) {
                Some(_) => self.text.extend(part.split(['\n', '\r']).map(str::trim)),
                None => self.text.push_str(part),
            }
        }
        self.text.push('\n');
    }

    fn read(name: &str, table: json::Value) -> Result<Self, Problem> {
        let (mut rows, is_declared) = (Self::default(), table_named(name).is_some());
        if let Some(items) = table.items() {
            for (row, line) in items.zip(Document::FIRST_LINE..) {
                rows.push(row, is_declared)
                    .map_err(|why| Problem::in_table(name, Some(line), why))?;
            }
        } else if let Some(settings) = table.members().filter(|_| name == "settings") {
            rows.columns.extend(["setting".into(), "value".into()]);
            for (setting, value) in settings {
                rows.push_line(&[
                    "{\"setting\":",
                    &quoted(&setting),
                    ",\"value\":",
                    value.text,
                    "}",
                ]);
            }
        } else if !is_declared {
            rows.push(table, false).map_err(|why| Problem::in_table(name, None, why))?;
        } else if !["null", "\"\""].contains(&table.text) {
            return Err(Problem::in_table(name, None, "a table must be an array of rows"));
        }
        Ok(rows)
    }
}

impl Document {
    /// Problems count a table's lines as a spreadsheet would, so this is the line of its first row.
    pub const FIRST_LINE: u32 = 2;

    /// The name under which a table is kept: its declared spelling, if it has one.
    pub fn table_name(name: &str) -> &str {
        table_named(name).map_or(name, |table| table.name)
    }

    /// Splits a JSON document into its rows.
    pub fn parse(text: &str) -> Result<Self, Problems> {
        let unreadable = |why: &str| Problem::new(format!("the scenario cannot be read: {why}"));
        let root = json::root(text).map_err(|why| unreadable(&why.to_string()))?;
        let tables = root.members().ok_or_else(|| {
            unreadable("it must be an object with an array of rows for each table")
        })?;
        let (mut document, mut problems) = (Self::default(), Vec::new());
        for (name, table) in tables {
            let name = Self::table_name(&name);
            match JsonRows::read(name, table).map(|rows| document.0.insert(name.into(), rows)) {
                Ok(None) => {}
                Ok(Some(_)) => problems.push(Problem::in_table(name, None, "it is there twice")),
                Err(problem) => problems.push(problem),
            }
            if document.0.len() + problems.len() > MOST_TABLES {
                Err(unreadable(&format!("it is above the limit of {MOST_TABLES} tables")))?;
            }
        }
        if problems.is_empty() { Ok(document) } else { Err(Problems(problems)) }
    }

    /// The tables, in their standard spelling.
    pub fn of(tables: &Tables) -> Result<Self, Problems> {
        let mut bytes = Vec::new();
        document::write(&tables.tidy()?.sheets, &json::SYNTAX, &mut bytes)
            .map_err(|why| Problem::new(format!("the scenario cannot be kept as JSON: {why}")))?;
        Self::parse(&String::from_utf8_lossy(&bytes))
    }

    /// Reads a workbook, a document or one CSV file that someone else supplied, and says what had
    /// to be guessed. `settings` is the `settings.csv` that came with a CSV file, and may say how
    /// it is spelt. Nothing may unpack to more than `most_bytes`.
    pub fn of_file(
        name: &str,
        bytes: &[u8],
        settings: Option<&[u8]>,
        most_bytes: u64,
    ) -> Result<(Self, Vec<Problem>), Problems> {
        let unreadable = |why: Unreadable| Problem::new(format!("{name} cannot be read: {why}"));
        let scratch = tempfile::tempdir().map_err(|why| unreadable(why.into()))?;
        let table = folder::table_in(Path::new(name));
        let table = table.as_deref().map(Self::table_name);
        let ending = match table {
            Some(_) => "csv".into(),
            None => name.rsplit('.').next().unwrap_or_default().to_lowercase(),
        };
        let path = scratch.path().join("upload").with_extension(match ending.as_str() {
            "csv" if table.is_some() => "csv",
            known @ ("xlsx" | "xlsm" | "ods" | "json" | "toml") => known,
            _ => {
                Err(unreadable("it must end in .csv, .csv.gz, .xlsx, .ods, .json or .toml".into()))?
            }
        });
        let read = || {
            unpack(bytes, &path, most_bytes).map_err(unreadable)?;
            let Some(table) = table else { return super::read(&path, Extent::Everything) };
            let mut tables = Tables::default();
            if let Some(settings) = settings.filter(|_| table != "settings") {
                let beside = path.with_file_name("settings");
                unpack(settings, &beside, most_bytes).map_err(unreadable)?;
                tables.add_file(&beside, "settings", None)?;
                tables.warnings.clear();
            }
            let stated =
                tables.setting("encoding").map(str::as_bytes).and_then(Encoding::for_label);
            tables.add_file(&path, table, stated)?;
            Ok(tables)
        };
        let tables = read().map_err(|mut problems: Problems| {
            for problem in &mut problems.0 {
                problem.message = problem.message.replace(&*path.to_string_lossy(), name);
            }
            problems
        })?;
        tables.refuse_extends()?;
        let mut document = Self::of(&tables)?;
        document.0.retain(|name, _| table.is_none_or(|table| table == name));
        Ok((document, tables.warnings))
    }

    /// The tables, ready to be checked. `name` is for a scenario that does not name itself.
    pub fn tables(&self, name: &str) -> Result<Tables, Problems> {
        let mut tables = Tables { name: name.into(), ..Tables::default() };
        for (name, rows) in &self.0 {
            let text = format!("{{{}:{}}}", quoted(name), rows.array(0, usize::MAX));
            let one =
                json::read(&text).map_err(|why| Problem::in_table(name, None, why.to_string()))?;
            tables.sheets.extend(one.sheets);
            tables.problems.extend(one.problems);
        }
        Ok(tables)
    }

    /// As one JSON document.
    pub fn to_json(&self) -> String {
        let table = |(name, rows): (&String, &JsonRows)| {
            format!("{}: {}", quoted(name), rows.array(0, usize::MAX))
        };
        format!("{{\n{}\n}}\n", self.0.iter().map(table).collect::<Vec<_>>().join(",\n"))
    }

    /// As an xlsx workbook.
    pub fn to_workbook(&self) -> Result<Vec<u8>, Problems> {
        let tables = self.tables("")?.tidy()?;
        let write = || -> Result<_, Unreadable> {
            let scratch = tempfile::tempdir()?;
            let path = scratch.path().join("scenario.xlsx");
            super::write::write(&tables.sheets, &path, Existing::Keep)
                .map_err(|why| why.to_string().replace(&*path.to_string_lossy(), "the workbook"))?;
            Ok(fs::read(path)?)
        };
        Ok(write().map_err(|why| Problem::new(why.to_string()))?)
    }
}

const MOST_TABLES: usize = 1000;

/// Writes the bytes to a file, without their gzip wrapping if they have one.
fn unpack(bytes: &[u8], to: &Path, most_bytes: u64) -> Result<(), Unreadable> {
    let mut file = fs::File::create(to)?;
    let mut size = match bytes {
        [0x1f, 0x8b, ..] => {
            io::copy(&mut MultiGzDecoder::new(bytes).take(most_bytes + 1), &mut file)?
        }
        _ => io::copy(&mut &*bytes, &mut file)?,
    };
    // The workbook's reader holds each part to the size that it declares.
    if let Ok(mut archive) = zip::ZipArchive::new(fs::File::open(to)?) {
        size = 0;
        for part in 0..archive.len() {
            size = size.saturating_add(archive.by_index_raw(part)?.size());
        }
    }
    if size > most_bytes {
        Err(format!("it unpacks to more than the limit of {most_bytes} bytes"))?;
    }
    Ok(())
}
