//! What a scenario may change when it takes over the state of another.
//!
//! Saved state refers to rows by their places, so none may come or go. Prices are applied to the whole
//! run at its end, so a change to one would reach back before the takeover.

use super::declare::table_named;
use super::{Findings, Problem, Problems, Sheet, Tables, plain};

/// Tables that no saved state refers to.
const FREE: [&str; 2] = ["disruptions", "patterns"];

const COLUMNS: [(&str, &[&str]); 5] = [
    ("settings", &["name", "replications"]),
    ("inventory", &["reorder_point", "order_up_to", "order_quantity"]),
    ("demand", &["interval", "quantity", "pattern"]),
    ("lanes", &["transit_time"]),
    ("production", &["setup_time", "time_per_unit", "lead_time", "changeover_time"]),
];

impl Tables {
    /// Lists the differences from `trunk` that keep these tables from taking over its run.
    #[doc(hidden)]
    pub fn check_what_if(&self, trunk: &Self) -> Result<(), Problems> {
        let known = |sheet: &Sheet| table_named(&sheet.name).map(|table| table.name);
        let mut tables: Vec<_> =
            self.sheets.iter().chain(&trunk.sheets).filter_map(known).collect();
        tables.sort_unstable();
        tables.dedup();
        let mut findings = Findings::default();
        for table in tables.into_iter().filter(|table| !FREE.contains(table)) {
            let [ours, theirs] = [self, trunk].map(|tables| {
                let sheet = tables.sheets.iter().find(|sheet| known(sheet) == Some(table));
                match sheet
                    .and_then(Sheet::setting_columns)
                    .zip(sheet)
                    .filter(|_| table == "settings")
                {
                    Some(((names, values), sheet)) => sheet.turned(names, values),
                    None => sheet.cloned().unwrap_or_default(),
                }
            });
            compare(table, &ours, &theirs, &mut findings);
        }
        Some(findings.into_list())
            .filter(|list| !list.is_empty())
            .map_or(Ok(()), |list| Err(Problems(list)))
    }
}

fn compare(table: &str, ours: &Sheet, theirs: &Sheet, findings: &mut Findings) {
    if ours.len() != theirs.len() {
        let message = format!(
            "a what-if must keep the checkpoint's {} row(s), and this has {}",
            theirs.len(),
            ours.len()
        );
        return findings.add(Problem::in_table(table, None, message));
    }
    let free =
        COLUMNS.iter().find(|(name, _)| *name == table).map_or(&[][..], |(_, columns)| columns);
    let allowed = if free.is_empty() {
        "nothing in this table".into()
    } else {
        format!("only {} here", free.join(", "))
    };
    let mut columns: Vec<_> =
        ours.header.iter().chain(&theirs.header).map(|column| plain(column)).collect();
    columns.sort_unstable();
    columns.dedup();
    for column in
        columns.into_iter().filter(|column| free.iter().all(|free| plain(free) != *column))
    {
        let places = [ours, theirs].map(|sheet| (sheet, sheet.column(&column)));
        for row in 0..ours.len() {
            let [now, before] = places
                .map(|(sheet, place)| place.map_or("", |place| sheet.cell(row, place).trim()));
            if now != before {
                let message = format!(
                    "was \"{before}\" in the checkpoint, and a what-if may change {allowed}"
                );
                let line = (table != "settings").then(|| ours.line(row));
                let column =
                    places.iter().find_map(|&(sheet, place)| Some(sheet.header[place?].clone()));
                findings.add(Problem {
                    column,
                    value: Some(now.into()),
                    ..Problem::in_table(table, line, message)
                });
            }
        }
    }
}
