//! Merges a variant's rows into a scenario by their key columns.

use std::sync::Arc;

use hashbrown::{HashMap, HashSet};

use super::draft::{Draft, Entry, column_named, meaning};
use crate::tables::declare::{Table, table_named};
use crate::tables::{FORMAT, Findings, Form, Problem, Problems, Sheet, Tables, plain, suggestion};

/// The column of a variant that says `add` or `remove`.
const VERB: &str = "change";
/// Empties a cell, since an empty one in a variant leaves it as it is.
const RESET: &str = "(default)";

/// The columns that tell a table's rows apart.
fn keys(table: &Table) -> Vec<&'static str> {
    let keys: &[&str] = match table.name {
        "settings" => &["setting"],
        "demand" => &["customer", "product"],
        "orders" | "returns" => &["date", "customer", "product"],
        "patterns" => &["pattern", "from"],
        "forecasts" => &["customer", "product", "from", "issued"],
        "sourcing" => &["destination", "product", "source"],
        "lanes" => &["from", "to"],
        "tariffs" => &["tariff", "from_weight"],
        "inventory" => &["site", "product"],
        "storage" => &["site", "storage"],
        "handling" => &["site", "product", "activity"],
        "bom" => &["product", "component"],
        "production" => &["site", "product", "step"],
        "calendars" => &["calendar", "days", "holiday"],
        "disruptions" => &["site", "to", "resource", "customer", "product", "start"],
        "trade" => &["seller", "buyer", "product"],
        _ => return vec![table.columns[0].name],
    };
    keys.into()
}

impl Tables {
    /// Merges in a variant's rows: each changes the row with the same key, or else is added.
    ///
    /// An empty cell changes nothing, and `(default)` empties one. The column `change` may say
    /// `add` or `remove`. The variant's setting `extends` is not followed.
    pub fn merge(&mut self, variant: &Self) -> Result<(), Problems> {
        self.settle()?;
        let (variant, mut errors) = (variant.tidy()?, Findings::default());
        for (at, sheet) in variant.sheets.iter().enumerate() {
            let known = Self::names().filter(|_| table_named(&sheet.name).is_none());
            let twice = variant.sheets[..at].iter().any(|other| other.name == sheet.name);
            match (table_named(&sheet.name), suggestion(&sheet.name, known)) {
                (Some(_), _) if twice => {
                    errors.add(sheet.header_problem("there are two tables of this name"));
                }
                (Some(_), _) if sheet.len() == 0 && !lacks_header(sheet) => {}
                (Some(table), _) => {
                    let mut draft = Draft::of(self, table);
                    if has_sound_header(table, sheet, &mut errors) {
                        self.warnings.extend(merge(&mut draft, sheet, &mut errors));
                        draft.put_back(self)?;
                    }
                }
                (None, Some(hint)) => {
                    errors.add(sheet.header_problem(format!("there is no such table{hint}")));
                }
                (None, None) => {
                    self.sheets.retain(|known| known.name != sheet.name);
                    self.sheets.push(sheet.clone());
                }
            }
        }
        self.warnings.extend(variant.warnings);
        let errors = errors.into_list();
        if errors.is_empty() { Ok(()) } else { Err(Problems(errors)) }
    }
}

fn lacks_header(sheet: &Sheet) -> bool {
    let is_column = |name: &String| crate::tables::grid::is_column(&sheet.name, name);
    !sheet.header.is_empty() && !sheet.header.iter().any(is_column)
}

fn has_sound_header(table: &Table, sheet: &Sheet, errors: &mut Findings) -> bool {
    let known: Vec<&str> = match table.name {
        "settings" => vec!["setting", "value", VERB],
        _ => table.columns.iter().map(|column| column.name).chain([VERB]).collect(),
    };
    let absent = || known.iter().copied().filter(|name| sheet.column(name).is_none());
    let mut faults = Vec::new();
    for (place, name) in sheet.header.iter().enumerate() {
        if known.iter().all(|known| plain(known) != plain(name)) {
            let unremarked = name.split(['(', '[']).next().unwrap_or(name);
            let hint = suggestion(&unremarked.trim().replace([' ', '-'], "_"), absent());
            faults.extend(hint.map(|hint| format!("there is no column called \"{name}\"{hint}")));
        } else if sheet.column(name) != Some(place) {
            faults.push(format!("the column \"{name}\" is there twice"));
        }
    }
    let keys = keys(table);
    let is_needed = |key: &&str| match table.name {
        "settings" => *key != VERB,
        _ => keys.contains(key) && column_named(table, key).is_some_and(|key| key.is_required()),
    };
    faults.extend(absent().filter(is_needed).map(|key| format!("the column \"{key}\" is missing")));
    faults.iter().for_each(|fault| errors.add(sheet.header_problem(fault.as_str())));
    faults.is_empty()
}

/// Returns its warnings.
fn merge(draft: &mut Draft, sheet: &Sheet, errors: &mut Findings) -> Vec<Problem> {
    let (table, verbs) = (draft.table, sheet.column(VERB));
    let places: Vec<Option<usize>> = (sheet.header.iter().enumerate())
        .map(|(at, name)| (Some(at) != verbs && !name.trim().is_empty()).then(|| draft.place(name)))
        .collect();
    let keys: Vec<_> = (keys(table).into_iter())
        .map(|key| (key, column_named(table, key), draft.head.column(key), sheet.column(key)))
        .collect();
    let lower = |key: &[String]| key.iter().map(|part| part.to_lowercase()).collect::<Vec<_>>();
    let mut rows = HashMap::<Vec<String>, Vec<usize>>::new();
    for row in 0..draft.rows.len() {
        let key = keys.iter().map(|&(_, column, at, _)| meaning(column, draft.text(row, at)));
        rows.entry(key.collect()).or_default().push(row);
    }
    let mut loose = HashMap::<Vec<String>, Option<&Vec<String>>>::new();
    for key in rows.keys() {
        loose.entry(lower(key)).and_modify(|only| *only = None).or_insert(Some(key));
    }
    let mut warnings = Vec::new();
    let (mut changed, mut removed) = (HashSet::new(), HashSet::<usize>::new());
    for row in 0..sheet.len() {
        let text = |place: Option<usize>| place.map_or("", |place| sheet.cell(row, place).trim());
        let key: Vec<_> =
            keys.iter().map(|&(_, column, _, at)| meaning(column, text(at))).collect();
        let is_implied = key == ["format"] && text(sheet.column("value")) == FORMAT.to_string();
        if table.name == "settings" && (key == ["extends"] || is_implied) {
            continue;
        }
        let found = rows.get(&key).or_else(|| rows.get((*loose.get(&lower(&key))?)?));
        let origin = Arc::new(sheet.origin(row, None));
        let problem = |message: String| origin.problem(table.name, message);
        let target = match (plain(text(verbs)).as_str(), found) {
            ("remove", Some(found)) => {
                removed.extend(found);
                continue;
            }
            ("remove", None) => {
                let named = keys.iter().filter(|key| !text(key.3).is_empty());
                let named: Vec<_> =
                    named.map(|key| format!("{} \"{}\"", key.0, text(key.3))).collect();
                errors
                    .add(problem(format!("there is no row for {} to remove", named.join(" and "))));
                continue;
            }
            // Where a key may repeat, the variant's rows take the scenario's in turn.
            ("", Some(found)) => {
                found.iter().copied().find(|at| !removed.contains(at) && changed.insert(*at))
            }
            ("", None) if key.iter().any(|part| part == "*") => {
                let is_covered = |known: &&Vec<String>| {
                    known.iter().zip(&key).all(|(known, part)| part == "*" || part == known)
                };
                if let named @ 1.. = rows.keys().filter(is_covered).count() {
                    warnings.push(problem(format!("this adds a row for *, and leaves the {named} row(s) that it covers as they are; name each to change it, or say add in the column change")));
                }
                None
            }
            ("" | "add", _) => None,
            _ => {
                errors.add(Problem {
                    column: Some(VERB.into()),
                    value: Some(text(verbs).into()),
                    ..problem("is not one of add, remove".into())
                });
                continue;
            }
        };
        let at = target.unwrap_or_else(|| draft.add_row(&origin));
        for (from, to) in places.iter().enumerate().filter_map(|(from, to)| Some((from, (*to)?))) {
            let is_kept = target.is_some() && keys.iter().any(|key| key.3 == Some(from));
            draft.rows[at].cells[to] = match text(Some(from)) {
                text if text.is_empty() || is_kept => continue,
                text if text.eq_ignore_ascii_case(RESET) => Entry::new(Form::Text, "", &origin),
                _ => Entry::new(sheet.form(row, from), sheet.cell(row, from), &origin),
            };
        }
    }
    let mut places = 0..;
    draft.rows.retain(|_| places.next().is_some_and(|at| !removed.contains(&at)));
    warnings
}
