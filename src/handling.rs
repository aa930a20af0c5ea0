//! How commands take in a scenario and hand over its results.

use std::io::Write;
use std::path::Path;

use supplyline_supply_chain::{Database, Purpose, Results, Scenario, Tables};

use crate::arguments::Changes;
use crate::{console, files};

pub fn load(path: &Path, changes: &Changes, purpose: Purpose) -> anyhow::Result<Scenario> {
    checked(&changes.read(path)?, purpose)
}

/// Checks a scenario, and tells its warnings.
pub fn checked(tables: &Tables, purpose: Purpose) -> anyhow::Result<Scenario> {
    Ok(Scenario::check_for(tables, purpose).inspect(tell_warnings)?)
}

pub fn tell_warnings(scenario: &Scenario) {
    scenario
        .warnings()
        .iter()
        .for_each(|warning| console::tell(format_args!("warning: {warning}")));
}

/// Prints and writes what a planner has worked out.
pub fn hand_over(results: &Results, json: bool, out: Option<&Path>) -> anyhow::Result<()> {
    let written = write(results, out, |folder| {
        files::prepare(folder)?;
        files::write_figures(folder, results)
    });
    written.and(print(results, json))
}

pub fn write(
    results: &Results,
    out: Option<&Path>,
    to_folder: impl FnOnce(&Path) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    out.map_or(Ok(()), |out| match Database::at(out) {
        Some(database) => Ok(database.write_results(results)?),
        None => to_folder(out),
    })
}

pub fn print(results: &Results, json: bool) -> anyhow::Result<()> {
    console::print(|output| {
        if json { files::write_json(output, results) } else { write!(output, "{results}") }
    })
}
