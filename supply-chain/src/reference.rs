//! Keeps the reference pages true to the declarations. `UPDATE_DOCS=1 cargo test reference` rewrites them.

use std::fmt::Write;

use crate::report::LAYOUTS;
use crate::tables::{Kind, TABLES};

fn kind(kind: Kind) -> String {
    match kind {
        Kind::Text => "text".into(),
        Kind::Name(tables) => format!("name in {}", tables.join(" or ")),
        Kind::Keyword(words) => {
            words.iter().map(|word| format!("`{word}`")).collect::<Vec<_>>().join(", ")
        }
        Kind::Integer => "whole number".into(),
        Kind::Number => "number".into(),
        Kind::Share => "share".into(),
        Kind::Duration => "duration".into(),
        Kind::Date => "date".into(),
        Kind::CalendarDate => "calendar date".into(),
        Kind::TimeOfDay => "time of day".into(),
        Kind::Weekdays => "days of the week".into(),
        Kind::RandomNumber => "random number".into(),
        Kind::RandomDuration => "random duration".into(),
    }
}

fn compare(page: &str, text: &str) {
    let path = format!("{}/../docs/{page}", env!("CARGO_MANIFEST_DIR"));
    if std::env::var_os("UPDATE_DOCS").is_some() {
        std::fs::write(&path, text).unwrap();
    }
    assert!(
        std::fs::read_to_string(&path).unwrap() == text,
        "{page} is out of date: UPDATE_DOCS=1 cargo test reference"
    );
}

#[test]
fn the_table_reference_is_current() {
    let mut text = String::from(
        "# Table reference\n\nGenerated from `supply-chain/src/tables/catalogue.rs`. [Scenarios](scenarios.md) says how to write \
         values and what\nthe tables mean together.\n",
    );
    for table in TABLES {
        write!(
            text,
            "\n## `{}`\n\n{}\n\n| column | holds | default | meaning |\n|---|---|---|---|\n",
            table.name,
            table.about.trim()
        )
        .unwrap();
        for column in table.columns {
            let default = column.default.unwrap_or(if column.optional { "" } else { "required" });
            writeln!(
                text,
                "| `{}` | {} | {default} |{} |",
                column.name,
                kind(column.kind) + if column.wildcard { ", or `*`" } else { "" },
                column.help
            )
            .unwrap();
        }
    }
    compare("tables.md", &text);
}

#[test]
fn the_results_reference_is_current() {
    let mut text = String::from(
        "# Results reference\n\nGenerated from `supply-chain/src/report/figures.rs`.\n\n\
         `--json` prints one object with a key for each table below. `summary` is an object, and the others are\n\
         arrays of rows sorted by name. Figures cover the time from `warmup` to `horizon`. A share of nothing is\n\
         `null`. With several replications each figure is their mean, and `confidence` holds the half-widths of\n\
         the 95% intervals (Student's t) in the same shape.\n",
    );
    for layout in LAYOUTS {
        let keys = layout.keys.iter().map(|key| format!("`{key}`")).collect::<Vec<_>>().join(", ");
        let keys = if keys.is_empty() { keys } else { format!(" Rows are keyed by {keys}.") };
        write!(
            text,
            "\n## `{}`\n\n{}{keys}\n\n| figure | meaning |\n|---|---|\n",
            layout.name,
            layout.about.trim()
        )
        .unwrap();
        for figure in layout.figures {
            writeln!(text, "| `{}` |{} |", figure.name, figure.help).unwrap();
        }
    }
    compare("results.md", &text);
}
