//! The placement file, which pins sites and customers to simulators.

use std::path::Path;

use supplyline_models::{Flat, Rank};
use supplyline_supply_chain::{Problems, Scenario};

/// Each pinned model with its block. `hosts` are the names of the blocks, in order.
pub fn read(
    path: Option<&Path>,
    scenario: &Scenario,
    flat: &Flat,
    hosts: &[String],
) -> Result<Vec<(Rank, usize)>, Problems> {
    let Some(path) = path else { return Ok(Vec::new()) };
    let ranks: std::collections::HashMap<String, Rank> =
        flat.ranks().map(|rank| (flat.name(rank), rank)).collect();
    Ok(scenario
        .pins(path, hosts)?
        .into_iter()
        .filter_map(|(model, block)| Some((*ranks.get(&model)?, block)))
        .collect())
}
