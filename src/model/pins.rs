//! The placement file of a model.

use std::collections::BTreeMap;
use std::path::Path;

use supplyline_models::{Flat, Rank, hint, text_of};

use crate::WrongCall;

/// Reads a CSV file of `model` and `simulator`. An atomic follows the nearest pin around it.
pub fn read(path: &Path, flat: &Flat) -> Result<Vec<(Rank, String)>, WrongCall> {
    let refuse = |why: String| WrongCall(format!("{}: {why}", path.display()));
    let bytes = std::fs::read(path).map_err(|error| refuse(error.to_string()))?;
    let text = text_of(&bytes).map_err(refuse)?;
    let mut pins = parse(&text).map_err(refuse)?;
    let names = || flat.ranks().map(|rank| flat.name(rank));
    let mut pinned = Vec::new();
    for (rank, name) in flat.ranks().zip(names()) {
        let mut nearest = None;
        for model in surroundings(&name) {
            if let Some(pin) = pins.get_mut(model) {
                (pin.is_found, nearest) = (true, Some((rank, pin.host.clone())));
            }
        }
        pinned.extend(nearest);
    }
    let Some((model, Pin { line, .. })) = pins.iter().find(|(_, pin)| !pin.is_found) else {
        return Ok(pinned);
    };
    let around = |name: String| surroundings(&name).map(String::from).collect::<Vec<_>>();
    let hint = hint(model, names().flat_map(around).collect::<indexmap::IndexSet<_>>());
    Err(refuse(format!("line {line}: there is no model `{model}`{hint}")))
}

struct Pin {
    host: String,
    line: u64,
    is_found: bool,
}

/// The paths that lead to an atomic, from the outermost to its own.
fn surroundings(name: &str) -> impl Iterator<Item = &str> {
    name.match_indices('/').map(|(at, _)| &name[..at]).chain([name])
}

fn parse(text: &str) -> Result<BTreeMap<String, Pin>, String> {
    let delimiter = text.bytes().find(|byte| b",;\t".contains(byte)).unwrap_or(b',');
    let mut builder = csv::ReaderBuilder::new();
    let mut table = builder.delimiter(delimiter).trim(csv::Trim::All).from_reader(text.as_bytes());
    let header = table.headers().map_err(|error| error.to_string())?;
    let column = |name| header.iter().position(|found| found.eq_ignore_ascii_case(name));
    let (models, simulators) = (column("model").zip(column("simulator")))
        .ok_or("the columns must be \"model\" and \"simulator\"")?;
    let mut pins = BTreeMap::new();
    for row in table.records() {
        let row = row.map_err(|error| error.to_string())?;
        let (model, simulator) = (&row[models], &row[simulators]);
        let line = row.position().map_or(0, csv::Position::line);
        if pins
            .insert(model.into(), Pin { host: simulator.into(), line, is_found: false })
            .is_some()
        {
            return Err(format!("line {line}: `{model}` is pinned twice"));
        }
    }
    Ok(pins)
}
