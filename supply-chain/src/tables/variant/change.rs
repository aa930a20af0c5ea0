//! A change to cells, written on one line: `inventory[site=Shop].order_up_to=40`.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use super::draft::{Draft, Entry, column_named, meaning};
use super::scale;
use crate::tables::declare::{Column, Table, table_named};
use crate::tables::sheet::Origin;
use crate::tables::tidy::{SPELLINGS, form};
use crate::tables::{Form, Kind, Problem, Problems, TABLES, Tables, plain, suggestion};

/// Overrides or scales a setting, or a column in some rows of a table.
///
/// It is written `SETTING=VALUE`, `TABLE.COLUMN=VALUE` or `TABLE[COLUMN=VALUE,...].COLUMN=VALUE`,
/// with `*=` to scale. No value means the default.
#[derive(Clone, Debug)]
pub struct Change {
    text: String,
    table: &'static Table,
    selector: Vec<(&'static Column, String)>,
    column: &'static Column,
    action: Action,
}

#[derive(Clone, Debug)]
enum Action {
    Set(String),
    Scale(i128),
}

const SHAPE: &str =
    "write it like horizon=90, demand.quantity*=1.2 or inventory[site=Shop].order_up_to=40";

impl fmt::Display for Change {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

impl FromStr for Change {
    type Err = Problems;

    fn from_str(text: &str) -> Result<Self, Problems> {
        let refuse = |why| Problem { source: Some(format!("`{text}`")), ..Problem::new(why) };
        Ok(parse(text).map_err(refuse)?)
    }
}

fn parse(text: &str) -> Result<Change, String> {
    let (first, mut rest) = text.split_at(text.find(['[', '.', '=', '*']).ok_or(SHAPE)?);
    let (first, is_setting) = (first.trim(), rest.starts_with(['=', '*']));
    let table = if is_setting { Some(TABLES[0]) } else { table_named(first) };
    let table = table.ok_or_else(|| unknown("table", first, Tables::names().collect()))?;
    let column = |name: &str| {
        let what = if table.name == "settings" { "setting" } else { "column" };
        let known = || table.columns.iter().map(|column| column.name).collect();
        column_named(table, name).ok_or_else(|| unknown(what, name.trim(), known()))
    };
    let mut selector = Vec::new();
    if rest.starts_with('[') && table.name != "settings" {
        while !rest.starts_with(']') {
            let (name, tail) = rest[1..].split_once('=').ok_or(SHAPE)?;
            let (value, tail) = selected(tail.trim_start()).ok_or(SHAPE)?;
            selector.push((column(name)?, value));
            rest = tail;
        }
        rest = rest[1..].trim_start();
    }
    let assignment = if is_setting { text } else { rest.strip_prefix('.').ok_or(SHAPE)? };
    let (name, value) = assignment.split_once('=').ok_or(SHAPE)?;
    let (name, action) = match name.strip_suffix('*') {
        Some(name) => {
            let factor =
                scale::factor(value.trim()).ok_or("the factor must be a number from 0 up")?;
            (name, Action::Scale(factor))
        }
        None if name.ends_with(['+', '-', '/']) => {
            return Err("a change can set with = or scale with *=, and nothing else".into());
        }
        None => (name, Action::Set(value.trim().into())),
    };
    let column = column(name)?;
    if column.name == "extends" || SPELLINGS.contains(&column.name) {
        return Err(format!(
            "{} says how to read the scenario, so only the scenario can give it",
            column.name
        ));
    }
    let is_amount = !matches!(
        column.kind,
        Kind::Text
            | Kind::Name(_)
            | Kind::Keyword(_)
            | Kind::CalendarDate
            | Kind::TimeOfDay
            | Kind::Weekdays
    );
    if matches!(action, Action::Scale(_)) && !is_amount {
        return Err(format!("{} holds no amounts, so it cannot be scaled", column.name));
    }
    Ok(Change { text: text.into(), table, selector, column, action })
}

/// A value in a selector, and the rest from the comma or bracket after it. Quotes are as in CSV.
fn selected(text: &str) -> Option<(String, &str)> {
    let Some(mut rest) = text.strip_prefix('"') else {
        let (value, rest) = text.split_at(text.find([',', ']'])?);
        return Some((value.trim().into(), rest));
    };
    let mut value = String::new();
    loop {
        let (part, tail) = rest.split_once('"')?;
        value += part;
        match tail.strip_prefix('"') {
            Some(tail) => (value, rest) = (value + "\"", tail),
            None => {
                return Some((value, tail.trim_start()))
                    .filter(|(_, rest)| rest.starts_with([',', ']']));
            }
        }
    }
}

fn unknown(what: &str, name: &str, known: Vec<&str>) -> String {
    let hint = suggestion(name, known.iter().copied());
    format!("there is no {what} called \"{name}\"{}", hint.unwrap_or_else(|| choices(&known)))
}

fn choices(known: &[&str]) -> String {
    const MOST: usize = 30;
    let more = if known.len() > MOST { ", …" } else { "" };
    format!("; there are {}{more}", known[..known.len().min(MOST)].join(", "))
}

impl Tables {
    /// Makes a change. It is an error if that finds no cell to act on.
    pub fn set(&mut self, change: &Change) -> Result<(), Problems> {
        self.settle()?;
        let origin = Arc::new(Origin { source: Some(format!("`{change}`")), line: None });
        let refuse = |why: String| origin.problem(change.table.name, why);
        let (mut draft, column) = (Draft::of(self, change.table), change.column);
        let (rows, place) = match change.table.name {
            "settings" => (vec![setting(&mut draft, column.name, &origin)], draft.place("value")),
            _ => (select(&draft, &change.selector).map_err(refuse)?, draft.place(column.name)),
        };
        let mut acted = false;
        for row in rows {
            let cell = &mut draft.rows[row].cells[place];
            let now = Some(cell.text.trim()).filter(|text| !text.is_empty()).or(column.default);
            let text = match (&change.action, now) {
                (Action::Set(value), _) if value.eq_ignore_ascii_case("(default)") => String::new(),
                (Action::Set(value), _) => value.clone(),
                (Action::Scale(_), None) => continue,
                (Action::Scale(_), Some(now)) if plain(now) == "continuous" => continue,
                (Action::Scale(factor), Some(now)) => scale::scaled(now, *factor)
                    .ok_or_else(|| refuse(format!("\"{now}\" cannot be scaled by that")))?,
            };
            (*cell, acted) = (Entry::new(form(column.kind, &text), &text, &origin), true);
        }
        if !acted {
            Err(refuse(format!("{} has no value there to scale", column.name)))?;
        }
        draft.put_back(self)
    }
}

/// The row of a setting, which is added if it is not there.
fn setting(draft: &mut Draft, name: &str, origin: &Arc<Origin>) -> usize {
    let names = draft.place("setting");
    let found = draft.rows.iter().position(|row| row.cells[names].text == name);
    found.unwrap_or_else(|| {
        let row = draft.add_row(origin);
        draft.rows[row].cells[names] = Entry::new(Form::Text, name, origin);
        row
    })
}

fn select(draft: &Draft, selector: &[(&'static Column, String)]) -> Result<Vec<usize>, String> {
    let mut rows: Vec<usize> = (0..draft.rows.len()).collect();
    if rows.is_empty() {
        return Err("the scenario has no rows in this table".into());
    }
    for (at, (column, value)) in selector.iter().enumerate() {
        let place = draft.head.column(column.name);
        let meant = |row: usize| meaning(Some(column), draft.text(row, place));
        let mut wanted = meaning(Some(column), value);
        // Letter case is judged over the whole table, which may hold two names that differ only in it.
        if (0..draft.rows.len()).all(|row| meant(row) != wanted) {
            let lower = wanted.to_lowercase();
            let mut alike =
                (0..draft.rows.len()).map(meant).filter(|text| text.to_lowercase() == lower);
            if let Some(only) = alike.next().filter(|first| alike.all(|other| other == *first)) {
                wanted = only;
            }
        }
        let (found, others): (Vec<_>, Vec<_>) = rows.iter().partition(|&&row| meant(row) == wanted);
        if found.is_empty() {
            let mut known: Vec<_> =
                others.iter().map(|&row| draft.text(row, place).trim()).collect();
            known.sort_unstable();
            known.dedup();
            let named: Vec<_> = (selector[..=at].iter())
                .map(|(column, value)| format!("{} \"{value}\"", column.name))
                .collect();
            let hint = suggestion(value, known.iter().copied()).unwrap_or_else(|| choices(&known));
            return Err(format!("no row has {}{hint}", named.join(" and ")));
        }
        rows = found;
    }
    Ok(rows)
}
