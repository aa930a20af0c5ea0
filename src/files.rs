//! The files that `--out` writes.

use std::fs;
use std::io::{self, BufWriter, Write};
use std::path::Path;

use anyhow::Context;
use supplyline_supply_chain::{Results, replace_file};

use crate::{WrongCall, console};

/// Makes the folder before the run, so that a long run does not end with nowhere to go.
pub fn prepare(folder: &Path) -> Result<(), WrongCall> {
    let refuse =
        |why: String| WrongCall(format!("cannot write results to {}: {why}", folder.display()));
    let is_file =
        |ending: &str| folder.extension().is_some_and(|own| own.eq_ignore_ascii_case(ending));
    if ["xlsx", "ods", "csv", "json", "html"].into_iter().any(is_file) && !folder.is_dir() {
        return Err(refuse(
            "--out names a folder, which then gets results.xlsx and the rest".into(),
        ));
    }
    // Results have tables called `products` and `resources` too.
    let is_settings = |entry: fs::DirEntry| {
        entry.file_name().to_string_lossy().to_lowercase().starts_with("settings.csv")
    };
    if fs::read_dir(folder).is_ok_and(|entries| entries.flatten().any(is_settings)) {
        return Err(refuse("it holds a scenario, whose tables would be overwritten".into()));
    }
    fs::create_dir_all(folder)
        .and_then(|()| tempfile::tempfile_in(folder))
        .map(drop)
        .map_err(|error| refuse(error.to_string()))
}

pub fn write_results(folder: &Path, results: &Results, with_log: bool) -> anyhow::Result<()> {
    let (events, orders) = (folder.join("events.csv"), folder.join("order_costs.csv"));
    if let Some(log) = results.log().filter(|_| with_log) {
        replace(&events, |file| log.write_events(file))?;
        replace(&orders, |file| log.write_orders(file))?;
    } else if events.exists() && orders.exists() {
        console::tell(format_args!(
            "warning: events.csv and order_costs.csv in {} are of an earlier run",
            folder.display()
        ));
    }
    write_figures(folder, results)?;
    replace(&folder.join("report.html"), |file| results.write_html(file))
}

/// The figures without the report, which tells of a run.
pub fn write_figures(folder: &Path, results: &Results) -> anyhow::Result<()> {
    replace(&folder.join("results.json"), |file| write_json(file, results))?;
    results.tables().iter().try_for_each(|table| {
        replace(&folder.join(format!("{}.csv", table.name())), |file| table.write_csv(file))
    })?;
    replace(&folder.join("results.xlsx"), |file| results.write_workbook(file))
}

pub fn write_json(mut to: impl Write, value: &impl serde::Serialize) -> io::Result<()> {
    serde_json::to_writer_pretty(&mut to, value)?;
    to.write_all(b"\n")
}

/// Writes a file whole or not at all.
pub fn replace(
    path: &Path,
    write: impl FnOnce(&mut BufWriter<tempfile::NamedTempFile>) -> io::Result<()>,
) -> anyhow::Result<()> {
    replace_file(path, write).with_context(|| format!("cannot write {}", path.display()))
}
