//! The declarations of the tables and the results, for programs that build forms from them.

use serde_json::{Value, json};

use crate::report::LAYOUTS;
use crate::tables::{Directory, Kind, TABLES};

fn kind(kind: Kind) -> &'static str {
    match kind {
        Kind::Text => "text",
        Kind::Name(_) => "reference",
        Kind::Keyword(_) => "keyword",
        Kind::Integer => "integer",
        Kind::Number => "number",
        Kind::Share => "share",
        Kind::Duration => "duration",
        Kind::Date => "date",
        Kind::CalendarDate => "calendar-date",
        Kind::TimeOfDay => "time-of-day",
        Kind::Weekdays => "weekdays",
        Kind::RandomNumber => "random-number",
        Kind::RandomDuration => "random-duration",
    }
}

/// An object of `tables` with their columns, of the `settings`, and of the tables of `results`.
pub fn declarations() -> Value {
    let (mut tables, mut settings) = (Vec::new(), Vec::new());
    for table in TABLES {
        let has_names = Directory::default().of_table(table.name).is_some();
        let columns = table.columns.iter().enumerate().map(|(place, column)| {
            let declares = has_names && place == 0;
            let (keywords, refers): (&[&str], &[&str]) = match column.kind {
                Kind::Keyword(words) => (words, &[]),
                Kind::Name(tables) if !declares => (&[], tables),
                _ => (&[], &[]),
            };
            json!({
                "name": column.name,
                "help": column.help.trim(),
                "kind": if declares { "name" } else { kind(column.kind) },
                "keywords": keywords,
                "default": column.default,
                "required": column.is_required(),
                "wildcard": column.wildcard,
                "declares": declares,
                "refers": refers,
            })
        });
        let mut columns: Vec<Value> = columns.collect();
        if table.name == "settings" {
            let names: Vec<_> = table.columns.iter().map(|column| column.name).collect();
            let pair = [
                ("setting", "Which setting it is.", "keyword", &names[..]),
                ("value", "Its value.", "text", &[]),
            ];
            let pair = pair.map(|(name, help, kind, keywords)| {
                json!({
                    "name": name, "help": help, "kind": kind, "keywords": keywords, "default": null,
                    "required": name == "setting", "wildcard": false, "declares": false, "refers": [],
                })
            });
            settings = std::mem::replace(&mut columns, pair.into());
        }
        tables.push(json!({ "name": table.name, "about": table.about.trim(), "columns": columns }));
    }
    let results = LAYOUTS.iter().map(|layout| {
        let figures = layout.figures.iter().map(|figure| {
            let unit = format!("{:?}", figure.unit).to_lowercase();
            json!({ "name": figure.name, "help": figure.help.trim(), "unit": unit })
        });
        let (about, figures) = (layout.about.trim(), Value::from_iter(figures));
        json!({ "name": layout.name, "about": about, "keys": layout.keys, "figures": figures })
    });
    json!({ "tables": tables, "settings": settings, "results": Value::from_iter(results) })
}
