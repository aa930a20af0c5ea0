//! Turns sheets of text into typed rows, and notes every fault on the way.

use std::hash::Hash;
use std::ops::Deref;

use hashbrown::{HashMap, HashSet};

use super::binding::Bound;
use super::declare::{Column, plain, table_named};
use super::spelling::{Conventions, Raw, Spelling, trimmed};
use super::{
    Cell, Context, Directory, FORMAT, Findings, Kind, Names, Problem, Row, Settings, TABLES,
    Tables, suggestion,
};
use crate::units::{DAY, Date};

/// Hands out the fields of a row type, in the order of its columns.
pub(crate) struct Layout<'a> {
    bound: &'a Bound<'a>,
    spellings: &'a [Option<Spelling<'a>>],
    context: &'a Context,
    next: usize,
}

impl<'a> Layout<'a> {
    pub fn next_field<T: Cell>(&mut self) -> Field<'a, T> {
        let (index, column) = (self.next, &self.bound.table.columns[self.next]);
        self.next += 1;
        let empty = column
            .default
            .and_then(|text| T::parse(text, self.context).ok())
            .or(column.optional.then(T::default));
        Field {
            bound: self.bound,
            spelling: self.spellings[index].as_ref(),
            context: self.context,
            index,
            empty,
            last: None,
        }
    }
}

/// Reads one column.
pub(crate) struct Field<'a, T> {
    bound: &'a Bound<'a>,
    spelling: Option<&'a Spelling<'a>>,
    context: &'a Context,
    index: usize,
    empty: Option<T>,
    /// The latest cell that was read, and its value. Long tables repeat dates and names row after row.
    last: Option<(Raw<'a>, T)>,
}

/// The row being read, and how it has fared.
pub(crate) struct Cursor<'a> {
    row: usize,
    /// Without them, a fault is only flagged.
    notes: Option<Notes<'a>>,
    faulty: bool,
    /// A name in it is unknown, so the row is of no use for further checks.
    nameless: bool,
}

struct Notes<'a> {
    errors: &'a mut Findings,
    hints: &'a mut HashMap<(&'static str, String), String>,
    unreadable: &'a HashSet<&'static str>,
}

/// A thread pays for itself from about this many rows.
const ROWS_FOR_A_THREAD: usize = 20_000;

/// Reads a long table on all cores. `None` if it is short, or has a fault, which is then found in order.
fn read_in_parts<T: Send, R: FnMut(&mut Cursor) -> T>(
    rows: usize,
    reader: &(impl Fn() -> R + Sync),
) -> Option<Vec<T>> {
    let most = Some(rows / ROWS_FOR_A_THREAD).filter(|&most| most > 1)?;
    let parts = std::thread::available_parallelism().ok()?.get().min(most);
    let read_part = |part: usize, capacity: usize| {
        let (mut read, mut typed) = (reader(), Vec::with_capacity(capacity));
        for row in part * rows / parts..(part + 1) * rows / parts {
            let mut cursor = Cursor { row, notes: None, faulty: false, nameless: false };
            typed.push(Some(read(&mut cursor)).filter(|_| !cursor.faulty)?);
        }
        Some(typed)
    };
    std::thread::scope(|scope| {
        let spawn = |part| {
            let work = move || read_part(part, rows / parts + 1);
            std::thread::Builder::new().spawn_scoped(scope, work).ok()
        };
        let others: Vec<_> = (1..parts).map(spawn).collect::<Option<_>>()?;
        let mut all = read_part(0, rows)?;
        for other in others {
            all.extend(other.join().ok()??);
        }
        Some(all)
    })
}

impl<'a, T: Cell> Field<'a, T> {
    #[inline]
    pub fn read(&mut self, cursor: &mut Cursor) -> T {
        let raw = self.spelling.map(|spelling| spelling.raw(cursor.row));
        match (raw, &self.last, &self.empty) {
            (Some(raw), Some((last, value)), _) if raw == *last => value.clone(),
            (None, _, Some(value)) => value.clone(),
            _ => match self.parse(raw) {
                Ok(value) => {
                    self.last = raw.map(|raw| (raw, value.clone()));
                    value
                }
                Err(message) => self.refuse(cursor, message),
            },
        }
    }

    #[inline]
    fn parse(&self, raw: Option<Raw<'a>>) -> Result<T, String> {
        let text = match self.spelling.zip(raw) {
            Some((spelling, raw)) => spelling.respell(raw)?,
            None => "".into(),
        };
        match &self.empty {
            _ if !trimmed(&text).is_empty() => T::parse(&text, self.context),
            Some(value) => Ok(value.clone()),
            None => Err("is empty, and needs a value".into()),
        }
    }

    #[cold]
    fn refuse(&self, cursor: &mut Cursor, message: String) -> T {
        let text = self.bound.text(cursor.row, self.index);
        let Column { name, kind, .. } = self.bound.table.columns[self.index];
        cursor.faulty = true;
        cursor.nameless |= matches!(kind, Kind::Name(_));
        let Some(notes) = &mut cursor.notes else { return T::default() };
        // A missing column was reported once already, be it this one or the one that declares the names.
        let undeclared = matches!(kind, Kind::Name(tables) if tables.iter().any(|table| notes.unreadable.contains(table)));
        if self.bound.places[self.index].is_some() && !undeclared {
            let hint = || match kind {
                Kind::Name(tables) => suggestion(
                    text,
                    tables
                        .iter()
                        .filter_map(|table| self.context.directory.of_table(table))
                        .flat_map(Names::iter),
                ),
                Kind::Keyword(words) => suggestion(text, words.iter().copied()),
                _ => None,
            };
            let key = (name, text.to_owned());
            if notes.errors.has_room() {
                notes.hints.entry(key.clone()).or_insert_with(|| hint().unwrap_or_default());
            }
            let hint = notes.hints.get(&key).map_or("", String::as_str);
            notes.errors.add(self.bound.problem(cursor.row, Some(self.index), message + hint));
        }
        T::default()
    }
}

/// The typed rows of a table, which remember where they came from.
pub(crate) struct Rows<T> {
    pub rows: Vec<T>,
    origins: Vec<u32>,
    faulty: HashSet<usize>,
    /// Some rows were left out, so that a row seems to be missing proves nothing.
    pub incomplete: bool,
}

impl<T> Deref for Rows<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        &self.rows
    }
}

impl<T> Rows<T> {
    pub fn is_sound(&self, index: usize) -> bool {
        !self.faulty.contains(&index)
    }

    /// The rows in which every cell could be read, with their indices.
    pub fn sound(&self) -> impl Iterator<Item = (usize, &T)> {
        self.rows.iter().enumerate().filter(|&(index, _)| self.is_sound(index))
    }
}

pub(crate) struct Reader<'a> {
    bound: HashMap<&'static str, Bound<'a>>,
    damaged: HashSet<&'static str>,
    pub conventions: Conventions,
    pub context: Context,
    pub errors: Findings,
    pub warnings: Findings,
}

impl<'a> Reader<'a> {
    pub fn new(tables: &'a Tables) -> Self {
        let mut reader = Self {
            bound: HashMap::new(),
            damaged: HashSet::new(),
            conventions: Conventions::default(),
            context: Context::default(),
            errors: Findings::default(),
            warnings: Findings::default(),
        };
        for problem in &tables.problems {
            reader
                .damaged
                .extend(problem.table.as_deref().and_then(table_named).map(|table| table.name));
            reader.errors.add(problem.clone());
        }
        tables.warnings.iter().for_each(|warning| reader.warnings.add(warning.clone()));
        let mut unrelated = Vec::new();
        for sheet in &tables.sheets {
            match table_named(&sheet.name) {
                Some(table) if reader.bound.contains_key(table.name) => reader
                    .errors
                    .add(Problem::in_table(table.name, None, "there are two tables of this name")),
                Some(table) => drop(reader.bound.insert(
                    table.name,
                    Bound::new(table, sheet, &mut reader.errors, &mut unrelated),
                )),
                None if super::binding::is_own(&sheet.name) => {}
                None => {
                    let absent = TABLES.iter().map(|table| table.name).filter(|name| {
                        tables.sheets.iter().all(|other| plain(&other.name) != plain(name))
                    });
                    match suggestion(&sheet.name, absent) {
                        Some(hint) => reader.errors.add(Problem::new(format!(
                            "there is no table called \"{}\"{hint}",
                            sheet.name
                        ))),
                        None => unrelated.push(format!("table \"{}\"", sheet.name)),
                    }
                }
            }
        }
        if !unrelated.is_empty() {
            reader.warnings.add(Problem::new(format!(
                "not part of a scenario, and ignored: {}",
                unrelated.join(", ")
            )));
        }
        if !reader.bound.contains_key("settings") {
            reader.errors.add(Problem::in_table(
                "settings",
                None,
                "the table is missing; it must give at least the horizon",
            ));
        }
        let declared = |table: &str| {
            let (bound, mut names) = (reader.bound.get(table)?, Vec::new());
            let spelling = bound.spelling(0, reader.conventions)?;
            names.extend((0..bound.sheet.len()).filter_map(|row| spelling.cell(row).ok()));
            Some(Names::new(names.iter().map(AsRef::as_ref)))
        };
        reader.context.directory = Directory::new(|table| declared(table).unwrap_or_default());
        reader.conventions.decimal_mark = reader.setting("decimal_mark");
        reader.conventions.date_order = reader.setting("date_order");
        reader.context.start = reader.setting("start");
        let horizon =
            reader.setting("horizon").map(|horizon: Date| horizon.0 as f64 / DAY.0 as f64);
        reader.conventions.calendar = reader.context.start.zip(horizon);
        reader
    }

    /// A setting that the reading of other cells depends on. A faulty one is reported with the rest of
    /// the settings, and has a stand-in here so that it does not make those cells errors too.
    fn setting<T: Cell>(&self, name: &str) -> Option<T> {
        let bound = self.bound.get("settings").filter(|bound| bound.sheet.len() > 0)?;
        let text = bound.spelling(column_index::<Settings>(name), self.conventions)?.cell(0);
        text.as_ref()
            .map_or(true, |text| !text.is_empty())
            .then(|| text.and_then(|text| T::parse(&text, &self.context)).unwrap_or_default())
    }

    /// Refuses a scenario from a later version, whose other faults would only confuse.
    pub fn check_format(&self) -> Result<(), Problem> {
        let message =
            format!("is a format that this version cannot read; it reads format {FORMAT}");
        match self.setting::<u32>("format") {
            Some(format) if format != FORMAT => Err(self.bound["settings"].problem(
                0,
                Some(column_index::<Settings>("format")),
                message,
            )),
            _ => Ok(()),
        }
    }

    pub fn rows<T: Row>(&mut self) -> Rows<T> {
        let mut rows = Rows {
            rows: Vec::new(),
            origins: Vec::new(),
            faulty: HashSet::new(),
            incomplete: self.damaged.contains(T::TABLE.name),
        };
        let Some(bound) = self.bound.get(T::TABLE.name) else {
            return rows;
        };
        let spellings: Vec<_> = (0..bound.places.len())
            .map(|column| bound.spelling(column, self.conventions))
            .collect();
        let context = &self.context;
        let reader = || T::reader(&mut Layout { bound, spellings: &spellings, context, next: 0 });
        let mut hints = HashMap::new();
        let headless =
            self.bound.values().filter(|bound| bound.places[0].is_none() && bound.sheet.len() > 0);
        let unreadable = headless.map(|bound| bound.table.name).collect();
        let length = bound.sheet.len();
        rows.rows = read_in_parts(length, &reader).unwrap_or_else(|| Vec::with_capacity(length));
        rows.origins.extend(0..rows.rows.len() as u32);
        let mut read = reader();
        for row in rows.rows.len()..length {
            let notes =
                Notes { errors: &mut self.errors, hints: &mut hints, unreadable: &unreadable };
            let mut cursor = Cursor { row, notes: Some(notes), faulty: false, nameless: false };
            let typed = read(&mut cursor);
            rows.incomplete |= cursor.nameless;
            if !cursor.nameless {
                rows.faulty.extend(cursor.faulty.then_some(rows.rows.len()));
                rows.rows.push(typed);
                rows.origins.push(row as u32);
            }
        }
        for column in (0..spellings.len())
            .filter(|&column| spellings[column].as_ref().is_some_and(Spelling::found_serial_dates))
        {
            self.warnings.add(bound.problem(0, Some(column), "and the other numbers of its column lie beyond the run as days, and were read as a spreadsheet's dates".into()));
        }
        rows
    }

    /// A problem with one cell, or with the whole row if `column` is empty.
    pub fn problem<T: Row>(
        &self,
        rows: &Rows<T>,
        index: usize,
        column: &str,
        message: impl Into<String>,
    ) -> Problem {
        let column = (!column.is_empty()).then(|| column_index::<T>(column));
        self.bound[T::TABLE.name].problem(rows.origins[index] as usize, column, message.into())
    }

    pub fn refuse<T: Row>(
        &mut self,
        rows: &Rows<T>,
        index: usize,
        column: &str,
        message: impl Into<String>,
    ) {
        self.errors.add(self.problem(rows, index, column, message));
    }

    pub fn warn<T: Row>(
        &mut self,
        rows: &Rows<T>,
        index: usize,
        column: &str,
        message: impl Into<String>,
    ) {
        self.warnings.add(self.problem(rows, index, column, message));
    }

    /// Indexes rows by a key made of these columns, and refuses each row that repeats an earlier key.
    pub fn index<T: Row, K: Hash + Eq>(
        &mut self,
        rows: &Rows<T>,
        columns: &[&str],
        key: impl Fn(&T) -> K,
    ) -> HashMap<K, usize> {
        let mut index = HashMap::with_capacity(rows.len());
        for (at, row) in rows.iter().enumerate() {
            let first = *index.entry(key(row)).or_insert(at);
            if first != at {
                let line = self.bound[T::TABLE.name].sheet.line(rows.origins[first] as usize);
                let cells = self.cells(rows, at, columns);
                self.refuse(
                    rows,
                    at,
                    "",
                    format!("this is a second row for {cells}; the first is on line {line}"),
                );
            }
        }
        index
    }

    /// Some cells of a row with their columns, for a message.
    pub fn cells<T: Row>(&self, rows: &Rows<T>, index: usize, columns: &[&str]) -> String {
        let (bound, origin) = (&self.bound[T::TABLE.name], rows.origins[index] as usize);
        let cells =
            columns.iter().map(|column| (column, bound.text(origin, column_index::<T>(column))));
        cells
            .filter(|(_, text)| !text.is_empty())
            .map(|(column, text)| format!("{column} \"{text}\""))
            .collect::<Vec<_>>()
            .join(" and ")
    }
}

fn column_index<T: Row>(name: &str) -> usize {
    let index = T::TABLE.columns.iter().position(|column| column.name == name);
    index.unwrap_or_else(|| unreachable!("the table {} declares no column {name}", T::TABLE.name))
}
