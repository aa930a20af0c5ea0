//! The `forecast` command.

use std::path::PathBuf;

use clap::Args;
use supplyline_supply_chain::Problems;

use crate::commands::{hand_over, load};

#[derive(Args)]
pub struct Forecast {
    /// A folder of CSV files, an .xlsx, .ods, .json, .toml or .db file, or a postgres:// URL
    scenario: PathBuf,
    /// Print the forecasts as JSON
    #[arg(long)]
    json: bool,
    /// Also write them to this folder, as JSON and as a CSV file for each table
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

pub fn forecast(Forecast { scenario, json, out }: Forecast) -> anyhow::Result<()> {
    let results = load(&scenario)?.forecast().map_err(Problems::from)?;

    hand_over(&results, json, out.as_deref())
}
