//! Turns sheets of text into typed rows, and notes every fault on the way.

use std::borrow::Cow;
use std::hash::Hash;
use std::ops::Deref;

use hashbrown::{HashMap, HashSet};

use super::declare::{Column, Table, plain, table_named};
use super::sheet::Sheet;
use super::{
    Cell, Context, Directory, Findings, Kind, Names, Problem, Row, Settings, TABLES, Tables,
    suggestion,
};

/// A sheet, with the place of each declared column in it.
struct Bound<'a> {
    table: &'static Table,
    sheet: Cow<'a, Sheet>,
    places: Vec<Option<usize>>,
    /// For the settings, which are turned on their side: the line of each column.
    lines: Option<Vec<u32>>,
}

impl Bound<'_> {
    #[inline]
    fn text(&self, row: usize, column: usize) -> &str {
        self.places[column].map_or("", |place| self.sheet.cell(row, place))
    }

    fn problem(&self, row: usize, column: Option<usize>, message: String) -> Problem {
        let line = match &self.lines {
            Some(lines) => column.and_then(|column| self.places[column]).map(|place| lines[place]),
            None => Some(self.sheet.line(row)),
        };
        let value =
            column.map(|column| self.text(row, column)).filter(|text| !text.trim().is_empty());
        let column = column.map(|column| self.table.columns[column].name.to_owned());
        Problem {
            column,
            value: value.map(Into::into),
            ..Problem::in_table(self.table.name, line, message)
        }
    }
}

/// Hands out the fields of a row type, in the order of its columns.
pub(crate) struct Layout<'a> {
    bound: &'a Bound<'a>,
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
        Field { bound: self.bound, context: self.context, index, empty }
    }
}

/// Reads one column.
pub(crate) struct Field<'a, T> {
    bound: &'a Bound<'a>,
    context: &'a Context,
    index: usize,
    empty: Option<T>,
}

/// The row being read, and how it has fared.
pub(crate) struct Cursor<'a> {
    row: usize,
    errors: &'a mut Findings,
    hints: &'a mut HashMap<(&'static str, String), String>,
    unreadable: &'a HashSet<&'static str>,
    faulty: bool,
    /// A name in it is unknown, so the row is of no use for further checks.
    nameless: bool,
}

impl<T: Cell> Field<'_, T> {
    #[inline]
    pub fn read(&self, cursor: &mut Cursor) -> T {
        let text = self.bound.text(cursor.row, self.index);
        let value = match &self.empty {
            _ if !text.trim_start().is_empty() => T::parse(text, self.context),
            Some(value) => Ok(value.clone()),
            None => Err("is empty, and needs a value".into()),
        };
        value.unwrap_or_else(|message| self.refuse(cursor, text, message))
    }

    #[cold]
    fn refuse(&self, cursor: &mut Cursor, text: &str, message: String) -> T {
        let Column { name, kind, .. } = self.bound.table.columns[self.index];
        cursor.faulty = true;
        cursor.nameless |= matches!(kind, Kind::Name(_));
        // A missing column was reported once already, be it this one or the one that declares the names.
        let undeclared = matches!(kind, Kind::Name(tables) if tables.iter().any(|table| cursor.unreadable.contains(table)));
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
            if cursor.errors.has_room() {
                cursor.hints.entry(key.clone()).or_insert_with(|| hint().unwrap_or_default());
            }
            let hint = cursor.hints.get(&key).map_or("", String::as_str);
            cursor.errors.add(self.bound.problem(cursor.row, Some(self.index), message + hint));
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
    pub context: Context,
    pub errors: Findings,
    pub warnings: Findings,
}

impl<'a> Reader<'a> {
    pub fn new(tables: &'a Tables) -> Self {
        let mut reader = Self {
            bound: HashMap::new(),
            damaged: HashSet::new(),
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
        let mut unrelated = Vec::new();
        for sheet in &tables.sheets {
            match table_named(&sheet.name) {
                Some(table) if reader.bound.contains_key(table.name) => reader
                    .errors
                    .add(Problem::in_table(table.name, None, "there are two tables of this name")),
                Some(table) => reader.bind(table, sheet, &mut unrelated),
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
            reader
                .bound
                .get(table)
                .map(|bound| Names::new((0..bound.sheet.len()).map(|row| bound.text(row, 0))))
        };
        reader.context.directory = Directory::new(|table| declared(table).unwrap_or_default());
        let start = reader
            .bound
            .get("settings")
            .map(|bound| bound.text(0, column_index::<Settings>("start")));
        // A faulty start is reported with the settings, and must not make every date an error too.
        reader.context.start = start
            .filter(|text| !text.trim().is_empty())
            .map(|text| Cell::parse(text, &reader.context).unwrap_or_default());
        reader
    }

    fn bind(&mut self, table: &'static Table, sheet: &'a Sheet, unrelated: &mut Vec<String>) {
        let (sheet, lines) = match table.name {
            "settings" => self.turn_settings(sheet),
            _ => (Cow::Borrowed(sheet), None),
        };
        let what = if lines.is_some() { "setting" } else { "column" };
        let line = |place: Option<usize>| {
            lines.as_ref().map_or(Some(sheet.header_line), |lines| Some(lines[place?]))
        };
        let header: Vec<String> = sheet.header.iter().map(|name| plain(name)).collect();
        let places: Vec<Option<usize>> = table
            .columns
            .iter()
            .map(|column| header.iter().position(|name| *name == plain(column.name)))
            .collect();
        let absent = || {
            table
                .columns
                .iter()
                .zip(&places)
                .filter(|(_, place)| place.is_none())
                .map(|(column, _)| column)
        };
        for (place, name) in
            sheet.header.iter().enumerate().filter(|(place, _)| !places.contains(&Some(*place)))
        {
            let message = if places.iter().flatten().any(|&first| header[first] == header[place]) {
                format!("the {what} \"{name}\" is there twice")
            } else if let Some(hint) = suggestion(
                &name.trim().replace([' ', '-'], "_"),
                absent().map(|column| column.name),
            ) {
                format!("there is no {what} called \"{name}\"{hint}")
            } else {
                if !name.trim().is_empty()
                    || (0..sheet.len()).any(|row| !sheet.cell(row, place).trim().is_empty())
                {
                    unrelated.push(format!("{what} \"{name}\" of {}", table.name));
                }
                continue;
            };
            self.errors.add(Problem::in_table(table.name, line(Some(place)), message));
        }
        for column in absent().filter(|column| column.is_required() && sheet.len() > 0) {
            self.errors.add(Problem::in_table(
                table.name,
                line(None),
                format!("the {what} \"{}\" is missing", column.name),
            ));
        }
        self.bound.insert(table.name, Bound { table, sheet, places, lines });
    }

    /// Makes the rows of `setting` and `value` into the columns of a single row.
    fn turn_settings(&mut self, sheet: &Sheet) -> (Cow<'a, Sheet>, Option<Vec<u32>>) {
        let place = |wanted: &str| sheet.header.iter().position(|name| plain(name) == wanted);
        let (mut names, mut values, mut lines) = (Vec::new(), Vec::new(), Vec::new());
        match place("setting").zip(place("value")) {
            Some((name, value)) => (0..sheet.len()).for_each(|row| {
                names.push(sheet.cell(row, name).into());
                values.push(sheet.cell(row, value));
                lines.push(sheet.line(row));
            }),
            None => self.errors.add(Problem::in_table(
                "settings",
                Some(sheet.header_line),
                "the columns must be \"setting\" and \"value\"",
            )),
        }
        (Cow::Owned(Sheet::of_one_row(&sheet.name, names, &values, sheet.header_line)), Some(lines))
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
        let read = T::reader(&mut Layout { bound, context: &self.context, next: 0 });
        let mut hints = HashMap::new();
        let headless =
            self.bound.values().filter(|bound| bound.places[0].is_none() && bound.sheet.len() > 0);
        let unreadable = headless.map(|bound| bound.table.name).collect();
        rows.rows.reserve_exact(bound.sheet.len());
        for row in 0..bound.sheet.len() {
            let mut cursor = Cursor {
                row,
                errors: &mut self.errors,
                hints: &mut hints,
                unreadable: &unreadable,
                faulty: false,
                nameless: false,
            };
            let typed = read(&mut cursor);
            rows.incomplete |= cursor.nameless;
            if !cursor.nameless {
                rows.faulty.extend(cursor.faulty.then_some(rows.rows.len()));
                rows.rows.push(typed);
                rows.origins.push(row as u32);
            }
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
